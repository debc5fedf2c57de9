"""Noise that lasts from one column to the next, as it does in video.

Coded as independent, it buys atoms that only smooth it. So a residual may be coded less a share of its
neighbour's.
"""

import numpy as np

from .units import WIDEST

# Nearer to 1, slow changes would go unseen.
MAX_PERSISTENCE = 0.9
# Neighbours must agree better than distant columns do by this many standard errors.
SIGNIFICANCE = 3.0


def persistence(residual: np.ndarray, limit: float) -> float:
    """The correlation of neighbouring columns, clipped at `limit`; zero if any order would show as much."""
    columns = residual.shape[1]
    clipped = np.clip(residual, -limit, limit) / limit
    energy = np.einsum("ij,ij->", clipped, clipped) / columns
    if columns < 4 or not energy:
        return 0.0
    near, far = (
        np.einsum("ij,ij->j", clipped[:, lag:], clipped[:, :-lag]) / energy for lag in (1, columns // 2)
    )
    error = np.sqrt(near.var() / (len(near) - 1) + far.var() / (len(far) - 1))
    if near.mean() - far.mean() <= SIGNIFICANCE * error:
        return 0.0
    return float(np.clip(near.mean(), 0, MAX_PERSISTENCE))


def persistence_saving(deviates: np.ndarray, share: float) -> float:
    """The nats an entry that it saves on Gaussian residuals, given in deviations, if this `share` can go."""
    columns = deviates.shape[1]
    return (
        -float(np.log1p(-min(share * persistence(deviates, WIDEST) ** 2, MAX_PERSISTENCE**2)))
        / 2
        * (columns - 1)
        / columns
    )
