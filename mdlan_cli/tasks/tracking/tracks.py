"""Each track in sum, and the spells in which it moves, gathered without keeping its rows."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from .individuals import Sighting
from .motion import STRIDE_SHARE

# A centroid at rest may still jitter by so many pixels.
LEAST_STRIDE_PX = 1.5
# A stride that takes so many times as long as the track's usual one holds a pause.
PAUSE_FACTOR = 4
# So many strides wait to be judged, so that the first are judged by the pace of those that follow.
WAITING_STRIDES = 16


class Track(NamedTuple):
    """`first` and `last` count the frames given, from 0. `distance` is the body's, in pixels.

    `reach` is the furthest that it was seen to go without a break, in its own sizes. `is_inner` tells
    whether it both starts and ends clear of the picture's border.
    """

    number: int
    first: int
    last: int
    rows: int
    distance: float
    median_area: float
    reach: float
    is_inner: bool


class Spell(NamedTuple):
    """The frames from `first` to `last`, in which one track moves."""

    first: int
    last: int
    track: int


class Diary:
    """Is shown one track's sightings in turn, and notes in `spells` when it moves.

    Movement is judged by the track's own pace, so a snail moves all the time and a car may stop for a second.
    """

    def __init__(self, number: int, frame: int, seen: Sighting) -> None:
        self.spells: list[Spell] = []
        self._number, self._first, self._start = number, frame, seen
        self._last, self._end = frame, seen
        self._marked, self._mark, self._run_start = frame, seen, seen
        self._areas = Counter([seen.region.area])
        self._distance = self._furthest = 0.0
        # Each as its first and last frame, and its length in strides.
        self._waiting: list[tuple[int, int, float]] = []
        self._largest, self._log_pace, self._weight, self._paces = seen.ellipse.size, 0.0, 0.0, 0

    def add(self, frame: int, seen: Sighting) -> None:
        self._areas[seen.region.area] += 1
        self._distance += math.hypot(seen.body_x - self._end.body_x, seen.body_y - self._end.body_y)
        self._run_start = self._run_start if frame == self._last + 1 else seen
        self._furthest = max(self._furthest, math.dist(seen.ellipse[:2], self._run_start.ellipse[:2]))
        if frame > self._last + 1 and self._end.at_border:
            self._go_from_sight()
            self._marked, self._mark = frame, seen
        elif (strides := self._strides_to(seen)) >= 1:
            self._stride(frame, seen, strides)
        self._last, self._end = frame, seen

    def close(self) -> Track:
        self._go_from_sight()
        areas = np.array(sorted(self._areas.items()))
        rows, below = self._areas.total(), np.cumsum(areas[:, 1])
        median = float(areas[np.searchsorted(below, [rows / 2, rows // 2 + 1]), 0].mean())
        is_inner = not (self._start.at_border or self._end.at_border)
        reach = self._furthest / math.sqrt(median)
        return Track(self._number, self._first, self._last, rows, self._distance, median, reach, is_inner)

    @property
    def _pace(self) -> float:
        """The frames that a stride usually takes: their geometric mean, with one of a single frame added."""
        return math.exp(self._log_pace * self._paces / (self._paces + 1))

    def _strides_to(self, seen: Sighting) -> float:
        """From the last mark. What comes into sight or comes nearer shows its movement by growing."""
        before, now = self._mark.ellipse, seen.ellipse
        is_cut = self._mark.at_border or seen.at_border
        shift = math.dist(before[:2], now[:2]) if is_cut else before.shift_to(now)
        return max(shift, now.size - self._largest) / max(_stride_px(self._mark), _stride_px(seen))

    def _stride(self, frame: int, seen: Sighting, strides: float) -> None:
        # By area, since a sliver of a body jumps about.
        self._weight += seen.ellipse.area
        log_pace = math.log(max((frame - self._marked) / strides, 1))
        self._log_pace += (log_pace - self._log_pace) * seen.ellipse.area / self._weight
        self._paces, self._largest = self._paces + 1, max(self._largest, seen.ellipse.size)
        self._waiting.append((self._marked, frame, strides))
        self._marked, self._mark = frame, seen
        if len(self._waiting) > WAITING_STRIDES:
            self._judge(*self._waiting.pop(0))

    def _judge(self, first: int, last: int, strides: float) -> None:
        has_paused = last - first > PAUSE_FACTOR * strides * self._pace
        self._note(max(last - round(self._pace), first) if has_paused else first, last)

    def _go_from_sight(self) -> None:
        while self._waiting:
            self._judge(*self._waiting.pop(0))
        # While it goes behind something, its own length passes unnoticed.
        unnoticed = self._mark.ellipse.length / _stride_px(self._mark)
        if self._last - self._marked <= (PAUSE_FACTOR + unnoticed) * self._pace:
            self._note(self._marked, self._last)

    def _note(self, first: int, last: int) -> None:
        if self.spells and first <= self.spells[-1].last:
            first = self.spells.pop().first
        self.spells.append(Spell(first, last, self._number))


def _stride_px(seen: Sighting) -> float:
    return max(STRIDE_SHARE * seen.ellipse.size, LEAST_STRIDE_PX)
