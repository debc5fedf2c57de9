"""The matrix as the solvers see it: free of units, and read one block of rows at a time."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..errors import InputError
from ..parallel import row_blocks

# This many entries stand for a large matrix.
SAMPLE_ENTRIES = 40_000
# This many are enough to measure one noise level.
NOISE_ENTRIES = 20_000
# A block of this many entries stays in the cache, even through a step with some twenty temporaries.
CACHED_ENTRIES = 50_000
# In units. Larger values, such as no-data sentinels, are outliers anyway and would overflow when squared.
LARGEST = 1e12
# That of the error in rounding to a step of 1.
ROUNDING_DEVIATION = 12**-0.5
# Sums of values beyond this could overflow, and those below its inverse have lost their digits.
FLOAT_RANGE = 1e303


@dataclass(frozen=True)
class Block:
    """Rows of Y / unit, at precision `step`. `present` is 1 or 0 an entry, or None if none is missing."""

    values: np.ndarray
    step: float
    present: np.ndarray | None = None

    @property
    def count(self) -> int:
        """How many entries are present."""
        return self.values.size if self.present is None else int(np.count_nonzero(self.present))

    def transposed(self) -> "Block":
        return Block(self.values.T, self.step, None if self.present is None else self.present.T)

    def take(self, rows: np.ndarray) -> "Block":
        return Block(self.values[rows], self.step, None if self.present is None else self.present[rows])

    def observed(self, entries: np.ndarray) -> np.ndarray:
        """Those of `entries`, an array shaped like the block, that stand where data is present."""
        return entries.ravel() if self.present is None else entries[self.present > 0]

    def residual(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """values - left @ right.T, which means nothing at the missing entries."""
        fitted = product(left, right, np.empty_like(self.values))
        return np.subtract(self.values, fitted, out=fitted)


def product(left: np.ndarray, right: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """left @ right.T"""
    if right.shape[1] == 1:
        # NumPy bypasses BLAS for an inner size of one, at ten times the cost.
        left, right = (np.hstack([factor, np.zeros_like(factor)]) for factor in (left, right))
    if out is not None and out.strides[0] < out.strides[1]:
        return np.matmul(right, left.T, out=out.T).T
    return np.matmul(left, right.T, out=out)


def principal_axes(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The SVD of left @ right.T as (u, singular values, v), without forming the product."""
    (left_axes, left_mix), (right_axes, right_mix) = np.linalg.qr(left), np.linalg.qr(right)
    u, strengths, vt = np.linalg.svd(left_mix @ right_mix.T)
    return left_axes @ u, strengths, right_axes @ vt.T


def inverses(matrices: np.ndarray) -> np.ndarray:
    """Of matrices that a ridge keeps regular, unless rounding swallows it."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(matrices)


def quantile(values: np.ndarray, share: float) -> float:
    """The nearest value. NumPy's own would first import its masked arrays, which outlasts a small fit."""
    place = round(share * (values.size - 1))
    return float(np.partition(values, place, axis=None)[place])


@dataclass(frozen=True)
class Problem:
    """Y, never copied or changed, with what the solvers need to know about it.

    `unit` is a typical magnitude of Y, and `step` the precision of its entries in that unit.
    `column_axis` is the axis along which a table's columns lie, each perhaps in its own unit. It is None
    where all entries are known to share one, as in pictures.
    """

    matrix: np.ndarray
    observed: np.ndarray | None
    frame_shape: tuple[int, ...] | None
    dtype: np.dtype
    unit: float
    step: float
    column_axis: int | None = None

    @classmethod
    def of(
        cls,
        matrix: np.ndarray,
        observed: np.ndarray | None = None,
        frame_shape: tuple[int, ...] | None = None,
        column_axis: int | None = None,
    ) -> Self:
        """`matrix` must be finite wherever it is observed."""
        dtype = np.dtype(np.float32 if np.can_cast(matrix.dtype, np.float32) else np.float64)
        probe = _probe(matrix, observed)
        unit = quantile(np.abs(probe[probe != 0]), 0.5) if probe.any() else 1.0
        if not 1 / FLOAT_RANGE < unit < FLOAT_RANGE:
            raise InputError(
                f"The values are of the order of {unit:.0e}, at the very limit of floating point. "
                "Give them in another unit."
            )
        if unit * LARGEST > float(np.finfo(np.float32).max):
            dtype = np.dtype(np.float64)
        step = _precision(np.clip(probe, -LARGEST * unit, LARGEST * unit) / unit, dtype)
        return cls(matrix, observed, frame_shape, dtype, unit, step, column_axis)

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape[0], self.matrix.shape[1]

    @property
    def precision(self) -> float:
        """`step` in the units of Y."""
        return self.step * self.unit

    @property
    def rounding(self) -> float:
        return _rounding(self.dtype)

    @property
    def tolerance(self) -> float:
        """An rms of Y - X - E to stop at: Y = X + E need hold no more exactly than Y was measured."""
        return ROUNDING_DEVIATION * self.step / 3

    def transposed(self) -> Self:
        observed = None if self.observed is None else self.observed.T
        axis = None if self.column_axis is None else 1 - self.column_axis
        return replace(self, matrix=self.matrix.T, observed=observed, column_axis=axis)

    def values(self, rows: slice | np.ndarray) -> np.ndarray:
        """Rows in the units of Y, in float64, with NaN where missing."""
        values = self.matrix[rows].astype(np.float64, order="C")
        np.clip(values, -FLOAT_RANGE, FLOAT_RANGE, out=values)
        if self.observed is not None:
            values[~self.observed[rows]] = np.nan
        return values

    def blocks(self) -> list[slice]:
        return row_blocks(*self.shape)

    def block(self, rows: slice | np.ndarray) -> Block:
        """In the matrix's own memory order: a stack of frames is a transposed Y, and reordering is slow."""
        with np.errstate(over="ignore"):
            values = np.divide(self.matrix[rows], self.unit, dtype=self.dtype)
        if self.matrix.dtype.kind == "f":
            np.clip(values, -LARGEST, LARGEST, out=values)
        if self.observed is None:
            return Block(values, self.step)
        observed, present = self.observed[rows], np.empty_like(values)
        present[:] = observed
        np.copyto(values, 0, where=~observed)
        return Block(values, self.step, present)


def _probe(matrix: np.ndarray, observed: np.ndarray | None) -> np.ndarray:
    """Some observed entries, with a nonzero one among them if the matrix has any."""
    if matrix.size > SAMPLE_ENTRIES:
        where = np.unravel_index(
            np.random.default_rng(0).integers(matrix.size, size=SAMPLE_ENTRIES), matrix.shape
        )
        probe = matrix[where] if observed is None else matrix[where][observed[where]]
        if probe.any():
            return probe.astype(np.float64)
        nonzero = matrix != 0
        return matrix[nonzero if observed is None else nonzero & observed].astype(np.float64)
    return (matrix.ravel() if observed is None else matrix[observed]).astype(np.float64)


def _precision(values: np.ndarray, dtype: np.dtype) -> float:
    """The quantisation step, read from the gaps between values so that units do not matter.

    A handful of distinct values is no sign of a coarse sensor, so at least 8 bits are assumed.
    """
    gaps = np.diff(np.sort(values))
    gap = min(gaps[gaps > 0].min(), gaps.sum() / 255) if gaps.any() else 0
    return max(float(gap), _rounding(dtype))


def _rounding(dtype: np.dtype) -> float:
    """Float64 data has often been through float32, and rounding error is not worth an atom."""
    return 2e-5 if dtype == np.float32 else 1e-6
