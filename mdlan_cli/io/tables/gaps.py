"""The marks that a user names for gaps, beside the usual ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .numerals import number, plain


@dataclass(frozen=True)
class GapMarks:
    """`texts` match a cell as it is written, in any case. `values` match a number however it is spelled."""

    texts: frozenset[str]
    values: tuple[float, ...]

    @classmethod
    def of(cls, marks: Sequence[str], decimal: str = ".") -> Self:
        # A mark is typed with the file's decimal mark or with the user's own.
        values = {mark: _first_number(mark, decimal + ".,") for mark in marks}
        return cls(
            frozenset(plain(mark) for mark, value in values.items() if value is None),
            tuple(value for value in values.values() if value is not None),
        )

    def blanked(self, row: list[str]) -> list[str]:
        return ["" if plain(cell) in self.texts else cell for cell in row] if self.texts else row

    def among(self, values: np.ndarray) -> np.ndarray:
        """Where `values` hold a mark, as far as their type can tell."""
        with np.errstate(over="ignore"):
            return np.isin(values, np.array(self.values, values.dtype if values.dtype.kind == "f" else float))


def _first_number(text: str, decimals: str) -> float | None:
    return next((value for decimal in decimals if (value := number(text, decimal)) is not None), None)


def unmatched(marks: Sequence[str], written: Iterable[str], decimal: str) -> list[str]:
    """The marks that stand for none of the gaps which were `written` so."""
    cells = {plain(cell) for cell in written}
    values = np.array([number(cell, decimal) for cell in cells], float)
    return [
        mark
        for mark in marks
        if plain(mark) not in cells and not GapMarks.of([mark], decimal).among(values).any()
    ]
