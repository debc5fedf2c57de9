"""The distributions that the codes are built from, and a histogram to evaluate them on."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

LOG_SQRT_2PI = 0.5 * float(np.log(2 * np.pi))
# Of a float32's 23 bits of mantissa, which leaves 16 bins an octave.
_DROPPED_BITS = 19


@dataclass(frozen=True)
class Magnitudes:
    """A histogram of |x|, 16 bins an octave, so that a code costs the same to evaluate at any size."""

    levels: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        # The leading bits of a float are a logarithmic bin number.
        bins = np.abs(values, dtype=np.float32).ravel().view(np.int32) >> _DROPPED_BITS
        counts = np.bincount(bins)
        used = np.flatnonzero(counts).astype(np.int32)
        centres = (used << _DROPPED_BITS | 1 << (_DROPPED_BITS - 1)).view(np.float32)
        return cls(centres.astype(np.float64), counts[used].astype(np.float64))

    @property
    def total(self) -> float:
        return float(self.counts.sum())

    def mean(self, per_level: np.ndarray) -> float:
        return float(self.counts @ per_level) / max(self.total, 1e-12)

    def quantile(self, share: float) -> float:
        return float(self.levels[np.searchsorted(np.cumsum(self.counts), share * self.total)])

    def without_smallest(self, share: float) -> "Magnitudes":
        kept = np.clip(np.cumsum(self.counts) - share * self.total, 0, self.counts)
        return Magnitudes(self.levels[kept > 0], kept[kept > 0])


def log_normal_cdf(x: np.ndarray) -> np.ndarray:
    """SciPy's `log_ndtr`, whose import would take longer than a whole decomposition."""
    arguments = (x.ravel() * -(0.5**0.5)).tolist()
    chances = np.fromiter(map(math.erfc, arguments), float, x.size).reshape(x.shape) / 2
    tail = chances < np.finfo(float).tiny
    result = np.log(chances, out=chances, where=~tail)
    if not tail.any():
        return result
    # Where erfc underflows, its asymptotic series is good to 1e-8.
    inverse = x[tail] ** -2.0
    series = 1 - inverse * (1 - 3 * inverse)
    result[tail] = -0.5 / inverse + np.log(series * np.sqrt(inverse)) - LOG_SQRT_2PI
    return result


def lg_log_density(x: np.ndarray, scale: float, deviation: float) -> np.ndarray:
    """ln p(x) for a Laplacian of this scale convolved with a Gaussian of this deviation."""
    if scale < deviation / 5:
        variance = deviation**2 + 2 * scale**2
        return -0.5 * x**2 / variance - 0.5 * np.log(variance) - LOG_SQRT_2PI
    ratio = deviation / scale
    sides = np.stack([x, -x])
    left, right = sides / scale + log_normal_cdf(-sides / deviation - ratio)
    return ratio**2 / 2 - np.log(2 * scale) + np.logaddexp(left, right)
