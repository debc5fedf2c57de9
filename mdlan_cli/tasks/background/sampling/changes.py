"""How far each pixel strays between one sampled frame and the next, noted while the clip is first read.

It is taken from *glances*: a video frame's own planes of brightness and colour, at the working size, which
cost a fraction of its conversion to RGB.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from ....imaging import resized
from ....solver.problem import quantile
from ....solver.regions import LOCAL_MEAN_PIXELS

# About so many of a plane's largest changes are kept with their places: enough for the digits of a clock.
KEPT_PIXELS = 256


class Peaks(NamedTuple):
    """The changes above `floor` in a plane of this `shape`, in stored values, and their flat `places`."""

    shape: tuple[int, ...]
    floor: float
    places: np.ndarray
    sizes: np.ndarray

    def reach(self, deviations: np.ndarray) -> float:
        """The most that any change can be, in these deviations."""
        return float((self.sizes / deviations.take(self.places)).max(initial=self.floor / deviations.min()))


@dataclass(frozen=True)
class Change:
    """From a sampled frame to the next, `stop`: the `peaks` in each kind of `Residuals.squares`."""

    stop: int
    peaks: list[Peaks]


class ChangeLog:
    """Is shown each frame's glance in order. `changes` go by the sampled frame at which they start."""

    def __init__(self) -> None:
        self.changes: dict[int, Change] = {}
        self._start: int | None = None
        self._first = self._lowest = self._highest = list[np.ndarray]()

    def see(self, index: int, glance: Sequence[np.ndarray] | None, is_sampled: bool) -> None:
        planes = [] if glance is None else [glance[0], _local_means(glance[0]), *glance[1:]]
        if self._start is not None and len(planes) != len(self._first):
            self._start = None
        if self._start is not None:
            for plane, lowest, highest in zip(planes, self._lowest, self._highest, strict=True):
                cv2.min(lowest, plane, lowest)
                cv2.max(highest, plane, highest)
            if is_sampled:
                self.changes[self._start] = Change(index, self._peaks(planes))
        if is_sampled and planes:
            self._start, self._first = index, planes
            self._lowest, self._highest = ([plane.copy() for plane in planes] for _ in range(2))

    def _peaks(self, last: list[np.ndarray]) -> list[Peaks]:
        """Measured from the mean of the two sampled frames, which has less noise than either."""
        strays = []
        for first, other, lowest, highest in zip(self._first, last, self._lowest, self._highest, strict=True):
            middle = cv2.addWeighted(first, 0.5, other, 0.5, 0, dtype=cv2.CV_32F)
            strays.append(cv2.max(highest - middle, middle - lowest))
        return [_largest(plane) for plane in (*strays[:2], *([cv2.max(*strays[2:])] if strays[2:] else []))]


def _local_means(plane: np.ndarray) -> np.ndarray:
    """Over squares as large as the local mean in which faint objects are sought."""
    rows, columns = (max(side // int(LOCAL_MEAN_PIXELS**0.5), 1) for side in plane.shape)
    return resized(plane.astype(np.float32), rows, columns)


def _largest(strays: np.ndarray) -> Peaks:
    floor = quantile(strays[::3, ::3], max(1 - KEPT_PIXELS / strays.size, 0))
    places = np.flatnonzero(strays > floor)
    return Peaks(strays.shape, floor, places.astype(np.int32), strays.take(places).astype(np.float16))


def without_repeats(sampled: Sequence[int], changes: Mapping[int, Change], limit: float) -> list[int]:
    """Less every second frame of a run in which no pixel strays by `limit`: those add little to a model."""
    calm = {
        start
        for start in sampled
        if start in changes and (peaks := changes[start].peaks[0]).sizes.max(initial=peaks.floor) < limit
    }
    kept = list(sampled[:1])
    for before, index in pairwise(sampled):
        if not (before == kept[-1] and before in calm and index in calm):
            kept.append(index)
    return kept
