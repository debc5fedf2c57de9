"""A clip of any length, read a few frames at a time, and the size at which it is modelled."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...imaging import resized

# Larger frames are modelled at a *working size* of at most this many pixels.
WORKING_PIXELS = 170_000
# In working pixels: how far the lens, the codec and resampling carry an edge.
BLUR_PX = 2
# A fit or a noise level that is worked out for every frame takes this many of its values.
PROBED_VALUES = 1500
# The median of so many frames from all over a clip shows what is usually there.
MEDIAN_FRAMES = 15

# The rows and columns of a part of a frame.
Window = tuple[slice, slice]


class Footage(Protocol):
    """`shape` and `dtype` are a frame's."""

    @property
    def count(self) -> int: ...
    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype: ...

    def read(self, indices: Iterable[int]) -> Iterator[np.ndarray]:
        """The frames at these rising positions."""


@dataclass(frozen=True)
class Cropped:
    """Footage without its blank border."""

    whole: Footage
    window: Window

    @property
    def count(self) -> int:
        return self.whole.count

    @property
    def shape(self) -> tuple[int, ...]:
        return *(part.stop - part.start for part in self.window), *self.whole.shape[2:]

    @property
    def dtype(self) -> np.dtype:
        return self.whole.dtype

    def read(self, indices: Iterable[int]) -> Iterator[np.ndarray]:
        return (np.ascontiguousarray(frame[self.window]) for frame in self.whole.read(indices))


def working_size(shape: tuple[int, ...]) -> tuple[int, int]:
    """(rows, columns), smaller by a whole factor if the frames are large."""
    factor = math.ceil((shape[0] * shape[1] / WORKING_PIXELS) ** 0.5)
    return max(round(shape[0] / factor), 1), max(round(shape[1] / factor), 1)


def resizable(frame: np.ndarray) -> np.ndarray:
    """In a type that OpenCV takes."""
    return frame if frame.dtype in (np.uint8, np.uint16) else frame.astype(np.float32, copy=False)


def at_size(frame: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    return resized(resizable(frame), size[0], size[1])
