"""The code for Y - X: each entry is either Gaussian noise or a Laplacian outlier."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..problem import ROUNDING_DEVIATION
from .distributions import LOG_SQRT_2PI, Magnitudes

# Outliers must be wider than the noise, or the two can swap roles.
MIN_SPREAD = 2.0
# A fit starts from each of two guesses at the share of outliers: that they are few,
FEW_OUTLIERS = 0.1
# and that they far outnumber the clean entries.
MANY_OUTLIERS = 0.7
# Some entries must be left to measure the noise on.
MAX_OUTLIER_SHARE = 0.95
# A mixture has settled after this many rounds of expectation-maximisation.
ROUNDS = 12


@dataclass(frozen=True)
class Mixture:
    noise: float
    outlier_scale: float
    outlier_share: float

    @classmethod
    def fit(cls, residuals: Magnitudes, step: float) -> Self:
        """The best of two fits, which start by assuming few outliers and very many."""
        starts = (cls.guessed(residuals, step, share) for share in (FEW_OUTLIERS, MANY_OUTLIERS))
        fits = (start.refitted(residuals, step) for start in starts)
        return min(fits, key=lambda mixture: mixture.length(residuals, step))

    @classmethod
    def guessed(cls, residuals: Magnitudes, step: float, share: float) -> Self:
        """The largest `share` of the residuals are the outliers, and each kind is as wide as its median."""
        noise, scale = residuals.quantile((1 - share) / 2), residuals.quantile(1 - share / 2)
        return cls(max(noise, step), max(scale, step), share)

    def refitted(self, residuals: Magnitudes, step: float, rounds: int = ROUNDS) -> Self:
        """Some rounds of expectation-maximisation."""
        mixture, levels = self, residuals.levels
        moments = residuals.counts / residuals.total * levels ** np.arange(3)[:, None]
        for _ in range(rounds):
            as_noise, as_outlier = mixture.log_densities(levels)
            is_noise = 0.5 + 0.5 * np.tanh((as_noise - as_outlier) / 2)
            noise_share, _, squares = (moments @ is_noise).tolist()
            share, sizes, _ = (moments @ (1 - is_noise)).tolist()
            noise = max((squares / (noise_share + 1e-12)) ** 0.5, ROUNDING_DEVIATION * step)
            scale = max(sizes / (share + 1e-12), MIN_SPREAD * noise)
            mixture = type(self)(noise, scale, min(max(share, 1e-6), MAX_OUTLIER_SHARE))
        return mixture

    def log_densities(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ln p(x, noise) and ln p(x, outlier) for residuals of these absolute sizes."""
        noise_peak, outlier_peak = self._log_peaks()
        return noise_peak - 0.5 * (sizes / self.noise) ** 2, outlier_peak - sizes / self.outlier_scale

    def length(self, residuals: Magnitudes, step: float) -> float:
        """Mean nats a residual, at precision `step`."""
        return -residuals.mean(np.logaddexp(*self.log_densities(residuals.levels))) - float(np.log(step))

    @property
    def cutoff(self) -> float:
        """The size beyond which a residual codes shorter as an outlier than as noise."""
        noise_peak, outlier_peak = self._log_peaks()
        slope = self.noise / self.outlier_scale
        return self.noise * (slope + max(slope**2 + 2 * (noise_peak - outlier_peak), 0) ** 0.5)

    def _log_peaks(self) -> tuple[float, float]:
        return (
            math.log((1 - self.outlier_share) / self.noise) - LOG_SQRT_2PI,
            math.log(self.outlier_share / (2 * self.outlier_scale)),
        )
