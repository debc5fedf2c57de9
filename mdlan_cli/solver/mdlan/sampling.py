"""Which rows the search looks at."""

import numpy as np

from ...parallel import each
from ..problem import SAMPLE_ENTRIES, Problem

# This many rows stand for a tall matrix.
SAMPLE_ROWS = 768
# A per-column code has more to learn, so its last fit takes this many times the sample.
ENLARGEMENT = 4


def sampled_rows(problem: Problem, rank: int, rng: np.random.Generator) -> np.ndarray:
    """All the rows of a small matrix, or enough random rows of a large one to show every column."""
    rows, columns = problem.shape
    wanted = max(SAMPLE_ROWS, SAMPLE_ENTRIES // columns, 4 * rank)
    if problem.observed is not None:
        wanted = int(wanted * problem.observed.size / np.count_nonzero(problem.observed))

    def draw(among: np.ndarray) -> np.ndarray:
        return among if len(among) <= 2 * wanted else np.sort(rng.choice(among, wanted, replace=False))

    sample = draw(np.arange(rows))
    if problem.block(sample).values.any(axis=1).all():
        return sample
    # Empty rows fit every model exactly, and would pass for a noise level of zero.
    filled = np.concatenate(each(lambda part: problem.block(part).values.any(axis=1), problem.blocks()))
    return draw(np.flatnonzero(filled)) if filled.sum() > max(rank, 1) else sample


def more_rows(problem: Problem, sample: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The sample, and other rows that are not empty."""
    rows = problem.shape[0]
    others = rng.choice(rows, min(rows, ENLARGEMENT * len(sample)), replace=False)
    return np.union1d(sample, others[problem.block(others).values.any(axis=1)])
