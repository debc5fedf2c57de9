"""`subgm`: the subgradient method with geometrically falling steps (Li, Zhu, So and Vidal)."""

import numpy as np

from ..problem import Problem
from ..result import Factors, History
from .data import Data
from .operators import product_like

# Its steps shrink so slowly that it needs more of them than the other methods do.
MAX_ITERATIONS = 3000
DECAY = 0.99
# In mean magnitudes of Y.
FIRST_STRIDE = 0.5


def solve(problem: Problem, rank: int | None, history: History) -> Factors:
    """Minimise |Y - U V'|_1, until a step moves X by less than the precision of Y."""
    data = Data.of(problem)
    start = data.start(rank)
    left, right = start.factors(0.5)
    # `stride` is about how far a step can move an entry of X.
    stride = FIRST_STRIDE * float(np.abs(data.values).mean())
    for _ in range(MAX_ITERATIONS):
        fitted = product_like(left, right, data.values)
        signs = data.masked(np.sign(np.subtract(fitted, data.values, out=fitted)))
        left, right = left - signs @ _paced(right, stride), right - signs.T @ _paced(left, stride)
        stride *= DECAY
        history.record(start.rank, stride)
        if converged := stride < problem.tolerance:
            break
    return data.answer(left, right, converged)


def _paced(factor: np.ndarray, stride: float) -> np.ndarray:
    """Dividing by the squared spectral norm keeps the steps in proportion as the factors grow."""
    return factor * (stride / float(np.linalg.eigvalsh(factor.T @ factor).max(initial=1e-30)))
