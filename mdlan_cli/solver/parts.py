"""Forming X, E and the scores from factors whose columns share one noise level."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..parallel import each, serial_blas
from .codes.distributions import Magnitudes
from .codes.residuals import Mixture
from .codes.rows import row_scores_of
from .mdlan.sampling import ENLARGEMENT, SAMPLE_ROWS
from .mdlan.shared_rows import fit_rows
from .problem import LARGEST, ROUNDING_DEVIATION, SAMPLE_ENTRIES, Problem, principal_axes, product
from .result import Factors, History, Parts


@dataclass(frozen=True)
class Spread:
    """How the rows' coefficients are spread: `(left / size - mean) @ whitening` has unit covariance."""

    size: float
    mean: np.ndarray
    whitening: np.ndarray

    @classmethod
    def of(cls, left: np.ndarray, rounding: float) -> Self:
        sample = _sample_of(left)
        size = float(np.abs(sample).max(initial=0)) or 1.0
        mean = (sample / size).mean(axis=0)
        _, strengths, axes = np.linalg.svd((sample / size - mean) / len(sample) ** 0.5, full_matrices=False)
        # A coefficient that all rows share, as an offset's, tells none apart.
        varying = strengths > rounding
        return cls(size, mean, axes[varying].T / strengths[varying])

    def deviates(self, left: np.ndarray) -> np.ndarray:
        return (left / self.size - self.mean) @ self.whitening


def _sample_of(left: np.ndarray) -> np.ndarray:
    return left[:: max(len(left) // (ENLARGEMENT * SAMPLE_ROWS), 1)].astype(np.float64)


def parts_of(problem: Problem, factors: Factors, spread: Spread | None = None) -> Parts:
    """`spread` is that of the fitted rows, where these are new ones."""
    low_rank = np.empty_like(problem.matrix, problem.dtype)
    sparse = np.empty_like(low_rank) if factors.sparse is None else factors.sparse
    scores = np.empty_like(low_rank, np.float32)
    noise = max(factors.noise, ROUNDING_DEVIATION * problem.precision)
    wide = problem.column_axis == 0

    def fill(rows: slice) -> np.ndarray:
        product(factors.left[rows], factors.right, low_rank[rows])
        scratch = sparse[rows] if factors.sparse is None else None
        residual = np.subtract(problem.matrix[rows], low_rank[rows], out=scratch)
        if problem.observed is not None:
            residual[~problem.observed[rows]] = 0
        with np.errstate(over="ignore"):
            sizes = np.divide(residual, noise, out=scores[rows])
        np.clip(np.abs(sizes, out=sizes), 0, LARGEST, out=sizes)
        if factors.sparse is None:
            residual *= sizes > factors.cutoff / noise
        return np.einsum("ij,ij->j" if wide else "ij,ij->i", sizes, sizes)

    with serial_blas():
        energies = each(fill, problem.blocks())
    # The user's rows are the problem's columns if the table is wide.
    axis = 0 if wide else 1
    counts = problem.shape[axis] if problem.observed is None else problem.observed.sum(axis=axis)
    squares = np.sum(energies, axis=0) if wide else np.concatenate(energies)
    left, right = (factors.right, factors.left) if wide else (factors.left, factors.right)
    if wide:
        low_rank, sparse, scores = low_rank.T, sparse.T, scores.T
    row_scores = row_scores_of(squares, counts, (spread or Spread.of(left, problem.rounding)).deviates(left))
    column_noise = np.full(problem.shape[axis], factors.noise)
    return Parts(left, right, low_rank, low_rank, sparse, scores, row_scores, column_noise)


@dataclass(frozen=True)
class SharedBasis:
    """A fit with one noise level. `mixture` is in `unit`s, and `scatter` has the second moments of `left`."""

    right: np.ndarray
    scatter: np.ndarray
    mixture: Mixture
    unit: float
    step: float
    spread: Spread
    has_offsets: bool = False

    @classmethod
    def of(cls, problem: Problem, factors: Factors, parts: Parts) -> Self:
        if factors.outliers:
            scale, share = factors.outliers
            mixture = Mixture(factors.noise / problem.unit, scale / problem.unit, share)
        else:
            rows = slice(None, None, max(problem.matrix.size // SAMPLE_ENTRIES, 1))
            block = problem.block(rows)
            residual = block.observed(block.residual(factors.left[rows] / problem.unit, factors.right))
            mixture = Mixture.fit(Magnitudes.of(np.append(residual, block.step)), block.step)
        left = _sample_of(parts.left)
        scatter = np.linalg.qr(left, "r") / len(left) ** 0.5
        return cls(
            parts.right, scatter, mixture, problem.unit, problem.step, Spread.of(left, problem.rounding)
        )

    def split(self, problem: Problem, history: History) -> Parts:
        problem = replace(problem, unit=self.unit, step=self.step)
        _, strengths, axes = principal_axes(self.scatter, self.right.astype(np.float64))
        fitted = fit_rows(problem, axes.astype(problem.dtype), (strengths / self.unit) ** 2, self.mixture)
        left = (fitted @ np.linalg.pinv(self.right.T @ axes) * self.unit).astype(problem.dtype)
        noise, cutoff = self.mixture.noise * self.unit, self.mixture.cutoff * self.unit
        factors = Factors(left, self.right.astype(problem.dtype), noise, cutoff, {}, True)
        return parts_of(problem, factors, self.spread)
