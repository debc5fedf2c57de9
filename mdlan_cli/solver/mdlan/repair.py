"""Freeing rows from local minima, by fitting them through random subsets of their entries."""

import math

import numpy as np

from ...parallel.threads import BLOCK_ENTRIES
from ..codes.residuals import MANY_OUTLIERS, Mixture
from ..problem import Block, inverses, product
from ..regression import WIDTH, cauchy_weights, thin_products

# A fit through `rank` noisy entries proves nothing unless outliers are this many deviations wide.
MIN_SEPARATION = 20
# A row is given enough trials to expect this many clean subsets.
CLEAN_SUBSETS = 8
# Rows that have been freed are set aside after at most this many trials.
TRIALS_A_ROUND = 128
# One repair works through at most this many entries.
MAX_ENTRIES = 8_000_000
# Among `MANY_OUTLIERS`, clean subsets are so rare that it may take this many times as long.
EXTRA_EFFORT = 12


@thin_products
def stuck_rows(block: Block, fitted: np.ndarray, basis: np.ndarray, mixture: Mixture) -> np.ndarray:
    """The rows that explain under half of the entries that they should."""
    if mixture.outlier_scale < MIN_SEPARATION * mixture.noise:
        return np.zeros(0, int)
    agreement = _agreement(block, block.residual(fitted, basis), mixture)
    return np.flatnonzero(agreement < _enough(block, basis.shape[1], mixture))


@thin_products
def repair(
    block: Block, start: np.ndarray, basis: np.ndarray, mixture: Mixture, rng: np.random.Generator
) -> np.ndarray:
    """New coefficients for the block's rows. A row keeps its own unless a trial explains more entries."""
    columns, rank = basis.shape
    fitted = start.copy()
    agreement, enough = (
        _agreement(block, block.residual(fitted, basis), mixture),
        _enough(block, rank, mixture),
    )
    # Stuck rows have more outliers than most, so a subset is clean less often than on average.
    clean_chance = (0.6 * (1 - mixture.outlier_share)) ** rank
    effort = EXTRA_EFFORT if mixture.outlier_share > MANY_OUTLIERS else 1
    # If any subset is clean, the chance of one is at least that of drawing it.
    trials_left = int(CLEAN_SUBSETS / max(clean_chance, 1 / math.comb(columns, rank), 1e-12))
    entries_left = effort * MAX_ENTRIES
    while trials_left > 0 and entries_left > 0 and len(rows := np.flatnonzero(agreement < enough)):
        trials = min(max(BLOCK_ENTRIES // (len(rows) * columns), 1), trials_left, TRIALS_A_ROUND)
        guesses, scores = _best_of_subsets(block.take(rows), basis, mixture, trials, rng)
        better = scores > agreement[rows] + 1
        fitted[rows[better]], agreement[rows[better]] = guesses[better], scores[better]
        trials_left -= trials
        entries_left -= trials * (len(rows) + rank**2) * columns
    return fitted


def _agreement(block: Block, residual: np.ndarray, mixture: Mixture) -> np.ndarray:
    """A soft count of each row's entries that lie within the noise."""
    weights = cauchy_weights(residual, 2 * WIDTH * mixture.noise, block.present)
    return weights @ np.ones(weights.shape[-1], weights.dtype)


def _enough(block: Block, rank: int, mixture: Mixture) -> np.ndarray:
    """Half of the expected inliers, beyond the `rank` entries that any row can fit exactly."""
    rows, columns = block.values.shape
    available = np.full(rows, columns) if block.present is None else block.present.sum(axis=1)
    return np.where(available > rank, rank + ((1 - mixture.outlier_share) * available - rank) / 2, 0)


def _best_of_subsets(
    block: Block, basis: np.ndarray, mixture: Mixture, trials: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's best exact fit through `rank` random entries, and its agreement."""
    rows, (columns, rank) = len(block.values), basis.shape
    picks = rng.random((trials, columns)).argpartition(rank - 1, axis=1)[:, :rank]
    # The jitter keeps a subset of equal or empty rows of the basis invertible.
    systems = basis[picks] + 1e-12 * max(float(np.abs(basis).max()), 1) * rng.standard_normal(
        (trials, rank, rank)
    )
    guesses = (inverses(systems).astype(basis.dtype) @ block.values.T[picks]).transpose(0, 2, 1)
    misfit = product(guesses.reshape(-1, rank), basis).reshape(trials, rows, columns)
    misfit -= block.values
    scores = _agreement(block, misfit, mixture)
    best, every = scores.argmax(axis=0), np.arange(rows)
    return guesses[best, every], scores[best, every]
