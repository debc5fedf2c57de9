"""Rows that a table lists more than once. They are fitted once, since a copy is no further evidence."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .mdlan.sampling import ENLARGEMENT, SAMPLE_ROWS
from .problem import SAMPLE_ENTRIES
from .result import Parts

# Columns depend on each other, so only this many of a row's values count as independent evidence.
TELLING_VALUES = 3


@dataclass(frozen=True)
class Repeats:
    """The distinct rows, with NaN where every copy has a gap, and each given row's place among them."""

    distinct: np.ndarray
    places: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray, present: np.ndarray | None) -> Self | None:
        """None if no row is repeated, or if the table is so long that copies hardly meet in a sample."""
        if len(matrix) > 2 * ENLARGEMENT * SAMPLE_ROWS:
            return None
        probed = np.s_[:, :: max(matrix.size // SAMPLE_ENTRIES, 1)]
        probe = matrix[probed] if present is None else np.where(present[probed], matrix[probed], np.nan)
        if not (pairs := _likely_copies(probe)):
            return None
        merged = matrix.copy() if present is None else np.where(present, matrix, np.nan)
        firsts = np.arange(len(matrix))
        for row, earlier in pairs:
            first, values = merged[firsts[earlier]], merged[row]
            gaps = np.isnan(first)
            if firsts[row] == row and ((first == values) | gaps | np.isnan(values)).all():
                first[gaps], firsts[row] = values[gaps], firsts[earlier]
        kept, places = np.unique(firsts, return_inverse=True)
        return cls(merged[kept], places) if len(kept) < len(matrix) else None

    def spread(self, parts: Parts, present: np.ndarray | None) -> Parts:
        """The parts of all rows, from those of the distinct ones."""
        low_rank, sparse, scores = (
            part[self.places] for part in (parts.low_rank, parts.sparse, parts.scores)
        )
        if present is not None:
            sparse[~present] = scores[~present] = 0
        return parts._replace(
            left=parts.left[self.places],
            low_rank=low_rank,
            expected=low_rank if parts.expected is parts.low_rank else parts.expected[self.places],
            sparse=sparse,
            scores=scores,
            row_scores=parts.row_scores[self.places],
        )


def _likely_copies(values: np.ndarray) -> list[tuple[int, int]]:
    """(row, earlier row) that share values so rare that no two rows of the table should by chance.

    Ratings or counts repeat whole rows by chance, and those rows are evidence like any other.
    """
    rows, columns = values.shape
    counts, firsts = np.empty((2, rows, columns), int)
    for column in range(columns):
        _, first, kinds, count = np.unique(
            values[:, column], return_index=True, return_inverse=True, return_counts=True, equal_nan=False
        )
        counts[:, column], firsts[:, column] = count[kinds], first[kinds]
    each_row, pairs = np.arange(rows), set()
    rarest = np.argsort(np.where(firsts < each_row[:, None], counts, rows), axis=1, kind="stable")
    for column in rarest[:, :TELLING_VALUES].T:
        earlier = firsts[each_row, column]
        chances = np.sort(np.where(values == values[earlier], counts / rows, 1), axis=1)
        differ = ((values < values[earlier]) | (values > values[earlier])).any(axis=1)
        telling = chances[:, :TELLING_VALUES].prod(axis=1) * rows**2 / 2 < 1
        copies = np.flatnonzero(telling & ~differ & (earlier < each_row))
        pairs |= set(zip(copies.tolist(), earlier[copies].tolist(), strict=True))
    return sorted(pairs)
