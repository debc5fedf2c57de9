"""`mdlan`, the default solver: the code and the rank whose whole description, noise included, is shortest."""

import numpy as np

from ..problem import Problem
from ..result import Factors, History
from .ranks import chosen, search_ranks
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
