"""A bracket in the one form that every stage reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import starmap, zip_longest
from typing import Self

import cv2
import numpy as np

from ...imaging import dilated, in_type

# Full-size work goes in blocks of this many pixels, which stay in the cache. A glance reads as many.
BLOCK_PIXELS = 60_000
# Ghosts and their repairs are worked out at this size.
WORKING_PIXELS = 420_000
# Trust in a value fades to nothing between these shares of white, since it may already be clipped.
FADE = (0.88, 0.985)
# Where a value must be called either measured or clipped, this share of white divides them.
SHOULDER = 0.95
# A curve over a frame's values is tabulated at this many.
TONES = 4096
# Tables that are looked up by the root of the light have this many steps: enough for 16-bit values.
TABLE_STEPS = 1 << 17
# A clipped pixel cannot be checked against other frames at all, so it counts against a reference.
CLIPPING_COST = 2
# So does a pixel under this share of white, the more the darker it is.
DARK = 0.25
# Frames are as well exposed as the best if they lack no more than this share of good pixels.
NEAR_EQUAL = 0.05
# A frame's floor, which is near its black level, is read in this darkest share of the pixels.
FLOOR_QUANTILE = 0.03
# A camera clips at its highest value if this share of the pixels pile up there,
PILE_SHARE = 0.01
# that is, above this share of it.
PILE_BOTTOM = 0.995
# Padding bleeds this many pixels into the picture,
PADDING_BLUR = 2
# and covers at most this share of it.
MAX_PADDING = 0.2


@dataclass(frozen=True)
class Bracket:
    """Frames of (rows, columns, channels) in 8 or 16 bits, darkest first.

    `order` gives each one's place in the input, and `white` is the value at which they clip.
    `covered` is False where alignment, ours or an earlier one, left a frame without data; None means nowhere.
    """

    frames: list[np.ndarray]
    covered: list[np.ndarray | None]
    order: list[int]
    white: int

    @classmethod
    def of(cls, pictures: list[np.ndarray], missing: Sequence[np.ndarray | None] = ()) -> Self:
        """`missing` may have a mask for each picture."""
        if pictures[0].dtype not in (np.uint8, np.uint16):
            gain = 65535 / full_scale(pictures)
            pictures = [in_type(picture * np.float32(gain), np.dtype(np.uint16)) for picture in pictures]
        frames, covered = zip(*starmap(_without_gaps, zip_longest(pictures, missing)), strict=True)
        order = _darkest_first(frames)
        return cls(
            [frames[at] for at in order], [covered[at] for at in order], order, _white(frames[order[-1]])
        )

    @property
    def size(self) -> tuple[int, int]:
        return self.frames[0].shape[0], self.frames[0].shape[1]

    @property
    def channels(self) -> int:
        return self.frames[0].shape[2]

    def best_exposed(self) -> int:
        """The frame with the fewest dark or clipped pixels; of near equals, the middle one."""
        peaks = (np.maximum.reduce(cv2.split(glance(frame))) / self.white for frame in self.frames)
        scores = np.array(
            [np.where(peak < SHOULDER, np.minimum(peak / DARK, 1), -CLIPPING_COST).mean() for peak in peaks]
        )
        # A frame at either end has neighbours on one side only.
        scores[[0, -1]] -= len(scores) > 2
        good = np.flatnonzero(scores >= scores.max() - NEAR_EQUAL)
        return int(good[(len(good) - 1) // 2])


def full_scale(pictures: list[np.ndarray]) -> float:
    """White in pictures whose type does not say: 1, or the largest value if that is more."""
    return max(1.0, *(float(picture.max()) for picture in pictures))


def glance(frame: np.ndarray) -> np.ndarray:
    """A regular grid of the frame's pixels."""
    stride = int((frame.shape[0] * frame.shape[1] / BLOCK_PIXELS) ** 0.5) + 1
    return frame[::stride, ::stride]


def look_up(table: np.ndarray, channels: Sequence[np.ndarray], out: np.ndarray | None = None) -> np.ndarray:
    """(channels, rows, columns) from a frame's separate channels, through a table of (channels, values)."""
    planes = np.empty((len(channels), *channels[0].shape), table.dtype) if out is None else out
    for plane, entries, values in zip(planes, table, channels, strict=True):
        if values.dtype == np.uint8:
            cv2.LUT(values, entries, plane)
        else:
            entries.take(values, out=plane, mode="clip")
    return planes


def _without_gaps(picture: np.ndarray, missing: np.ndarray | None) -> tuple[np.ndarray, np.ndarray | None]:
    """The frame, with its typical colour where it has no data, and where it has."""
    frame = np.ascontiguousarray(np.atleast_3d(picture))
    if (missing := _padding(frame) if missing is None else missing) is None:
        return frame, None
    missing = dilated(np.ascontiguousarray(missing), PADDING_BLUR)
    known = glance(frame)[~glance(missing)]
    typical = np.median(known, axis=0).astype(frame.dtype) if len(known) else frame
    return np.where(missing[..., None], typical, frame), ~missing


def _padding(frame: np.ndarray) -> np.ndarray | None:
    """Frames that were aligned elsewhere may be padded with a key colour, such as pure blue."""
    for edge in (frame[0], frame[-1], frame[:, 0], frame[:, -1]) if frame.shape[2] == 3 else ():
        colour = np.median(edge, axis=0)
        if sorted(colour) == [0, 0, np.iinfo(frame.dtype).max] and (edge == colour).all(axis=1).mean() > 0.5:
            padding = cv2.inRange(frame, colour, colour) > 0
            if padding.mean() < MAX_PADDING:
                return padding
    return None


def _darkest_first(frames: Sequence[np.ndarray]) -> list[int]:
    """By light above the black level, roughly: the darkest frames may differ only in a few highlights."""
    glances = [glance(frame).reshape(-1, frame.shape[2]).astype(np.float32) for frame in frames]
    floor = np.min([np.quantile(values[::7], FLOOR_QUANTILE, axis=0) for values in glances], axis=0)
    return np.argsort(
        [np.square(np.maximum(values - floor, 0)).mean() for values in glances], kind="stable"
    ).tolist()


def _white(brightest: np.ndarray) -> int:
    """Where values pile up, if they do; else the top of the bits in use, such as 12 of 16."""
    top = int(brightest.max())
    full = max(2 ** top.bit_length() - 1, 255)
    piled_up = np.mean(glance(brightest) >= PILE_BOTTOM * top) > PILE_SHARE
    return top if piled_up and top > full / 2 else full
