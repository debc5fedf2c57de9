"""Rank one with weights and bounds: every column of Y is one picture at a known gain.

Arrays are (channels, rows, columns), already divided by their column's gain.
"""

from dataclasses import dataclass

import cv2
import numpy as np

# The squared residual, in variances, at which an entry codes as short as an outlier as it does as noise.
OUTLIER_SQUARES = 12.0
# A variance that stands for "unknown" and still adds and divides like a number.
UNKNOWN = np.float32(1e30)


@dataclass(frozen=True)
class Estimate:
    """What one column, or several that agree, say about the picture.

    The truth lies between `low` and `high`, give or take `variance`. They are equal for a
    measurement; `high` is infinite for a clipped entry, and both are infinite for a missing one.
    """

    low: np.ndarray
    high: np.ndarray
    variance: np.ndarray

    def surprise(self, other: "Estimate") -> np.ndarray:
        """The cost of each pixel's worst residual, as a share of the cost of an outlier: from 0 to 1."""
        gap = self.low - other.high
        np.maximum(gap, other.low - self.high, out=gap)
        # With a number for its limit, clipping is three times quicker than a maximum.
        np.clip(gap, 0, np.inf, out=gap)
        gap *= gap
        gap /= self.variance + other.variance
        return np.clip(gap.max(axis=0) / OUTLIER_SQUARES, 0, 1)

    def joined(self, other: "Estimate", where: np.ndarray) -> "Estimate":
        """Both estimates together at the pixels `where`, and this one elsewhere."""
        mine, theirs = self.high < np.inf, (other.high < np.inf) & where
        # A measurement beats a bound, the less noisy of two measurements wins, and so does the higher bound.
        better = (theirs & (other.variance < self.variance)) | (
            ~mine & (theirs | (where & (other.low > self.low)))
        )
        return self.replaced(other, better)

    def replaced(self, other: "Estimate", where: np.ndarray) -> "Estimate":
        columns = self.low.shape[-1]
        mask = np.broadcast_to(where, self.low.shape).reshape(-1, columns).view(np.uint8)

        def chosen(mine: np.ndarray, theirs: np.ndarray) -> np.ndarray:
            # On ragged masks, this is four times quicker than np.where.
            rows = cv2.copyTo(
                theirs.reshape(-1, columns), mask, mine.reshape(-1, columns).astype(theirs.dtype)
            )
            return rows.reshape(mine.shape)

        return Estimate(
            chosen(self.low, other.low), chosen(self.high, other.high), chosen(self.variance, other.variance)
        )


def left_factor(values: np.ndarray, weights: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """The picture u that best explains values[j] = gains[j] u, for (columns of Y, ...) arrays."""
    gains = gains.astype(values.dtype)
    precision = np.einsum("j,j...->...", gains * gains, weights)
    weighted = sum(gain * weight * value for gain, weight, value in zip(gains, weights, values, strict=True))
    return weighted / (precision + 1e-20)
