"""Reading OpenEXR pictures."""

import io
from typing import Any

import numpy as np
from PIL.ExifTags import Base

from .pixels import Refusal, check_size

EXR_START = b"\x76\x2f\x31\x01"
# OpenEXR's standard attributes, and the EXIF tags that mean the same.
_TAGS = {
    "expTime": Base.ExposureTime,
    "aperture": Base.FNumber,
    "isoSpeed": Base.ISOSpeedRatings,
    "capDate": Base.DateTimeOriginal,
    "owner": Base.Copyright,
    "cameraMake": Base.Make,
    "cameraModel": Base.Model,
    "lensModel": Base.LensModel,
    "nominalFocalLength": Base.FocalLength,
}


def decode_exr(data: bytes) -> np.ndarray:
    """The first part's RGB, or its one grey channel."""
    import OpenEXR

    with OpenEXR.File(io.BytesIO(data), header_only=True) as file:
        first, last = file.header()["dataWindow"]
        check_size(*(int(end) - int(start) + 1 for start, end in zip(first, last, strict=True)))
    with OpenEXR.File(io.BytesIO(data), separate_channels=True) as file:
        channels = {name: channel.pixels for name, channel in file.channels().items() if name != "A"}
    if channels.keys() >= set("RGB"):
        return np.dstack([channels[name] for name in "RGB"])
    # A renderer puts its layer's name before the channel's.
    for layer in (name[:-1] for name in channels if name.endswith(".R")):
        if channels.keys() >= {layer + name for name in "RGB"}:
            return np.dstack([channels[layer + name] for name in "RGB"])
    if len(channels) == 1 or "Y" in channels:
        return channels.get("Y", next(iter(channels.values())))
    raise Refusal(f"has the channels {', '.join(channels)}, and none is RGB or grey. Save it as RGB.")


def exr_tags(data: bytes) -> dict[int, Any]:
    """The header's word on the camera and its settings, as EXIF would give it."""
    import OpenEXR

    with OpenEXR.File(io.BytesIO(data), header_only=True) as file:
        values = {_TAGS[name]: value for name, value in file.header().items() if name in _TAGS}
    return {
        tag: value.encode() if isinstance(value, str) and not value.isascii() else value
        for tag, value in values.items()
    }
