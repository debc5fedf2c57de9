"""The outliers of a matrix, worst first: outliers.csv, and the head of it for the page."""

import csv
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ..formulas import as_text
from ..solver.decomposition import Decomposition

FIELDS = ("row", "column", "value", "expected", "score", "row_number", "column_number")
LISTED = 10
BATCH = 10_000


@dataclass(frozen=True)
class Axis:
    """Each row's or column's number, as a spreadsheet or MATLAB shows it, and its name if it has one."""

    numbers: Sequence[int]
    names: Sequence[str] = ()

    @property
    def titles(self) -> list[str | int]:
        return [self.name(index) or number for index, number in enumerate(self.numbers)]

    def name(self, index: int) -> str:
        return self.names[index] if self.names else ""

    def cell(self, index: int) -> str:
        name = self.name(index)
        return (name if _is_plain_number(name) else as_text(name)) or str(self.numbers[index])

    def caption(self, index: int) -> str:
        return f"{self.numbers[index]} ({name})" if (name := self.name(index)) else str(self.numbers[index])


class Outliers:
    def __init__(self, matrix: np.ndarray, result: Decomposition, rows: Axis, columns: Axis) -> None:
        self.parts, self.rows, self.columns = (matrix, result.expected, result.scores), rows, columns
        places = np.nonzero(result.sparse)
        order = np.argsort(-result.scores[places], kind="stable")
        self.places = places[0][order], places[1][order]

    def __len__(self) -> int:
        return len(self.places[0])

    def write(self, path: Path, progress: Callable[[float], object]) -> None:
        """`progress` gets the share that is done."""
        with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            table = csv.writer(file)
            table.writerow(FIELDS)
            for done, (row, column, value, expected, score) in enumerate(self._entries()):
                names = self.rows.cell(row), self.columns.cell(column)
                numbers = self.rows.numbers[row], self.columns.numbers[column]
                table.writerow([*names, value, _beside(expected, value, score), f"{score:.6g}", *numbers])
                if done % BATCH == 0:
                    progress(done / len(self))

    def worst(self) -> list[list[str]]:
        """A table with its header, or nothing if there is no outlier."""
        lines = [
            [
                self.rows.caption(row),
                self.columns.caption(column),
                _beside(value, expected, score),
                _beside(expected, value, score),
                f"{score:.3g}",
            ]
            for row, column, value, expected, score in islice(self._entries(), LISTED)
        ]
        return (
            [["Worst outliers: row, from 1", "Column", "Value", "Expected", "Score"], *lines] if lines else []
        )

    def _entries(self) -> Iterator[tuple[int, int, float, float, float]]:
        for start in range(0, len(self), BATCH):
            rows, columns = (places[start : start + BATCH] for places in self.places)
            figures = (part[rows, columns].tolist() for part in self.parts)
            yield from zip(rows.tolist(), columns.tolist(), *figures, strict=True)


def _beside(number: float, other: float, score: float) -> str:
    """With six digits, or enough to resolve the noise. The `other` is `score` deviations away."""
    resolved = abs(number) * score / (abs(other - number) or math.inf)
    digits = math.ceil(math.log10(resolved)) + 1 if 1 < resolved < math.inf else 0
    return f"{number:.{min(max(digits, 6), 15)}g}"


def _is_plain_number(name: str) -> bool:
    return name.removeprefix("-").replace(".", "", 1).isdecimal()
