"""The code for the support of E, when outliers come as regions."""

from dataclasses import replace

import numpy as np

from ..problem import Problem, product
from ..result import Factors

PRICED_ROWS = 1000


def support_length(support: np.ndarray) -> float:
    """Nats for a (frames, rows, columns) support, each flag coded given its north, west and last frame."""
    flags = np.pad(support, ((1, 0), (1, 0), (1, 0))).view(np.uint8)
    cases = flags[1:, 1:, 1:] + 2 * flags[1:, :-1, 1:] + 4 * flags[1:, 1:, :-1] + 8 * flags[:-1, 1:, 1:]
    counts = np.bincount(cases.ravel(), minlength=16).reshape(8, 2)
    chances = (counts + 0.5) / (counts.sum(axis=1, keepdims=True) + 1)
    return float(-(counts * np.log(chances)).sum())


def with_outliers(factors: Factors, problem: Problem, observed: np.ndarray) -> Factors:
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
