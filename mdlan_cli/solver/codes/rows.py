"""The code for rows whose coefficients are integrated out, so that each costs only what is known of it.

Some rows are noisier than others, and some larger. A row's `roughness` multiplies the variance of its noise,
and its `size` that of its coefficients, which makes them Student's t.
"""

import math

import numpy as np

from .columns import Verdict
from .pooling import pooled

# Nats a coefficient. The length below can be out by this much, which must not buy an atom.
MARGIN = 0.02
# One over the degrees of freedom of the coefficients, from Gaussian up.
SIZE_TAILS = (1e-4, 1 / 30, 1 / 15, 1 / 8, 1 / 4, 1 / 2)


def rows_length(
    precision: np.ndarray, gain: np.ndarray, weights: np.ndarray, verdict: Verdict, present: np.ndarray
) -> float:
    """Nats for the residuals and for sending z at this `precision`, by expectation propagation.

    With z'z / 2 for the mean of z, it is exact for a Gaussian. Each entry costs its length given the rest of
    its row, less what it told of z, which is paid for already. `gain` is 1 / (1 - its leverage).
    """
    rows, rank, _ = precision.shape
    widths = np.linalg.slogdet(precision)[1].sum()
    # The two are equal once the weights have settled. Until then, an entry must not claim too much.
    squares = np.minimum(weights * verdict.residual**2 / gain, verdict.trust * verdict.squares)
    told = np.log(gain).sum() + np.vdot(1 - 1 / gain, squares)
    return float(MARGIN * rows * rank + (widths - told) / 2 - np.vdot(np.log(verdict.density), present))


def sizes_of(energies: np.ndarray, rank: int, tails: float) -> np.ndarray:
    """Each row's size, from the expected z'z of its coefficients."""
    return (1 + tails * energies) / (1 + tails * rank)


def fitted_size_tails(energies: np.ndarray, rank: int) -> float:
    return min(SIZE_TAILS, key=lambda tails: coefficients_length(energies, rank, tails))


def coefficients_length(energies: np.ndarray, rank: int, tails: float) -> float:
    """Nats for coefficients of these expected z'z under Student's t. For a Gaussian it is z'z / 2."""
    half = 0.5 / tails
    peak = math.lgamma(half + rank / 2) - math.lgamma(half) - rank / 2 * math.log(half)
    return float((half + rank / 2) * np.log1p(tails * energies).sum() - len(energies) * peak)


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


def row_scores_of(energies: np.ndarray, counts: np.ndarray | int, coefficients: np.ndarray) -> np.ndarray:
    """How unusual each row is, off the atoms or along them: about 1 for a usual row.

    `energies` are the sums of `counts` squared residuals, and both they and the `coefficients` are in
    deviations. A few coefficients scatter more widely than many residuals do, so they count as the
    residuals that would be as rare: the cube root of a mean square is near Gaussian (Wilson and Hilferty).
    """
    counts, rank = np.maximum(counts, 1), max(coefficients.shape[1], 1)
    excess = np.maximum(np.cbrt(np.einsum("ij,ij->i", coefficients, coefficients) / rank) - 1, 0)
    along = (1 + excess * np.sqrt(rank / counts)) ** 3 - 1
    return np.sqrt(energies / counts + along, dtype=np.float32)
