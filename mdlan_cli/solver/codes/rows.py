"""The code for rows whose coefficients are integrated out, so that each costs only what is known of it.

Some rows are noisier than others. A row's `roughness` multiplies the variance of its noise.
"""

import numpy as np

from .columns import Verdict
from .pooling import pooled

# Nats a coefficient. The length below can be out by this much, which must not buy an atom.
MARGIN = 0.02


def rows_length(
    mean: np.ndarray,
    precision: np.ndarray,
    gain: np.ndarray,
    weights: np.ndarray,
    verdict: Verdict,
    present: np.ndarray,
) -> float:
    """Nats for the coefficients z and the residuals, by expectation propagation; exact for Gaussian noise.

    z costs (z'z + ln det P) / 2, for its `mean` and `precision` P. Each entry costs its length given the
    rest of its row, less what it told of z, which is paid for already. `gain` is 1 / (1 - its leverage).
    """
    coefficients = np.vdot(mean, mean) + np.linalg.slogdet(precision)[1].sum()
    # The two are equal once the weights have settled. Until then, an entry must not claim too much.
    squares = np.minimum(weights * verdict.residual**2 / gain, verdict.trust * verdict.squares)
    told = np.log(gain).sum() + np.vdot(1 - 1 / gain, squares)
    return float(MARGIN * mean.size + (coefficients - told) / 2 - np.vdot(np.log(verdict.density), present))


def roughness_of(verdict: Verdict, roughness: np.ndarray, spread: float) -> np.ndarray:
    """One step from `roughness`, a column, towards the likeliest, if its logarithm has variance `spread`."""
    estimates, precisions = _evidence(verdict, roughness, 0)
    return np.exp(estimates * spread * precisions / (1 + spread * precisions))[:, None]


def fitted_roughness(
    verdict: Verdict, roughness: np.ndarray, leverage: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """One such step, about a usual roughness of 1; the spread that codes it shortest; and its nats."""
    logs = pooled(*_evidence(verdict, roughness, leverage))
    return np.exp(logs.values - logs.values.mean())[:, None], logs.spread, logs.length


def _evidence(
    verdict: Verdict, roughness: np.ndarray, leverage: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's log roughness by its own entries alone, and the precision of that."""
    seen, allowed = (part.sum(axis=1) + 1e-9 for part in (verdict.seen, verdict.allowed * (1 - leverage)))
    return np.log(roughness[:, 0]) + np.clip(np.log(seen / allowed), -2, 2), allowed / 2
