"""ICC colour profiles: what a picture's values mean, and a profile for values that were encoded anew."""

import io
import struct

from PIL import Image, ImageCms

_HEADER_BYTES = 128
_CURVES = (b"rTRC", b"gTRC", b"bTRC", b"kTRC")
# What a profile of primaries and curves needs besides its curves. Look-up tables would overrule them.
_KEPT = (b"rXYZ", b"gXYZ", b"bXYZ", b"wtpt", b"chad", b"cprt")
# Half of white in a linear profile is 188 in sRGB; under any gamma made for the screen it is below 150.
_LINEAR_GREY = 175


def srgb_profile() -> bytes:
    """With a fixed date, so that two runs write the same file."""
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return profile[:24] + struct.pack(">6H", 2000, 1, 1, 0, 0, 0) + profile[36:]


def is_linear_profile(profile: bytes) -> bool:
    grey = Image.new("RGB", (1, 1), (128, 128, 128)).convert("L" if profile[16:20] == b"GRAY" else "RGB")
    try:
        shown = ImageCms.profileToProfile(
            grey, io.BytesIO(profile), io.BytesIO(srgb_profile()), outputMode="RGB"
        )
    except ImageCms.PyCMSError:
        return False
    return shown is not None and shown.tobytes()[1] > _LINEAR_GREY


def with_srgb_curve(profile: bytes) -> bytes | None:
    """A profile of the same primaries under sRGB's curve, or None if this one has no curves."""
    try:
        tags, srgb = _tags(profile), _tags(srgb_profile())
    except struct.error:
        return None
    if not (curves := [name for name in _CURVES if name in tags]):
        return None
    label = "The frames' primaries with the sRGB curve".encode("utf-16-be")
    new = {name: tags[name] for name in _KEPT if name in tags} | dict.fromkeys(curves, srgb[b"rTRC"])
    new[b"desc"] = b"mluc" + struct.pack(">III4sII", 0, 1, 12, b"enUS", len(label), 28) + label
    table, body, start = struct.pack(">I", len(new)), b"", _HEADER_BYTES + 4 + 12 * len(new)
    for name, data in new.items():
        table += struct.pack(">4sII", name, start + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    # The version is that of the new tags, and the old checksum no longer holds.
    header = struct.pack(">I", start + len(body)) + profile[4:8] + srgb_profile()[8:12] + profile[12:84]
    return header.ljust(_HEADER_BYTES, b"\0") + table + body


def _tags(profile: bytes) -> dict[bytes, bytes]:
    (count,) = struct.unpack_from(">I", profile, _HEADER_BYTES)
    entries = (struct.unpack_from(">4sII", profile, _HEADER_BYTES + 4 + 12 * index) for index in range(count))
    return {name: profile[start : start + size] for name, start, size in entries}
