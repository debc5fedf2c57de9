"""`route`: low-rank recovery by robust outlier estimation (Guo and Lin)."""

import numpy as np

from ..problem import Problem, inverses
from ..result import MAX_ITERATIONS, Factors, History
from .data import Data
from .operators import product_like, rms

# For data from 0 to 1, where a residual beyond sqrt(2 BETA / ALPHA) is an outlier.
ALPHA, BETA, GAMMA = 12800.0, 1.0, 0.01
RHO = 1.1


def solve(problem: Problem, rank: int | None, history: History) -> Factors:
    """Minimise (|U|² + |V|²) / 2 + alpha sum w (Y - U V')² / 2 + beta sum (1 - w) - gamma entropy(w)."""
    data = Data.of(problem)
    white = data.white
    values = data.values / white
    left, right = (side / white**0.5 for side in data.start(rank).factors(0.5))
    identity = np.eye(left.shape[1], dtype=values.dtype)
    estimate, multiplier = product_like(left, right, values), np.zeros_like(values)
    confidence, mu = data.masked(np.ones_like(values)), 1.0
    for _ in range(MAX_ITERATIONS):
        # The multiplier is kept divided by mu.
        target = estimate + multiplier
        left = target @ (right @ inverses(identity / mu + right.T @ right))
        right = (target.T @ left) @ inverses(identity / mu + left.T @ left)
        low_rank = product_like(left, right, values)
        pull = confidence * (ALPHA / mu)
        estimate = (pull * values + low_rank - multiplier) / (pull + 1)
        # The logistic function, in a form that cannot overflow.
        confidence = data.masked(
            0.5 + 0.5 * np.tanh((BETA - ALPHA / 2 * (values - estimate) ** 2) / (2 * GAMMA))
        )
        gap = np.subtract(estimate, low_rank, out=low_rank)
        residual = rms(gap) * white
        history.record(left.shape[1], residual)
        if converged := residual < problem.tolerance:
            break
        multiplier += gap
        multiplier /= RHO
        mu *= RHO
    return data.answer(left * white, right, converged)
