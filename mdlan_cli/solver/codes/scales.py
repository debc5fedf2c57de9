"""Log scales, for columns that span orders of magnitude or that multiply each other."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .units import BOTTOM_SHARE, WIDEST, Units


@dataclass(frozen=True)
class LogScales:
    """A column that is `logged` is coded as asinh(y / `knee`), and the others as they are.

    That is the logarithm well above the knee, and linear below it, so that zeros and negative outliers
    have a place too. `top` is the largest value seen, on the coded scale.
    """

    logged: np.ndarray
    knee: np.ndarray
    top: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        """Logs for every column that varies, and in which only outliers can be negative. NaN is missing."""
        positive = np.sort(np.where(values > 0, values, np.inf), axis=0)
        counts, columns = np.isfinite(positive).sum(axis=0), np.arange(values.shape[1])
        bottom, largest = (
            positive[((counts - 1) * share).astype(int), columns] for share in (BOTTOM_SHARE, 1)
        )
        logged = (bottom < largest) & ((values < 0).sum(axis=0) <= BOTTOM_SHARE * counts)
        # A lower knee would spread zeros over a width that they do not have, and so make them look cheap.
        knee = np.where(logged, bottom * np.where((values == 0).any(axis=0), 1, BOTTOM_SHARE), 1)
        scales = cls(logged & (knee > 0), np.where(knee > 0, knee, 1), np.zeros(len(knee)))
        return replace(scales, top=scales.coded(np.where(logged, largest, 0)))

    @classmethod
    def none(cls, columns: int) -> Self:
        return cls(np.zeros(columns, bool), np.ones(columns), np.zeros(columns))

    def only(self, columns: np.ndarray) -> Self:
        return replace(self, logged=self.logged & columns)

    def coded(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.where(self.logged, np.arcsinh(np.nan_to_num(values / self.knee, nan=np.nan)), values)

    def decoded(self, coded: np.ndarray) -> np.ndarray:
        """Beyond the values seen it goes on in a straight line, or a small error there would explode."""
        within = np.clip(coded, 0, self.top) * self.logged
        with np.errstate(over="ignore"):
            values = self.knee * np.sinh(within) + self.slopes(within) * (coded - within)
        return np.nan_to_num(values)

    def slopes(self, coded: np.ndarray) -> np.ndarray:
        """The user's units to one of the coded scale."""
        with np.errstate(over="ignore"):
            return np.nan_to_num(np.where(self.logged, self.knee * np.cosh(coded), 1), nan=np.nan)

    def lengths(self, values: np.ndarray, units: Units) -> np.ndarray:
        """Nats a column that turn densities on the coded scale into ones in the user's units: the Jacobian.

        A sentinel's share is bounded, as its length is on a linear scale. A heap of zeros is as narrow as its
        column's unit lets it be, on any scale, so it must not gain by the change.
        """
        if not self.logged.any():
            return np.zeros(len(self.logged))
        reach = WIDEST * units.unit
        slopes = self.slopes(np.clip(self.coded(values), units.centre - reach, units.centre + reach))
        at_zero = np.maximum(slopes, Units.of(values, 1, units.step).unit / units.unit)
        return np.nansum(np.log(np.where(self.logged & (values == 0), at_zero, slopes)), axis=0)
