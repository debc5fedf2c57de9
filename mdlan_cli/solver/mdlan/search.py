"""`mdlan`, the default solver: the code and the rank whose whole description, noise included, is shortest."""

import numpy as np

from ..problem import Problem
from ..result import Factors, History
from .ranks import CLIFF, chosen, search_ranks
from .sampling import sampled_rows
from .shared_fit import SharedFit
from .shared_rows import shared_factors


def solve(problem: Problem, rank: int | None, history: History) -> Factors:
    """Choose the code, the rank and the right factor on a sample of rows, then fit every row to them."""
    rng = np.random.default_rng(0)
    rows = sampled_rows(problem, rank or 0, rng)
    if problem.column_axis is None:
        models = search_ranks(SharedFit(problem.block(rows), history, rng), rank)
        return shared_factors(problem, models, chosen(models, rank))
    # Pictures never need it, and start sooner without.
    from .code_choice import solve_table

    return solve_table(problem, rows, rank, history, rng)


def may_undercut(problem: Problem, start: Factors, length: float) -> bool:
    """Whether `solve` might describe these pictures in under `length`, judged in a fraction of its time.

    The atoms of `start` are refitted, and then doubled. Each atom saves less than the one before, so all
    further ones are taken to save at most twice what those did. That fails where the outliers are so far
    above the noise that new atoms cannot see them.
    """
    rng = np.random.default_rng(0)
    rows = sampled_rows(problem, start.rank, rng)
    fit = SharedFit(problem.block(rows), History(), rng)
    if not 0 < 2 * start.rank <= fit.max_rank:
        return True
    first = fit.adopted(start.left[rows] / problem.unit, start.right)
    if first.mixture.outlier_scale > CLIFF**2 * first.noise:
        return True
    saving = max(first.length - fit.grown(first, start.rank).length, 0)
    return first.length - 3 * saving < length
