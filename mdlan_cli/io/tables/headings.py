"""Telling a header of numbers, such as years, from a row of data."""

import re
from collections.abc import Iterable

import numpy as np

from .numerals import is_number

_YEAR = re.compile(r"(1[6-9]\d\d|2[01]\d\d)(?:[.,]0)?")


def column_years(row: list[str]) -> dict[int, int]:
    """The years in a row, by their column."""
    return {column: int(year[1]) for column, cell in enumerate(row) if (year := _YEAR.fullmatch(cell))}


def is_of_years(row: list[str], below: Iterable[list[str]]) -> bool:
    """All its numbers are years, distinct and side by side, and those under them are of another kind."""
    years = column_years(row)
    steps = np.diff(list(years.values()))
    if len(years) < 2 or max(years) - min(years) >= len(years) or sum(map(is_number, row)) > len(years):
        return False
    in_order = (steps > 0).all() or (steps < 0).all()
    if not in_order and len(set(years.values())) < len(years):
        return False
    values = [cell for other in below for cell in other[min(years) : max(years) + 1] if is_number(cell)]
    alike = sum(bool(_YEAR.fullmatch(cell)) for cell in values) / max(len(values), 1)
    # A few measurements may well be in order by chance, but hardly in even steps.
    is_telling = len(years) > 4 or (len(years) > 2 and in_even_steps(np.array(list(years.values()))))
    return alike < 0.5 if in_order and is_telling else not alike


def in_even_steps(values: np.ndarray) -> bool:
    if len(values) < 2 or not np.isfinite(values).all():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values)
        return bool(steps[0] and np.allclose(steps, steps[0], atol=0))
