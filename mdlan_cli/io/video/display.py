"""From a decoded frame to the pixels that a player shows."""

import math
import re
from dataclasses import dataclass
from typing import Any, Self, cast

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from ...imaging import resized
from ..pictures.pixels import Refusal

_PLANES_OF_BYTES = re.compile(r"gray|yuvj?4\d\dp")
# By their codes in ITU-T H.273.
_MATRICES = {
    8: "YCgCo",
    10: "BT.2020 constant luminance",
    11: "SMPTE 2085",
    12: "chromaticity-derived",
    13: "chromaticity-derived constant luminance",
    14: "ICtCp",
    15: "IPT-C2",
    16: "YCgCo-Re",
    17: "YCgCo-Ro",
}


@dataclass(frozen=True)
class Turn:
    """A display matrix, as the nearest quarter turn or mirror image. `left_over` is in degrees."""

    transposed: bool = False
    across: int = 1
    down: int = 1
    left_over: float = 0

    @classmethod
    def of(cls, frame: av.VideoFrame) -> Self:
        """For a file's first frame only: asking keeps the frame in memory until the next collection."""
        if (matrix := frame.side_data.get("DISPLAYMATRIX")) is None:
            return cls()
        # The stored (x, y) is shown at (a x + c y, b x + d y).
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        transposed = abs(b) > abs(a)
        across, down = (-1 if part < 0 else 1 for part in ((c, b) if transposed else (a, d)))
        return cls(transposed, across, down, math.degrees(math.atan2(*sorted([abs(a), abs(b)]))))

    def size_of(self, frame: av.VideoFrame) -> tuple[int, int]:
        return (frame.width, frame.height) if self.transposed else (frame.height, frame.width)

    def applied(self, pixels: np.ndarray) -> np.ndarray:
        turned = pixels.swapaxes(0, 1) if self.transposed else pixels
        return np.ascontiguousarray(turned[:: self.down, :: self.across])


def target_format(frame: av.VideoFrame) -> str:
    deep = max(component.bits for component in frame.format.components) > 8
    grey = frame.format.name.startswith(("gray", "mono", "ya"))
    return ("gray16le" if deep else "gray") if grey else ("rgb48le" if deep else "rgb24")


def shown(frame: av.VideoFrame, turn: Turn, size: tuple[int, int], converter: VideoReformatter) -> np.ndarray:
    """Upright, at the video's depth, and of `size` (rows, columns)."""
    rows, columns = size[::-1] if turn.transposed else size
    try:
        # In some releases, the converter's threads write over each other's rows.
        converted = converter.reformat(frame, columns, rows, target_format(frame), threads=1)
    except av.FFmpegError as error:
        name = _MATRICES.get(frame.colorspace)
        what = f"the colour matrix {name}" if name else f"the pixel format {frame.format.name}"
        raise Refusal(f"has {what}, which FFmpeg cannot convert to RGB. Export it as BT.709.") from error
    return turn.applied(converted.to_ndarray())


def glance_at(frame: av.VideoFrame, turn: Turn, size: tuple[int, int]) -> list[np.ndarray] | None:
    """Its own planes, brightness first, upright and of `size`. None unless they are planes of 8 bits."""
    if (
        not _PLANES_OF_BYTES.fullmatch(frame.format.name)
        or min(plane.line_size for plane in frame.planes) < 0
    ):
        return None
    rows, columns = size[::-1] if turn.transposed else size
    stored = (
        np.ndarray((plane.height, plane.width), np.uint8, cast(Any, plane), strides=(plane.line_size, 1))
        for plane in frame.planes
    )
    return [turn.applied(resized(plane, rows, columns)) for plane in stored]
