"""When the per-column code, which is many times slower, is not worth trying."""

import numpy as np

from ..problem import NOISE_ENTRIES, ROUNDING_DEVIATION, Block, Problem
from .shared_fit import SharedModel

# From this many entries on, the per-column code takes seconds.
LARGE = 500_000
# Above this rank, its time for an entry grows as the square of the rank.
CHEAP_RANK = 5
# With this many entries an atom, a row's coefficients cannot bend far towards one of them, or in a gap.
ENTRIES_AN_ATOM = 8
# With a larger share of repeated values, the shared code may miss exact blocks.
MAX_TIED = 0.25
# The noise is even while its deviations stay within this factor of their median.
ALIKE_NOISE = 2.0
# Columns may share a unit while none is more than this many times the median one.
ALIKE_SIZE = 10.0
# The noise is compared across this many levels of the fitted value.
LEVELS = 8
# A wide table's columns have so few entries that this share of them may seem uneven by chance.
WIDE_EXCEPTIONS = 0.2
# Even those must stay within this factor of the median.
WIDE_NOISE = 30.0


def shared_code_suffices(problem: Problem, sample: Block, model: SharedModel, tied: float) -> bool:
    """It is exact, or the matrix is large and its rows are long; and either way the noise is even."""
    needed, wide = ENTRIES_AN_ATOM * model.rank, problem.column_axis == 0
    shortest_row = problem.shape[1] if sample.present is None else sample.present.sum(axis=1).min()
    exact = model.noise < sample.step and (sample.present is None or problem.shape[1] >= needed)
    large = problem.matrix.size * max(model.rank / CHEAP_RANK, 1) ** 2 >= LARGE and shortest_row >= needed
    if not (exact or large) or tied > MAX_TIED:
        return False
    residual = sample.residual(model.left, model.right)
    fitted, present = (
        sample.values - residual,
        np.ones_like(residual) if sample.present is None else sample.present,
    )
    squares = (
        np.minimum(np.abs(residual), model.mixture.cutoff) ** 2 + (ROUNDING_DEVIATION * sample.step) ** 2
    ) * present
    rows_axis = int(wide)
    by_column = squares.sum(axis=rows_axis) / np.maximum(present.sum(axis=rows_axis), 1)
    stride = max(sample.count // NOISE_ENTRIES, 1)
    ranks = np.argsort(sample.observed(fitted)[::stride])
    in_order = sample.observed(squares)[::stride][ranks]
    by_level = np.array([part.mean() for part in np.array_split(in_order, min(LEVELS, len(in_order)))])
    sizes = np.abs(fitted).mean(axis=rows_axis)
    return bool(
        _alike(by_column**0.5, WIDE_EXCEPTIONS * (wide and large))
        and _alike(by_level**0.5)
        and sizes.max() <= ALIKE_SIZE * np.median(sizes)
    )


def _alike(deviations: np.ndarray, exceptions: float = 0) -> bool:
    factors = np.exp(np.abs(np.log(deviations / np.median(deviations))))
    return bool(np.mean(factors > ALIKE_NOISE) <= exceptions and factors.max() <= WIDE_NOISE)
