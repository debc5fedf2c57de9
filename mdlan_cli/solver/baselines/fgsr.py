"""`fgsr`: factor group-sparse regularisation in its Schatten-2/3 form (Fan, Ding, Chen and Udell)."""

import numpy as np

from ..problem import Problem, inverses
from ..result import MAX_ITERATIONS, Factors, History
from .alm import standard_weight
from .data import Data
from .operators import product_like, rms, spectral_norm

# Of the standard lambda, for Y scaled to a norm of about 1.
WEIGHT_FACTOR = 2.5
# lambda / mu, in typical entries.
THRESHOLD = 0.8
# The original holds mu constant throughout, and then rarely settles on noisy data.
STEADY_ITERATIONS = 200
RHO = 1.05
LEAST_WIDTH = 8


def solve(problem: Problem, rank: int | None, history: History) -> Factors:
    """Minimise sum |A_j| + |B|² / 2 + lambda |E|_1 subject to Y = A B' + E. Needless columns of A vanish."""
    data = Data.of(problem)
    rows, columns = problem.shape
    # The penalty is not homogeneous, so one lambda serves all sizes only at a common scale.
    scale = (rows * columns) ** 0.5
    values = data.values / scale
    weight = WEIGHT_FACTOR * standard_weight(data)
    mu = weight * scale / THRESHOLD
    shorter = min(rows, columns)
    width = rank or max(shorter // 4, min(shorter // 2, LEAST_WIDTH))
    start = data.start(width)
    left, right = start.weighted(start.strengths / scale).factors(2 / 3)
    sparse, multiplier = np.zeros_like(values), np.zeros_like(values)
    for iteration in range(MAX_ITERATIONS):
        # The multiplier is kept divided by mu.
        shifted = values + multiplier
        left, right = _factor_step(shifted - sparse, left, mu)
        low_rank = product_like(left, right, values)
        shifted -= low_rank
        sparse = data.shrunk(shifted, weight / mu)
        shifted -= sparse
        residual = rms(np.subtract(shifted, multiplier, out=multiplier)) * scale
        history.record(left.shape[1], residual)
        if converged := residual < problem.tolerance:
            break
        growth = 1.0 if iteration < STEADY_ITERATIONS else RHO
        multiplier = np.divide(shifted, growth, out=shifted)
        mu *= growth
    return data.answer(left * scale, right, converged, sparse * scale)


def _factor_step(target: np.ndarray, left: np.ndarray, mu: float) -> tuple[np.ndarray, np.ndarray]:
    """B by ridge regression, then one proximal gradient step on A."""
    right = (target.T @ left) @ inverses(left.T @ left + np.eye(left.shape[1], dtype=left.dtype) / mu)
    if not right.any():
        return left[:, :0], right[:, :0]
    curvature = 1.01 * spectral_norm(right) ** 2
    moved = left + (target @ right - left @ (right.T @ right)) / curvature
    norms = np.linalg.norm(moved, axis=0)
    kept = norms > 1 / (mu * curvature)
    return moved[:, kept] * (1 - 1 / (mu * curvature * norms[kept])), right[:, kept]
