"""Bringing a fit that was made on log scales back to the user's units."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...parallel import each
from ..codes.scales import LogScales
from ..problem import SAMPLE_ENTRIES, Problem, product
from ..result import History, Parts
from .column_rows import ColumnBasis
from .sampling import SAMPLE_ROWS


@dataclass(frozen=True)
class LogBasis:
    """The fit is `coded`, and is curved in the user's units. X is its nearest flat stand-in of the same rank.

    That is `offsets` plus a mix of the orthonormal `axes`, with each column measured in its `deviations`.
    """

    scales: LogScales
    coded: ColumnBasis
    offsets: np.ndarray
    deviations: np.ndarray
    axes: np.ndarray

    @classmethod
    def fitted(
        cls, scales: LogScales, coded: ColumnBasis, problem: Problem, history: History
    ) -> tuple[Self, Parts]:
        """The basis, and the parts of the table that it was fitted to."""
        parts = coded.split(coded_problem(problem, scales), history)
        stride = max(problem.shape[0] // max(SAMPLE_ROWS, SAMPLE_ENTRIES // problem.shape[1]), 1)
        sample = scales.decoded(parts.low_rank[::stride].astype(np.float64))
        # Squares of the user's values could overflow.
        sizes = np.abs(sample).max(axis=0) + np.finfo(float).tiny
        sample /= sizes
        offsets, deviations = sample.mean(axis=0), sample.std(axis=0) + problem.rounding
        axes = np.linalg.svd((sample - offsets) / deviations, full_matrices=False)[2][: coded.rank - 1].T
        basis = cls(scales, coded, offsets * sizes, deviations * sizes, axes)
        return basis, basis._decoded(problem, parts)

    @property
    def has_offsets(self) -> bool:
        return True

    def split(self, problem: Problem, history: History) -> Parts:
        return self._decoded(problem, self.coded.split(coded_problem(problem, self.scales), history))

    def _decoded(self, problem: Problem, parts: Parts) -> Parts:
        """Overwrites `parts`."""
        left, expected, sparse = parts.left, parts.low_rank, parts.sparse
        right = np.column_stack([self.offsets, self.axes * self.deviations[:, None]]).astype(left.dtype)
        low_rank, largest = np.empty_like(expected), np.finfo(expected.dtype).max

        def decode(rows: slice) -> None:
            expected[rows] = np.clip(
                self.scales.decoded(expected[rows].astype(np.float64)), -largest, largest
            )
            left[rows, 1:] = (expected[rows] - self.offsets) / self.deviations @ self.axes
            product(left[rows], right, low_rank[rows])
            sparse[rows] = np.where(sparse[rows], problem.values(rows) - low_rank[rows], 0)

        each(decode, problem.blocks())
        noise = parts.column_noise * self.scales.slopes(self.coded.code.units.centre)
        return parts._replace(right=right, low_rank=low_rank, expected=expected, column_noise=noise)


def coded_problem(problem: Problem, scales: LogScales) -> Problem:
    """`problem` has the table's rows as rows."""
    matrix = np.empty(problem.shape)
    for rows in problem.blocks():
        matrix[rows] = scales.coded(problem.values(rows))
    return replace(problem, matrix=matrix)
