"""A clip of any length, read a few frames at a time, and the size at which it is modelled."""

import math
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from ..stacks import resized

WORKING_PIXELS = 170_000


class Footage(Protocol):
    """`shape` and `dtype` are a frame's, and `white` is the largest magnitude in any."""

    @property
    def count(self) -> int: ...
    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype: ...
    @property
    def white(self) -> float: ...

    def read(self, indices: Sequence[int]) -> Iterator[np.ndarray]:
        """The frames at these rising positions."""


def working_size(shape: tuple[int, ...]) -> tuple[int, int]:
    """(rows, columns), smaller by a whole factor if the frames are large."""
    factor = math.ceil((shape[0] * shape[1] / WORKING_PIXELS) ** 0.5)
    return max(round(shape[0] / factor), 1), max(round(shape[1] / factor), 1)


def at_size(frame: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    resizable = frame if frame.dtype in (np.uint8, np.uint16) else frame.astype(np.float32, copy=False)
    return resized(resizable, size[0], size[1])


def grey_level(footage: Footage) -> float:
    """One 8-bit level in the frames' units. Deeper types may be far from full, like 12 bits in 16."""
    if footage.dtype == np.uint8:
        return 1.0
    return (footage.white / 255 or 1.0) if footage.dtype.kind == "f" else max(footage.white / 255, 1.0)


def in_levels(picture: np.ndarray, level: float) -> np.ndarray:
    return picture.astype(np.float32) if level == 1 else np.divide(picture, level, dtype=np.float32)
