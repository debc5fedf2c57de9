"""Reading OpenEXR pictures."""

import io

import numpy as np

from .pixels import Refusal, check_size

EXR_START = b"\x76\x2f\x31\x01"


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
