"""How a matrix stood in its text file, and writing results in the same places."""

import csv
import io
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...formulas import as_text
from .numerals import is_number

ROWS_A_REPORT = 500

# Takes the share of the work that is done.
Progress = Callable[[float], object]


def unreported(share: float) -> None:
    pass


@dataclass(frozen=True)
class Layout:
    """How the matrix stood in its file.

    `rows` and `columns` are its places there, from 1. `header` and `labels` go by the file's column.
    `cells` has each row's text.
    """

    separator: str
    decimal: str
    rows: list[int]
    columns: list[int]
    header: dict[int, str]
    labels: dict[int, list[str]]
    cells: list[list[str]] = field(repr=False)

    @property
    def column_names(self) -> list[str]:
        return [self.header[place] for place in self.columns] if self.header else []

    @property
    def row_names(self) -> list[str]:
        """The first column of labels that tells all rows apart, or else all the labels together."""
        unique = (names for names in self.labels.values() if len(set(names)) == len(names))
        return next(
            unique, [" / ".join(filter(None, names)) for names in zip(*self.labels.values(), strict=True)]
        )

    def marks(self, gaps: np.ndarray) -> dict[str, int]:
        """What the cells at these `gaps` hold, and how often, commonest first."""
        rows, columns = (places.tolist() for places in np.nonzero(gaps))
        cells = (self.cells[row][self.columns[column] - 1] for row, column in zip(rows, columns, strict=True))
        return dict(Counter(cells).most_common())

    def csv(self, matrix: np.ndarray, progress: Progress = unreported) -> bytes:
        """A matrix of the same shape, under the same header and beside the same labels."""
        return self._table((map(self._numeral, values.tolist()) for values in matrix), progress)

    def filled(self, gaps: np.ndarray, fills: np.ndarray, progress: Progress = unreported) -> bytes:
        """The table with its numbers as they were written, and `fills` in its `gaps`. NaN is left empty."""

        def texts(index: int) -> Iterator[str]:
            row = [self.cells[index][place - 1] for place in self.columns]
            for column in np.flatnonzero(gaps[index]).tolist():
                row[column] = self._numeral(float(fills[index, column]))
            return iter(row)

        return self._table(map(texts, range(len(self.rows))), progress)

    def _numeral(self, value: float) -> str:
        return "" if math.isnan(value) else repr(value + 0.0).removesuffix(".0").replace(".", self.decimal)

    def _table(self, rows: Iterable[Iterator[str]], progress: Progress) -> bytes:
        text, places = io.StringIO(), sorted([*self.columns, *self.labels])
        table = csv.writer(text, delimiter=self.separator if self.separator in "\t;" else ",")
        if self.header:
            table.writerow(_label(self.header[place]) for place in places)
        for index, written in enumerate(rows):
            table.writerow(
                _label(self.labels[place][index]) if place in self.labels else next(written)
                for place in places
            )
            if index % ROWS_A_REPORT == 0:
                progress(index / len(self.rows))
        # Excel takes a file for UTF-8 only if it has the mark.
        return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _label(name: str) -> str:
    return name if is_number(name) else as_text(name)
