"""Where the per-column code looks for its next atoms."""

import numpy as np

from ..codes.columns import Verdict
from ..codes.units import WIDEST

# A start takes at most this many atoms from the values themselves.
MAX_AT_ONCE = 24
# How much stronger than the strongest atom of pure noise an atom must be, to stand out.
STANDING_OUT = 1.2


def residual_atoms(verdict: Verdict, count: int) -> np.ndarray:
    """The leading atoms of the residual, which is weighted so that outliers do not lead."""
    precision = verdict.trust / verdict.forecast.variance
    pull = precision * verdict.residual
    information = np.maximum((pull**2).mean(axis=0), 0.1 * precision.mean(axis=0)) + 1e-12
    _, strengths, directions = _leading(pull / np.sqrt(information * len(pull)), count)
    # Noise alone has a strength of 1. A weak atom starts as if it just stood out, or it would hardly grow.
    return directions * np.sqrt((np.maximum(strengths, STANDING_OUT) ** 2 - 1) / information[:, None])


def plain_atoms(values: np.ndarray, present: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and atoms that stand out in the values themselves, with none taken for an outlier."""
    rows, columns = values.shape
    counts = np.maximum(present.sum(axis=0), 1)
    clipped = np.clip(values, -WIDEST, WIDEST)
    clipped = (clipped - clipped.sum(axis=0) / counts) * present
    clipped /= np.linalg.norm(clipped, axis=0) + 1e-12
    patterns, strengths, _ = _leading(clipped, min(most, MAX_AT_ONCE))
    patterns = patterns[:, strengths > STANDING_OUT * (1 + (columns / rows) ** 0.5)]
    # The patterns come from clipped values, but their sizes must reach the values that were clipped.
    ordered = np.sort(np.abs(values), axis=0)
    far = np.count_nonzero(ordered > WIDEST, axis=0)
    limits = 2 * ordered[rows - 1 - far // 2, np.arange(columns)]
    sizes = np.clip(values, -limits, limits)
    offsets = sizes.sum(axis=0) / counts
    atoms = ((sizes - offsets) * present).T @ patterns
    return offsets, atoms * (rows**0.5 / counts[:, None])


def _leading(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A partial SVD. Its random start is on the rows' side, so the columns' order cannot matter."""
    axes = np.random.default_rng(0).standard_normal((len(matrix), min(count + 4, *matrix.shape)))
    for _ in range(4):
        axes = np.linalg.qr(matrix @ (matrix.T @ axes))[0]
    right, strengths, turn = np.linalg.svd(matrix.T @ axes, full_matrices=False)
    return axes @ turn[:count].T, strengths[:count], right[:, :count]
