"""What the code lengths measure from the clip: the sizes of its individuals, and where clutter turns up."""

import math
from bisect import bisect_left

import numpy as np

from ...imaging import MAD_TO_DEVIATION
from .bodies import Ellipse
from .motion import area_surprise
from .tracklets import PIECE_SHARE

# Clutter is counted in cells, so many to the picture's diagonal.
CELLS = 16
# Bodies that are alike still differ by this much in the logarithm of their area, as they bend and turn.
LEAST_SPREAD = 0.2
# Areas are counted in bins of this width, on that scale.
AREA_BIN = LEAST_SPREAD / 4
# It takes this many tracks to show what is usual in a clip.
LEAST_TRACKS = 8


def speck_px(size: tuple[int, ...]) -> float:
    """The length under which a body without a track is a speck: half a cell of a picture of this size."""
    return math.hypot(*size) / CELLS / 2


class Sizes:
    """The areas of the clip's individuals, each counted by the ground that it swept."""

    def __init__(self) -> None:
        self._swept: dict[int, float] = {}
        self.usual, self.spread = 0.0, LEAST_SPREAD

    def learn(self, swept: list[tuple[float, float]], otherwise: list[tuple[float, float]]) -> None:
        """From (area, weight). Until something has travelled, `otherwise` stands in."""
        counted = self._swept if swept or self._swept else {}
        for area, weight in swept if counted is self._swept else otherwise:
            place = round(math.log(area) / AREA_BIN)
            counted[place] = counted.get(place, 0) + weight
        if counted:
            logs, weights = AREA_BIN * np.array(list(counted)), np.array(list(counted.values()))
            middle = _median(logs, weights)
            self.usual = math.exp(middle)
            self.spread = max(MAD_TO_DEVIATION * _median(np.abs(logs - middle), weights), LEAST_SPREAD)

    def cost(self, area: float, individuals: int = 1) -> float:
        """The nats for so many to have this area together, less those of the likeliest area."""
        return area_surprise(area / (individuals * self.usual), self.spread)

    def likeness(self, area: float) -> float:
        """1 for the usual area, and less for any other."""
        return math.exp(-self.cost(area))


class Clutter:
    """Where bodies turn up from nothing, and how often. Only those that are not far smaller are rivals."""

    def __init__(self, arrivals: list[Ellipse], frames: int, size: tuple[int, ...]) -> None:
        self._side, self._frames = math.hypot(*size) / CELLS, frames
        self._cells = math.prod(size) / self._side**2
        self._areas = sorted(one.area for one in arrivals)
        self._areas_at: dict[tuple[float, float], list[float]] = {}
        for one in sorted(arrivals, key=lambda one: one.area):
            self._areas_at.setdefault(self.cell(one.x, one.y), []).append(one.area)

    def rivals(self, area: float) -> int:
        return _count_from(self._areas, PIECE_SHARE * area)

    def rivals_at(self, x: float, y: float, area: float) -> int:
        return _count_from(self._areas_at.get(self.cell(x, y), []), PIECE_SHARE * area)

    def nats(self, x: float, y: float, area: float) -> float:
        """To name a frame, and this place to within the size of a body of this area."""
        expected = self.rivals_at(x, y, area) + (self.rivals(area) + 1) / self._cells
        return math.log(self._frames * max(self._side**2 / area, 1) / expected)

    def cell(self, x: float, y: float) -> tuple[float, float]:
        return x // self._side, y // self._side


def _count_from(rising: list[float], least: float) -> int:
    return len(rising) - bisect_left(rising, least)


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])
