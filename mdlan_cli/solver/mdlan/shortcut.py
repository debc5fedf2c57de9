"""When the per-column code, which is many times slower, is not worth trying."""

import numpy as np

from ..problem import Block, Problem
from .shared_fit import WATCHED_ENTRIES, SharedModel

# From this many entries on, fitting all rows under the per-column code takes seconds.
LARGE = 2_000_000
# With this many columns an atom, a row's coefficients cannot bend far towards one entry.
COLUMNS_AN_ATOM = 8
MAX_TIED = 0.25
# Residuals, and columns, count as alike while their sizes stay within these factors of the median.
ALIKE_NOISE, ALIKE_SIZE = 2.0, 10.0
LEVELS = 8


def shared_code_suffices(problem: Problem, sample: Block, model: SharedModel, tied: float) -> bool:
    """It is exact, or the matrix is large and has no gaps to fill; and either way the noise is even."""
    roomy = COLUMNS_AN_ATOM * model.rank <= problem.shape[1]
    complete = problem.observed is None
    exact = model.noise < sample.step and (roomy or complete)
    large = problem.matrix.size >= LARGE and roomy and complete
    if not (exact or large) or tied > MAX_TIED:
        return False
    residual = sample.residual(model.left, model.right)
    fitted, present = (
        sample.values - residual,
        np.ones_like(residual) if sample.present is None else sample.present,
    )
    squares = (np.minimum(np.abs(residual), model.mixture.cutoff) ** 2 + sample.step**2 / 12) * present
    rows_axis = 1 if problem.column_axis == 0 else 0
    by_column = squares.sum(axis=rows_axis) / np.maximum(present.sum(axis=rows_axis), 1)
    stride = max(sample.count // WATCHED_ENTRIES, 1)
    ranks = np.argsort(sample.observed(fitted)[::stride])
    in_order = sample.observed(squares)[::stride][ranks]
    by_level = np.array([part.mean() for part in np.array_split(in_order, min(LEVELS, len(in_order)))])
    sizes = np.abs(fitted).mean(axis=rows_axis)
    return bool(
        _alike(by_column**0.5) and _alike(by_level**0.5) and sizes.max() <= ALIKE_SIZE * np.median(sizes)
    )


def _alike(deviations: np.ndarray) -> bool:
    usual = np.median(deviations)
    return bool(usual / ALIKE_NOISE <= deviations.min() and deviations.max() <= usual * ALIKE_NOISE)
