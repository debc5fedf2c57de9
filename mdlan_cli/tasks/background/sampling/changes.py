"""How far each pixel strays between one sampled frame and the next, noted while the clip is first read.

It is taken from *glances*: a video frame's own planes of brightness and colour, at the working size, which
cost a fraction of its conversion to RGB. Sizes are in stored values, and come in the kinds of
`Residuals.squares`: brightness, its local mean and, unless the video is grey, colour.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from ....solver.problem import quantile
from ....solver.regions import COLOUR, LOCAL_MEAN_PIXELS

# About so many of a plane's largest changes are kept with their places: enough for the digits of a clock.
KEPT_PIXELS = 256

Planes = list[np.ndarray]


class Peaks(NamedTuple):
    """The changes above `floor` in a plane of this `shape`, and their flat `places`."""

    shape: tuple[int, ...]
    floor: float
    places: np.ndarray
    sizes: np.ndarray

    def reach(self, deviations: np.ndarray) -> float:
        """The most that any change can be, in these deviations."""
        return float((self.sizes / deviations.take(self.places)).max(initial=self.floor / deviations.min()))


@dataclass(frozen=True)
class Change:
    """From a sampled frame to the next, `stop`. `peaks` are from the mean of the two, which has less noise.

    `apart` is (2, frames, kinds): each frame's largest difference from the first of them, and from the last.
    """

    stop: int
    peaks: list[Peaks]
    apart: np.ndarray


class ChangeLog:
    """Is shown each frame's glance in order. `changes` go by the sampled frame at which they start."""

    def __init__(self) -> None:
        self.changes: dict[int, Change] = {}
        self._run: list[Planes] = []

    def see(self, index: int, glance: Planes | None, is_sampled: bool) -> None:
        if glance is None or not (self._run or is_sampled):
            self._run = []
            return
        self._run.append(planes := [glance[0], _local_means(glance[0]), *glance[1:]])
        if is_sampled:
            if len(self._run) > 1:
                self.changes[index + 1 - len(self._run)] = _change_in(self._run, index)
            self._run = [planes]


def without_repeats(sampled: Sequence[int], changes: Mapping[int, Change], limit: float) -> list[int]:
    """Less every second frame of a run in which no pixel strays by `limit`: those add little to a model."""
    calm = {start for start in sampled if start in changes and changes[start].apart.max() < limit}
    kept = list(sampled[:1])
    for before, index in pairwise(sampled):
        if not (before == kept[-1] and before in calm and index in calm):
            kept.append(index)
    return kept


def _change_in(run: list[Planes], stop: int) -> Change:
    strays, apart = [], []
    for planes in zip(*run, strict=True):
        middle = cv2.addWeighted(planes[0], 0.5, planes[-1], 0.5, 0, dtype=cv2.CV_32F)
        strays.append(cv2.max(reduce(cv2.max, planes) - middle, middle - reduce(cv2.min, planes)))
        apart.append(
            [[cv2.norm(plane, planes[end], cv2.NORM_INF) for plane in planes[:-1]] for end in (0, -1)]
        )
    peaks, kinds = list(map(_largest, _by_kind(strays))), _by_kind(list(np.array(apart, np.float16)))
    return Change(stop, peaks, np.stack(kinds, axis=-1))


def _by_kind(planes: Planes) -> Planes:
    """The two planes of colour count as one."""
    return [*planes[:COLOUR], np.maximum(*planes[COLOUR:])] if planes[COLOUR:] else planes


def _local_means(plane: np.ndarray) -> np.ndarray:
    """Over squares as large as the local mean in which faint objects are sought."""
    side = int(LOCAL_MEAN_PIXELS**0.5)
    return cv2.boxFilter(plane, cv2.CV_32F, (side, side))[::side, ::side].copy()


def _largest(strays: np.ndarray) -> Peaks:
    floor = quantile(strays[::3, ::3], max(1 - KEPT_PIXELS / strays.size, 0))
    places = np.flatnonzero(strays > floor)
    return Peaks(strays.shape, floor, places.astype(np.int32), strays.take(places).astype(np.float16))
