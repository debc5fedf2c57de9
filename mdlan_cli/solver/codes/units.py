"""Each column's own origin, unit and resolution, which make a code free of the user's units."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..problem import LARGEST, ROUNDING_DEVIATION

# The upper quartile of |x| for a unit Gaussian.
UPPER_QUARTILE = 1.15
# In such deviations: a skewed column's tail lies within this, and outliers and no-data sentinels beyond.
WIDEST = 4.0
# The lowest values that are surely no outliers.
BOTTOM_SHARE = 0.05
# When this much of a matrix repeats one row that is not zero, that row is its low-rank part, and no tie.
FLAT_SHARE = 0.7


@dataclass(frozen=True)
class Units:
    """A column is coded as (y - `centre`) / `unit`. `bottom` and `floor` are on that scale.

    `bottom` is where its values start, and `floor` the least noise that they can show. `step` is the
    precision at which every code sends the values, in the user's units.
    """

    centre: np.ndarray
    unit: np.ndarray
    bottom: np.ndarray
    floor: np.ndarray
    step: float

    @classmethod
    def of(cls, values: np.ndarray, rounding: float, step: float) -> Self:
        """NaN is missing. `rounding` is the values' relative precision; a column of zeros gets `step`."""
        ordered = np.sort(values.T, axis=1)
        counts = np.count_nonzero(~np.isnan(ordered), axis=1)
        centre = _ranked(ordered, (counts - 1) / 2)
        distances = np.sort(np.abs(ordered - centre[:, None]), axis=1)
        differing = np.count_nonzero(distances > 0, axis=1)
        typical = _ranked(distances, counts - 1 - differing // 4) / UPPER_QUARTILE
        # A column of one value and rare others has the small unit that their rarity gives it.
        typical *= np.sqrt(differing / np.maximum(counts, 1))
        scales = np.where(typical > 0, typical, 1)[:, None]
        clipped = np.minimum(distances, WIDEST * scales) / scales
        spread = typical * np.maximum(np.sqrt(np.nansum(clipped**2, axis=1) / np.maximum(counts, 1)), 0.5)
        unit = np.where(differing, spread, np.where(centre, rounding * np.abs(centre), step))
        unit = np.maximum(unit, np.finfo(float).tiny)
        with np.errstate(over="ignore"):
            bottom = np.maximum((_ranked(ordered, BOTTOM_SHARE * (counts - 1)) - centre) / unit, -LARGEST)
        # Rounding a unit Gaussian to a step d makes two values tie with a chance of d / sqrt(4 pi), and adds
        # noise of d / sqrt(12). So the chance of a tie is a noise level, even for a heap of zeros.
        floor = np.maximum(_tie_chance(ordered, counts), rounding * ROUNDING_DEVIATION)
        return cls(centre, unit, bottom, np.where(differing, floor, 1), step)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        arrays = zip(*((part.centre, part.unit, part.bottom, part.floor) for part in parts), strict=True)
        centre, unit, bottom, floor = map(np.concatenate, arrays)
        return cls(centre, unit, bottom, floor, parts[0].step)

    @property
    def zero(self) -> np.ndarray:
        """The user's zero on the coded scale."""
        return -self.centre / self.unit

    def standard(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values on the coded scale, zero where missing, and 1 or 0 for each that is present."""
        present = ~np.isnan(values)
        with np.errstate(over="ignore"):
            scaled = np.clip((values - self.centre) / self.unit, -LARGEST, LARGEST)
        return np.where(present, scaled, 0), present.astype(np.float64)

    def rescaling(self, counts: np.ndarray) -> np.ndarray:
        """Nats a column that take its `counts` values from densities in its unit to precision `step`."""
        return counts * (np.log(self.unit) - np.log(self.step))


def units_length(counts: np.ndarray) -> float:
    """Nats for one unit a column, as precise as `counts` values make it."""
    return float(np.log1p(counts).sum()) / 2


@dataclass(frozen=True)
class Ties:
    """The `share` of entries that repeat their column's commonest value, and their `floor`, in steps."""

    share: float = 0.0
    floor: float = 0.0

    @classmethod
    def of(cls, values: np.ndarray, units: Units) -> Self:
        """NaN is missing."""
        repeats = _earlier_equals(np.sort(values.T, axis=1)).max(axis=1)
        present = np.count_nonzero(~np.isnan(values))
        if not repeats.any() or repeats[units.centre != 0].sum() > FLAT_SHARE * present:
            return cls()
        log_floor = np.average(np.log(units.floor * units.unit) - np.log(units.step), weights=repeats)
        return cls(float(repeats.sum() / present), float(np.exp(min(log_floor, np.log(LARGEST)))))


NO_TIES = Ties()


def _ranked(ordered: np.ndarray, places: np.ndarray) -> np.ndarray:
    """One value from each sorted row, and zero from an empty one."""
    return np.nan_to_num(ordered[np.arange(len(ordered)), np.maximum(places, 0).astype(int)])


def _tie_chance(ordered: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return 2 * _earlier_equals(ordered).sum(axis=1) / np.maximum(counts * (counts - 1), 1)


def _earlier_equals(ordered: np.ndarray) -> np.ndarray:
    """For each entry of each sorted row, how many before it have its value."""
    places = np.arange(ordered.shape[1])
    starts = np.ones(ordered.shape, bool)
    starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    return places - np.maximum.accumulate(starts * places, axis=1)
