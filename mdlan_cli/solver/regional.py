"""The rank for a stack whose outliers come as regions.

Y is described as a support, the entries inside it as outliers, and the rest as atoms and noise. An atom
saves nothing inside the support, so the rank rises only for what lies outside: light, and not people.
"""

from dataclasses import replace

import numpy as np

from .api import factorize
from .field import support_length
from .problem import Problem, product
from .result import Factors, History

PRICED_ROWS = 1000


def factorize_outside(
    frames: np.ndarray, support: np.ndarray, method: str, rank: int | None, history: History
) -> Factors:
    """`support` has one flag a pixel and frame. The channels are stacked, so they share one right factor."""
    observed = None
    if support.any():
        visible = np.empty(frames.shape, bool)
        for channel in np.moveaxis(visible.reshape(*support.shape, -1), -1, 0):
            np.logical_not(support, out=channel)
        observed = visible.reshape(len(frames), -1).T
    problem = Problem.of(frames.reshape(len(frames), -1).T, observed, frames.shape[1:])
    factors = factorize(problem, method, rank, history)
    return factors if observed is None or method != "mdlan" else _with_outliers(factors, problem, observed)


def _with_outliers(factors: Factors, problem: Problem, observed: np.ndarray) -> Factors:
    """Code lengths that count the entries inside the support, under one Laplacian."""
    rows = slice(None, None, max(len(observed) // PRICED_ROWS, 1))
    outliers = (problem.matrix[rows] - product(factors.left[rows], factors.right))[~observed[rows]]
    scale = np.abs(outliers).sum() / max(outliers.size, 1) / (problem.unit * problem.step)
    share, each = outliers.size / observed[rows].size, float(np.log(2 * np.e * scale + 1))
    lengths = {rank: (1 - share) * nats + share * each for rank, nats in factors.code_lengths.items()}
    return replace(factors, code_lengths=lengths)


def whole_lengths(factors: Factors, support: np.ndarray) -> dict[int, float]:
    """Nats an entry at each rank, with the support's own code. It may be at a coarser size than Y."""
    regions = support_length(support) / (len(factors.left) * len(factors.right))
    return {rank: nats + regions for rank, nats in factors.code_lengths.items()}
