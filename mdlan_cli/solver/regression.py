"""Robust regression on a small basis: of one set of values, or of many rows at once."""

from collections.abc import Iterable
from functools import cache
from itertools import accumulate, pairwise

import numpy as np

from .problem import Block, product

# The Cauchy weights' width in noise deviations. Wider is more efficient, narrower survives more outliers.
WIDTH = 1.6
# Elimination costs rank³ a row. Above this rank, a few steps of conjugate gradients are cheaper.
MAX_ELIMINATION_RANK = 9
# So many are taken.
GRADIENT_STEPS = 4
# In machine epsilons of the diagonal: the rounding error that elimination may leave in a pivot.
ROUNDING_RIDGE = 32

# With AVX-512, OpenBLAS multiplies a float32 matrix of five columns by a vector on stale memory, in lanes
# that it then drops. The product is right, but NumPy sees the flag. This decorates what makes such products.
thin_products = np.errstate(invalid="ignore")


def cauchy_weights(residual: np.ndarray, width: float, present: np.ndarray | None = None) -> np.ndarray:
    """1 / (1 + (residual / width)²), and 0 where data is missing. Overwrites `residual`."""
    with np.errstate(over="ignore"):
        weights = np.square(residual, out=residual)
    weights += width**2
    np.divide(width**2, weights, out=weights)
    if present is not None:
        weights *= present
    return weights


@thin_products
def robust_fit(
    basis: np.ndarray, values: np.ndarray, start: np.ndarray, widths: Iterable[float], ridge: np.ndarray
) -> np.ndarray:
    """The coefficients for which `basis @ coefficients` is near most of the `values`, whatever the rest are.

    `basis` is (points[, coordinates], terms), and `values` is (points[, coordinates or channels]). A point is
    weighted as a whole. `ridge` has a penalty for each term. Each of the `widths` is a round of reweighted
    least squares, with the weights of Geman and McClure (1987).
    """
    coefficients, rows = start, basis.reshape(-1, basis.shape[-1]) if basis.ndim > 2 else basis
    targets = values.reshape(len(rows), *start.shape[1:])
    for width in widths:
        squares = np.square(targets - rows @ coefficients).reshape(len(values), values[:1].size or 1)
        weights = (1 + squares.sum(axis=1) / width**2) ** -2
        weighted = rows.T * (np.repeat(weights, basis.shape[1]) if basis.ndim > 2 else weights)
        coefficients = np.linalg.solve(weighted @ rows + np.diag(ridge), weighted @ targets)
    return coefficients


def reweighted_fit(
    block: Block, start: np.ndarray, basis: np.ndarray, width: float, ridge: float | np.ndarray
) -> np.ndarray:
    """One step of iteratively reweighted least squares, from the coefficients `start`."""
    weights = cauchy_weights(block.residual(start, basis), width, block.present)
    return weighted_fit(block.values, weights, basis, ridge, start)


@thin_products
def weighted_fit(
    values: np.ndarray, weights: np.ndarray, basis: np.ndarray, ridge: float | np.ndarray, start: np.ndarray
) -> np.ndarray:
    """For each row y with weights w, the u that minimises sum(w (y - basis @ u)²) + sum(ridge u²)."""
    rank = basis.shape[1]
    ridges = np.full(rank, ridge, values.dtype) + 1e-20
    if rank > MAX_ELIMINATION_RANK:
        return _conjugate_gradients(values, weights, basis, ridges, start)
    first, second = triangle(rank)
    # The normal equations of all the rows are one product. Only the upper triangles are formed.
    normal = (basis.T[first] * basis.T[second]) @ weights.T
    upper = [normal[start:end] for start, end in pairwise(accumulate(range(rank, 0, -1), initial=0))]
    return _eliminate(upper, ridges, basis.T @ (weights * values).T).T


@cache
def triangle(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of a square matrix's upper triangle."""
    first, second = np.triu_indices(size)
    return first, second


def _eliminate(upper: list[np.ndarray], ridges: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Gaussian elimination on every system at once, in place. `upper[i][j]` is entry (i, i + j)."""
    # A row with fewer entries than atoms is singular, and its ridge must outweigh the rounding errors.
    floors = [
        ridge + ROUNDING_RIDGE * np.finfo(target.dtype).eps * row[0]
        for ridge, row in zip(ridges, upper, strict=True)
    ]
    for i, row in enumerate(upper):
        row[0] = np.maximum(row[0], 0) + floors[i]
        factors = row[1:] / row[0]
        for j, factor in enumerate(factors, 1):
            upper[i + j] -= factor * row[j:]
        target[i + 1 :] -= factors * target[i]
    for i, row in reversed(list(enumerate(upper))):
        target[i] -= (row[1:] * target[i + 1 :]).sum(axis=0)
        target[i] /= row[0]
    return target


def _conjugate_gradients(
    values: np.ndarray, weights: np.ndarray, basis: np.ndarray, ridges: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """Improve on `start` for every row at once, with the diagonal as the preconditioner."""
    tiny = np.finfo(values.dtype).tiny
    diagonal = weights @ basis**2 + ridges
    scratch = values - product(start, basis, np.empty_like(values))
    scratch *= weights
    fitted, descent = start.copy(), scratch @ basis - ridges * start
    direction, progress = np.zeros_like(fitted), np.ones(len(fitted), values.dtype)
    for _ in range(GRADIENT_STEPS):
        scaled = descent / diagonal
        before, progress = progress, np.einsum("ij,ij->i", descent, scaled)
        direction = scaled + (progress / (before + tiny))[:, None] * direction
        product(direction, basis, scratch)
        scratch *= weights
        curved = scratch @ basis + ridges * direction
        curvature = np.einsum("ij,ij->i", direction, curved)
        stride = (progress / np.where(curvature > tiny, curvature, np.inf))[:, None]
        fitted += stride * direction
        descent -= stride * curved
    return fitted
