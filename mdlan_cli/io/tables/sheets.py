"""Finding the matrix among a spreadsheet's titles, header and labels, and writing one back among them."""

import csv
import io
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formulas import as_text
from .delimited import Cells, read_cells
from .headings import column_years, in_even_steps, is_of_years
from .numerals import is_number, number, numbers

MAX_TITLE_ROWS = 20
# A title or a footnote fills at most this many cells, as in "Year,2024".
TITLE_CELLS = 2
TOTALS = ("total", "totals", "grand total", "sum")
# A first column of this name holds no measurements, even where it holds numbers.
KEY_NAMES = ("id", "index", "unnamed: 0", "date", "time", "timestamp", "year")
# These do so only after another column of labels.
LATER_KEY_NAMES = (*KEY_NAMES, "code", "month", "day")
SHOWN_CHARACTERS = 40
ROWS_A_REPORT = 500

Rows = dict[int, list[str]]
# Takes the share of the work that is done.
Progress = Callable[[float], object]


def unreported(share: float) -> None:
    pass


@dataclass(frozen=True)
class Hints:
    """What the user says of a text file; None leaves it to be found out."""

    header: bool | None = None
    labels: bool | None = None
    decimal: str | None = None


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

    def csv(self, matrix: np.ndarray, progress: Progress = unreported) -> bytes:
        """A matrix of the same shape, under the same header and beside the same labels."""
        return self._table((map(self._numeral, values.tolist()) for values in matrix), progress)

    def filled(self, gaps: np.ndarray, fills: np.ndarray, progress: Progress = unreported) -> bytes:
        """The table with its numbers as they were written, and `fills` in its `gaps`."""

        def texts(index: int) -> Iterator[str]:
            row = [self.cells[index][place - 1] for place in self.columns]
            for column in np.flatnonzero(gaps[index]).tolist():
                row[column] = self._numeral(float(fills[index, column]))
            return iter(row)

        return self._table(map(texts, range(len(self.rows))), progress)

    def _numeral(self, value: float) -> str:
        return repr(value + 0.0).removesuffix(".0").replace(".", self.decimal)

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


def read_sheet(
    path: Path, hints: Hints, progress: Progress = unreported
) -> tuple[np.ndarray, Layout, list[str]]:
    """The matrix, with NaN for empty cells; its layout; and a note on each guess that could be wrong."""
    cells = read_cells(path, hints.decimal)
    sheet = _Sheet(path, cells, hints, progress)
    return sheet.values[:, sheet.numeric], sheet.layout(), sheet.notes


class _Sheet:
    """The file's body as `values`, with `text` marking the cells that hold no number."""

    def __init__(self, path: Path, cells: Cells, hints: Hints, progress: Progress) -> None:
        self.path, self.cells, self.notes = path, cells, list(cells.notes)
        self.rows = dict(cells.rows)
        if not any(is_number(cell) for row in self.rows.values() for cell in row):
            raise InputError(f"{path} holds no numbers. Give a matrix, with one row on each line.")
        # Under a header of years, the columns before this one are labels, even if they hold numbers.
        self.first_year = 0
        self.header = self._take_titles(hints.header)
        self._drop_footer()
        self._parse(progress)
        if hints.header or (hints.header is None and self._starts_with_numeric_header()):
            self._take_header_row()
        self.labelled = self._label_columns(hints.labels)
        named = np.array([bool(name) for name in self.header] or [False] * len(self.labelled))
        filled = [any(row[column] for row in self.rows.values()) for column in range(len(named))]
        self.numeric = ~self.labelled & (named | filled)
        self._refuse_bad_cells()
        self._note_gaps()

    def layout(self) -> Layout:
        columns = (np.flatnonzero(self.numeric) + 1).tolist()
        labels = {
            column + 1: [row[column] for row in self.rows.values()]
            for column in np.flatnonzero(self.labelled).tolist()
        }
        header = dict(enumerate(self.header, 1))
        return Layout(
            self.cells.separator,
            self.cells.decimal,
            list(self.rows),
            columns,
            header,
            labels,
            list(self.rows.values()),
        )

    def _take_titles(self, stated: bool | None) -> list[str]:
        """Remove the lines above the numbers, and return the one that names the columns, if any does."""
        top = list(self.rows)[:MAX_TITLE_ROWS]
        widest = max(_filled(self.rows[place]) for place in top)
        header: list[str] = []
        last_title = 0
        for place in top:
            row = self.rows[place]
            if stated is not False and 2 * _filled(header) <= _filled(row) and self._is_of_years(place):
                header, last_title = row, place
                break
            # Under the header, a line of units is left out too, but not a label with missing values.
            if _is_wording(row) and (not header or _is_wording(row[1:])):
                last_title = place
                if _filled(row) > max(_filled(header), 1):
                    header = row
            elif header or _filled(row) > min(TITLE_CELLS, widest - 1):
                break
        if stated is False and header:
            return []
        for place in top:
            if place <= last_title and (row := self.rows.pop(place)) is not header:
                self._note(f"row {place} ({_shown(row)}) is taken for a title, and left out.")
        return header

    def _is_of_years(self, place: int) -> bool:
        """Only words before years in even steps leave no doubt."""
        row = self.rows[place]
        if not is_of_years(
            row, islice((below for at, below in self.rows.items() if at > place), MAX_TITLE_ROWS)
        ):
            return False
        years = column_years(row)
        self.first_year = min(years)
        if not (self.first_year and len(years) > 2 and in_even_steps(np.array(list(years.values())))):
            self._note(f"row {place} is taken for a header of years. If it is data, give --no-header.")
        return True

    def _drop_footer(self) -> None:
        while self.rows:
            place, row = next(reversed(self.rows.items()))
            remark = _filled(row) == 1 and _is_wording(row) and (len(row) == 1 or " " in row[0])
            if not remark and row[0].lower().rstrip(":") not in TOTALS:
                return
            self._note(f"row {place} ({_shown(row)}) is taken for a footer, and left out.")
            del self.rows[place]

    def _parse(self, progress: Progress) -> None:
        if not self.rows:
            raise InputError(f"{self.path} has no rows of numbers under its header.")
        usual = Counter(map(len, self.rows.values())).most_common(1)[0][0]
        if len(self.header) == usual - 1 and any(any(row[usual - 1 :]) for row in self.rows.values()):
            # R gives the column of row names no cell in the header.
            if any(is_number(row[0]) and not row[0].isdecimal() for row in self.rows.values()):
                usual -= 1
            else:
                self.header = ["", *self.header]
        width = len(self.header) or max(usual, len(next(iter(self.rows.values()))))
        if short := [place for place, row in self.rows.items() if len(row) < min(width, usual)]:
            self._note(f"the cells that short rows lack are taken as missing ({_some('row', short)}).")
        for place, row in self.rows.items():
            if any(row[width:]):
                others = "the header has" if self.header else "the other rows have"
                raise InputError(
                    f"{self.path}, row {place} has {len(row)} cells, but {others} {width}. "
                    "Look for a stray separator."
                )
            row[:] = row[:width] + [""] * (width - len(row))
        parsed = []
        for index, row in enumerate(self.rows.values()):
            parsed.append(numbers(row, self.cells.decimal))
            if index % ROWS_A_REPORT == 0:
                progress(index / len(self.rows))
        self.values, self.text = (np.array(part) for part in zip(*parsed, strict=True))

    def _starts_with_numeric_header(self) -> bool:
        """The 0, 1, 2 that pandas writes, or a scale such as wavelengths."""
        if self.header or len(self.rows) < 3:
            return False
        place, row = next(iter(self.rows.items()))
        first, below = self.values[0], self.values[1:]
        if not row[0] and not np.isnan(first[1:]).any() and (self.text[1:, 0].all() or _counts(below[:, 0])):
            return True
        start = int(np.isnan(first).argmin())
        # Where the next row goes in even steps too, the data does.
        is_scale = self.text[0, 0] and len(first) - start > 4 and not in_even_steps(below[0, start:])
        if not (_counts(first[start:]) or (is_scale and in_even_steps(first[start:]))):
            return False
        stands_out = bool(self.text[0, 0]) or _has_fractions(below)
        self._note(
            f"row {place} counts upwards, and is taken for a header. If it is data, give --no-header."
            if stands_out
            else f"row {place} counts upwards, but is taken for data. If it is a header, give --header."
        )
        return stands_out

    def _take_header_row(self) -> None:
        if not self.header:
            self.header = self.rows.pop(next(iter(self.rows)))
            self.values, self.text = self.values[1:], self.text[1:]

    def _label_columns(self, stated: bool | None) -> np.ndarray:
        """Columns of text, and a first column that only numbers the rows."""
        labelled = self.text.any(axis=0) & np.isnan(self.values).all(axis=0)
        labelled[: self.first_year] = True
        if stated is not None:
            labelled[0] = stated
        elif self.header and not self.header[0] and all(row[0] for row in self.rows.values()):
            labelled[0] = True
        elif self.header and self.header[0].lower() in KEY_NAMES and not labelled[0]:
            labelled[0] = True
            self._note(f"{self._column(0)} is taken for labels. If it is data, give --no-labels.")
        elif _counts(self.values[:, 0]) and not labelled[0]:
            labelled[0] = bool(self.header) or _has_fractions(self.values[:, 1:])
            self._note(
                f"{self._column(0)} counts upwards, and is taken for labels. If it is data, give --no-labels."
                if labelled[0]
                else "column 1 counts upwards, but is taken for data. If it holds labels, give --labels."
            )
        for column in range(1, len(labelled) - 1) if stated is not False else ():
            if labelled[:column].all() and not labelled[column] and self._continues_labels(column):
                labelled[column] = True
                self._note(
                    f"{self._column(column)} is taken for labels. If it is data, give it another name."
                )
        for column in np.flatnonzero(labelled & ~np.logical_and.accumulate(labelled)).tolist():
            self._note(f"{self._column(column)} holds text, and is left out.")
        return labelled

    def _continues_labels(self, column: int) -> bool:
        """A key such as the year, or a further level of a pandas index, which has no name."""
        if not self.header or not all(row[column] for row in self.rows.values()):
            return False
        return self.header[column].lower() in LATER_KEY_NAMES or not any(self.header[: column + 1])

    def _refuse_bad_cells(self) -> None:
        bad = np.argwhere((self.text | np.isinf(self.values)) & self.numeric)
        if not len(bad):
            return
        index, column = bad[0]
        place, row = list(self.rows.items())[index]
        cause, remedy = "is not a number", "Correct it, or empty the cell if the value is missing."
        if not self.text[index, column]:
            cause = "is infinite"
        elif is_number(row[column]):
            cause += f" with a decimal {'point' if self.cells.decimal == '.' else 'comma'}"
        elif index == 0 and not self.header:
            remedy += " If this row names the columns, give --header."
        elif column == 0:
            remedy += " If this column names the rows, give --labels."
        raise InputError(
            f"{self.path}, row {place}, {self._column(column)}: {_shown([row[column]])} {cause}. {remedy}"
        )

    def _note_gaps(self) -> None:
        """Empty rows and columns inside the matrix are mostly spacers, but dropping them moves the rest."""
        used = np.flatnonzero(self.numeric | self.labelled) + 1
        for kind, kept in (("row", list(self.rows)), ("column", used.tolist())):
            if kept and (gaps := sorted(set(range(kept[0], kept[-1])) - set(kept))):
                self._note(f"empty {kind}s are left out ({_some(kind, gaps)}).")

    def _column(self, column: int) -> str:
        name = self.header[column] if self.header else ""
        return f"column {column + 1}" + (f" ({_shown([name])})" if name else "")

    def _note(self, text: str) -> None:
        self.notes.append(f"In {self.path}, {text}")


def _is_wording(row: list[str]) -> bool:
    """Some text, and no number."""
    return not any(map(is_number, row)) and any(number(cell, ".") is None for cell in row)


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _counts(values: np.ndarray) -> bool:
    return (
        len(values) >= 3
        and np.isfinite(values).all()
        and values[0] % 1 == 0
        and bool((np.diff(values) == 1).all())
    )


def _has_fractions(values: np.ndarray) -> bool:
    return bool((values[np.isfinite(values)] % 1).any())


def _shown(row: list[str]) -> str:
    text = " ".join(filter(None, row))
    return repr(text if len(text) <= SHOWN_CHARACTERS else f"{text[:SHOWN_CHARACTERS]}...")


def _some(kind: str, places: list[int]) -> str:
    return f"{kind} {places[0]}" + (f" and {len(places) - 1} more" if len(places) > 1 else "")


def _label(name: str) -> str:
    return name if is_number(name) else as_text(name)
