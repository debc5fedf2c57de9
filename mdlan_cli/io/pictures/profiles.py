"""ICC colour profiles: what a picture's values mean, and a profile for values that were encoded anew."""

import io
import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageCms

_HEADER_BYTES = 128
_CURVES = (b"rTRC", b"gTRC", b"bTRC", b"kTRC")
_PRIMARIES = (b"rXYZ", b"gXYZ", b"bXYZ")
# What a profile of primaries and curves keeps besides its curves. Look-up tables would overrule them.
_KEPT = (*_PRIMARIES, b"wtpt", b"chad", b"cprt")
_CURVE_POINTS = 1024
_D50, _D65 = (0.9642, 1.0, 0.82491), (0.95045, 1.0, 1.08905)
# Adobe RGB (1998): its primaries in XYZ under D50, and its gamma in 256ths.
_ADOBE_PRIMARIES = ((0.60974, 0.31111, 0.01947), (0.20528, 0.62567, 0.06087), (0.14919, 0.06322, 0.74457))
_ADOBE_GAMMA = 563
# So that two runs write the same file.
_FIXED_DATE = struct.pack(">6H", 2000, 1, 1, 0, 0, 0)
_VERSION_2 = b"\2\x10\0\0"
# Half of white in a linear profile is 188 in sRGB; under any gamma made for the screen it is below 150.
_LINEAR_GREY = 175


def srgb_profile() -> bytes:
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return profile[:24] + _FIXED_DATE + profile[36:]


def is_linear_profile(profile: bytes) -> bool:
    grey = Image.new("RGB", (1, 1), (128, 128, 128)).convert("L" if profile[16:20] == b"GRAY" else "RGB")
    try:
        shown = ImageCms.profileToProfile(
            grey, io.BytesIO(profile), io.BytesIO(srgb_profile()), outputMode="RGB"
        )
    except ImageCms.PyCMSError:
        return False
    return shown is not None and shown.tobytes()[1] > _LINEAR_GREY


def adobe_rgb_profile() -> bytes:
    tags = dict(zip(_PRIMARIES, map(_xyz, _ADOBE_PRIMARIES), strict=True)) | {b"wtpt": _xyz(_D65)}
    tags |= dict.fromkeys(_CURVES[:3], _curve([_ADOBE_GAMMA]))
    return _profile(_VERSION_2, b"RGB ", "Compatible with Adobe RGB (1998)", tags)


def with_srgb_curve(profile: bytes) -> bytes | None:
    """A profile of the same primaries and version under sRGB's curve, or None if this one has no curves."""
    try:
        tags = _tags(profile)
    except struct.error:
        return None
    if not (curves := [name for name in _CURVES if name in tags]):
        return None
    values = np.linspace(0, 1, _CURVE_POINTS)
    light = np.where(values > 0.04045, ((values + 0.055) / 1.055) ** 2.4, values / 12.92)
    new = {name: tags[name] for name in _KEPT if name in tags}
    new |= dict.fromkeys(curves, _curve(np.rint(65535 * light)))
    return _profile(profile[8:12], profile[16:20], "The frames' primaries with the sRGB curve", new)


def _profile(version: bytes, space: bytes, name: str, tags: dict[bytes, bytes]) -> bytes:
    """A display profile. The tags that every profile needs are added, in the types of its version."""
    if version[0] >= 4:
        description, credit = _unicode_text(name), _unicode_text("No copyright")
    else:
        # The name in ASCII, and empty places for it in Unicode and in a Macintosh script.
        description = b"desc" + struct.pack(">II", 0, len(name) + 1) + name.encode() + bytes(1 + 8 + 70)
        credit = b"text" + bytes(4) + b"No copyright\0"
    tags = {b"desc": description, b"cprt": credit, b"wtpt": _xyz(_D50)} | tags
    table, body, start = struct.pack(">I", len(tags)), b"", _HEADER_BYTES + 4 + 12 * len(tags)
    for tag, data in tags.items():
        table += struct.pack(">4sII", tag, start + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    header = struct.pack(">I4x", start + len(body)) + version + b"mntr" + space + b"XYZ " + _FIXED_DATE
    header += b"acsp" + bytes(28) + _xyz(_D50)[8:]
    return header.ljust(_HEADER_BYTES, b"\0") + table + body


def _xyz(colour: Sequence[float]) -> bytes:
    return b"XYZ " + struct.pack(">4x3i", *(round(65536 * part) for part in colour))


def _curve(points: ArrayLike) -> bytes:
    """The type that both versions know. A single point is a gamma."""
    values = np.asarray(points, ">u2")
    return b"curv" + struct.pack(">4xI", len(values)) + values.tobytes()


def _unicode_text(text: str) -> bytes:
    encoded = text.encode("utf-16-be")
    return b"mluc" + struct.pack(">4xII4sII", 1, 12, b"enUS", len(encoded), 28) + encoded


def _tags(profile: bytes) -> dict[bytes, bytes]:
    (count,) = struct.unpack_from(">I", profile, _HEADER_BYTES)
    entries = (struct.unpack_from(">4sII", profile, _HEADER_BYTES + 4 + 12 * index) for index in range(count))
    return {name: profile[start : start + size] for name, start, size in entries}
