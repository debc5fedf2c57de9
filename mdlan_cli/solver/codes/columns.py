"""The code for residuals when each column has its own noise: Student's t, or else a Laplacian outlier.

Everything here is in the columns' own units. An entry is coded against what the rest of its row predicts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .pooling import Pooled, pooled
from .residuals import MAX_OUTLIER_SHARE
from .units import WIDEST, Units

# One over the degrees of freedom. Heavier tails than these would pass outliers off as noise.
HEAVIEST_TAILS = 1 / 4.5
# Lighter ones than these are as good as Gaussian.
LIGHTEST_TAILS = 1 / 200
# Outliers are at least this many deviations wide, or they would take over the tails of the noise.
OUTLIER_DEVIATIONS = 6.0
# The variance goes as a power of the expected height above the column's bottom: 1 for counts, and at most
# this, for errors in proportion.
MAX_GROWTH = 2.0
# At the bottom itself the height is taken as this many units.
LEAST_HEIGHT = 0.1
# In their own scale. The outliers' density is flat beyond this, so that a sentinel has a bounded length.
FARTHEST = 20


@dataclass(frozen=True)
class Forecast:
    """Each residual's `variance` in all. Its part `noise` grows with `log_height`."""

    variance: np.ndarray
    noise: np.ndarray
    log_height: np.ndarray


@dataclass(frozen=True)
class Verdict:
    """What the code makes of each entry. `residual` and `inlier` are zero where it is missing.

    `squares` is the residual squared, over its variance, and `stretch` is how much the tails widen that
    variance for it. `inlier` is the chance that the entry is no outlier.
    """

    forecast: Forecast
    residual: np.ndarray
    squares: np.ndarray
    stretch: np.ndarray
    inlier: np.ndarray
    density: np.ndarray

    @cached_property
    def trust(self) -> np.ndarray:
        """How far an entry may move the fit. Tails count by half, or skewed noise would drag it aside."""
        return self.inlier / np.sqrt(self.stretch)

    @cached_property
    def damped_squares(self) -> np.ndarray:
        return self.inlier * self.squares / self.stretch

    @cached_property
    def allowed(self) -> np.ndarray:
        """The slope of an entry's length in its log noise variance is (allowed - seen) / 2."""
        return self.inlier * self.forecast.noise / self.forecast.variance

    @cached_property
    def seen(self) -> np.ndarray:
        return self.damped_squares * self.forecast.noise / self.forecast.variance


@dataclass(frozen=True)
class ColumnCode:
    """A column's log noise variance is `level` at the log height `pivot`, and rises from there by `growth`.

    `row_spread` is the variance of the rows' log roughness, and `size_tails` the tails of their coefficients.
    `length` is the nats for the columns' parameters.
    """

    units: Units
    level: np.ndarray
    growth: np.ndarray
    pivot: np.ndarray
    tails: np.ndarray
    outlier_share: float = 0.02
    outlier_scale: float = WIDEST
    row_spread: float = 0.0
    size_tails: float = HEAVIEST_TAILS
    length: float = 0.0

    @classmethod
    def first(cls, units: Units) -> Self:
        """Where fitting starts: all is noise."""
        zeros = np.zeros(len(units.unit))
        return cls(units, zeros - 0.5, zeros, np.log(LEAST_HEIGHT - units.bottom), zeros + HEAVIEST_TAILS / 2)

    def for_columns_of(self, codes: Sequence[Self]) -> Self:
        """This code for outliers and rows, with the columns of those codes side by side."""
        arrays = zip(*((code.level, code.growth, code.pivot, code.tails) for code in codes), strict=True)
        level, growth, pivot, tails = map(np.concatenate, arrays)
        units = Units.joined([code.units for code in codes])
        return replace(self, units=units, level=level, growth=growth, pivot=pivot, tails=tails)

    @property
    def inflation(self) -> np.ndarray:
        """The variance of Student's t over that of the Gaussian with the same curvature at its peak."""
        return (1 + self.tails) / (1 - 2 * self.tails)

    def forecast(self, expected: np.ndarray, doubt: np.ndarray, roughness: np.ndarray) -> Forecast:
        """`expected` is each entry's prediction, and `doubt` the variance of that."""
        height = np.maximum(expected - self.units.bottom, 0)
        height += np.sqrt(doubt)
        height += LEAST_HEIGHT
        log_height = np.log(height, out=height)
        log_height -= self.pivot
        noise = np.exp(self.level + self.growth * log_height) * roughness
        return Forecast(noise + self.units.floor**2 + doubt, noise, log_height)

    def judge(self, residual: np.ndarray, present: np.ndarray, forecast: Forecast) -> Verdict:
        variance = forecast.variance
        squares = residual**2 / variance
        stretch = 1 + squares * (self.tails / (1 + self.tails))
        as_noise = np.exp(np.log(stretch) * (-0.5 / self.tails - 0.5)) * self._noise_peak / np.sqrt(variance)
        density = np.exp(np.maximum(np.abs(residual) / -self.outlier_scale, -FARTHEST))
        density *= self.outlier_share / (2 * self.outlier_scale)
        density += as_noise
        inlier = as_noise / density * present
        return Verdict(forecast, residual, squares, stretch, inlier, density)

    def refitted(self, verdict: Verdict, present: np.ndarray, leverage: np.ndarray) -> Self:
        """One step towards the shortest code. An entry pulled its column's atoms its way by `leverage`."""
        inliers = verdict.inlier.sum(axis=0) + 1e-9
        seen, allowed = verdict.seen, verdict.allowed * (1 - leverage)
        total = allowed.sum(axis=0) + 1e-9
        ratio = (seen.sum(axis=0) + 1e-9) / total
        level = pooled(self.level + np.clip(np.log(ratio), -3, 2), total / 2)

        middle = _column_sums(allowed, verdict.forecast.log_height) / total
        height = verdict.forecast.log_height - middle
        reach = _column_sums(allowed, height**2) + 1e-9
        steeper = _column_sums(seen, height) / ratio / reach
        growth = pooled(self.growth + np.clip(steeper, -0.5, 0.5), reach / 2, optional=True)

        tails = self._better_tails(verdict, inliers)
        heaviness = np.clip(tails.values, LIGHTEST_TAILS, HEAVIEST_TAILS)
        outlier = present - verdict.inlier
        outliers = outlier.sum()
        deviation = float(np.sqrt((verdict.forecast.variance * present).sum() / present.sum()))
        # Sentinels would widen the outliers' code until it fitted no others.
        sizes = np.minimum(np.abs(verdict.residual), 4 * self.outlier_scale)
        # What lies beyond the column's own range is an outlier, however noisy the column is.
        narrowest = min(WIDEST, OUTLIER_DEVIATIONS * deviation)
        return replace(
            self,
            level=level.values + self.growth * middle - 3 * np.log((1 + heaviness) / (1 + self.tails)),
            growth=np.clip(growth.values, 0, MAX_GROWTH),
            pivot=self.pivot + middle,
            tails=heaviness,
            outlier_share=float(min((outliers + 0.5) / (present.sum() + 1), MAX_OUTLIER_SHARE)),
            outlier_scale=max(float(np.vdot(outlier, sizes) / (outliers + 1)), narrowest),
            length=level.length + growth.length + tails.length,
        )

    def _better_tails(self, verdict: Verdict, inliers: np.ndarray) -> Pooled:
        """A Newton step, with the variance going as (1 + tails)⁻³, which keeps the two independent."""
        tails = self.tails
        slope = _column_sums(verdict.inlier, np.log(verdict.stretch) + 1 / verdict.stretch - 1)
        slope /= 2 * tails**2
        slope += inliers * _log_peak_slope(tails)
        slope -= 1.5 * (verdict.damped_squares.sum(axis=0) - inliers) / (1 + tails)
        information = 1.5 * inliers / (1 + 3 * tails) ** 2
        return pooled(
            tails + np.clip(slope / information, -HEAVIEST_TAILS / 2, HEAVIEST_TAILS / 2), information
        )

    @cached_property
    def _noise_peak(self) -> np.ndarray:
        return np.exp(_log_peak(self.tails)) * (1 - self.outlier_share)


def _log_peak(tails: np.ndarray) -> np.ndarray:
    """ln p(0) for Student's t with unit curvature there."""
    ratios = [math.lgamma(half + 0.5) - math.lgamma(half) for half in (0.5 / tails).tolist()]
    return np.array(ratios) - np.log(np.pi * (1 / tails + 1)) / 2


def _log_peak_slope(tails: np.ndarray) -> np.ndarray:
    """By a central difference."""
    return (_log_peak(tails + LIGHTEST_TAILS / 2) - _log_peak(tails - LIGHTEST_TAILS / 2)) / LIGHTEST_TAILS


def _column_sums(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", first, second)
