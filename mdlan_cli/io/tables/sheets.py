"""Finding the matrix among a spreadsheet's titles, header and labels."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ...errors import InputError
from .delimited import Cells, read_cells
from .gaps import GapMarks
from .headings import column_years, in_even_steps, is_of_years
from .labels import has_fractions, is_identifier, is_likely_key
from .layout import ROWS_A_REPORT, Layout, Progress, unreported
from .numerals import is_number, number, numbers, plain

MAX_TITLE_ROWS = 20
# A title or a footnote fills at most this many cells, as in "Year,2024".
TITLE_CELLS = 2
TOTALS = ("total", "totals", "grand total", "sum")
SHOWN_CHARACTERS = 40


@dataclass(frozen=True)
class Hints:
    """What the user says of a text file; None leaves it to be found out."""

    header: bool | None = None
    labels: bool | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()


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
        self.rows, self.marks = dict(cells.rows), GapMarks.of(hints.missing, cells.decimal)
        if not any(is_number(cell) for row in self.rows.values() for cell in row):
            raise InputError(f"{path} holds no numbers. Give a matrix, with one row on each line.")
        # Under a header of years, the columns before this one are labels, even if they hold numbers.
        self.first_year = 0
        self.header = self._take_titles(hints.header)
        self._drop_footer()
        self._parse(progress)
        if hints.header or (hints.header is None and self._starts_with_numeric_header()):
            self._take_header_row()
        self.labelled = self._label_columns(hints)
        self.values[self.marks.among(self.values)] = np.nan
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
            if _is_wording(row) and (not header or _is_wording(self.marks.blanked(row[1:]))):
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
            parsed.append(numbers(self.marks.blanked(row), self.cells.decimal))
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
        stands_out = bool(self.text[0, 0]) or has_fractions(below)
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

    def _label_columns(self, hints: Hints) -> np.ndarray:
        """Columns of text, those that identify the rows, and those that the user leaves out."""
        wordy = self.text.any(axis=0) & np.isnan(self.values).all(axis=0)
        labelled = wordy.copy()
        labelled[: self.first_year] = True
        if hints.labels is not None:
            labelled[0] = hints.labels
        elif self.header and not self.header[0] and all(row[0] for row in self.rows.values()):
            labelled[0] = True
        for name in hints.ignored:
            columns = self._columns_named(name)
            labelled[columns], wordy[columns] = True, False
        for column in range(len(labelled)) if hints.labels is not False else ():
            labelled[column] = labelled[column] or self._holds_keys(column, bool(labelled[:column].all()))
        for column in np.flatnonzero(wordy & labelled & ~np.logical_and.accumulate(labelled)).tolist():
            self._note(f"{self._column(column)} holds text, and is left out.")
        return labelled

    def _columns_named(self, name: str) -> list[int]:
        """By the name as it is, or else in any case, or else by a number from 1."""
        for spelled in (str.strip, plain):
            if found := [at for at, other in enumerate(self.header) if spelled(other) == spelled(name)]:
                return found
        width = self.values.shape[1]
        if name.strip().isdecimal() and 1 <= int(name) <= width:
            return [int(name) - 1]
        names = f"one of {_shown([', '.join(self.header)])}, or " if self.header else ""
        raise InputError(
            f"{self.path} has no column {name!r} to ignore. Give {names}a number from 1 to {width}."
        )

    def _holds_keys(self, column: int, follows_labels: bool) -> bool:
        """Whether a column with numbers is one of labels. A guess is noted."""
        name, values = self.header[column] if self.header else "", self.values[:, column]
        cells = [row[column] for row in self.rows.values()]
        if is_identifier(name, values):
            return True
        # A further level of a pandas index has no name.
        is_level = column and self.header and not any(self.header[: column + 1])
        leads = follows_labels and all(cells) and column < len(self.header) - 1
        words = {cell for cell, is_text in zip(cells, self.text[:, column], strict=True) if is_text}
        words = {word for word in words if not is_number(word)}
        if is_likely_key(name, values, column, leads) or (is_level and leads):
            self._note(f"{self._column(column)} is taken for labels. If it is data, give --no-labels.")
        elif len(words) > max(len(np.unique(values)), TITLE_CELLS):
            self._note(f"{self._column(column)} holds mostly text, and is left out.")
        elif column or not _counts(values):
            return False
        elif self.header or has_fractions(self.values[:, 1:]):
            self._note(
                f"{self._column(0)} counts upwards, and is taken for labels. If it is data, give --no-labels."
            )
        else:
            self._note("column 1 counts upwards, but is taken for data. If it holds labels, give --labels.")
            return False
        return True

    def _refuse_bad_cells(self) -> None:
        bad = np.argwhere((self.text | np.isinf(self.values)) & self.numeric)
        if not len(bad):
            return
        index, column = bad[0]
        place, row = list(self.rows.items())[index]
        cause, remedy = "is not a number", "Correct it, or name it with --missing if it marks a gap."
        if not self.text[index, column]:
            cause = "is infinite"
        elif is_number(row[column]):
            cause += f" with a decimal {'point' if self.cells.decimal == '.' else 'comma'}"
        elif index == 0 and not self.header:
            remedy += " If this row names the columns, give --header."
        elif column == 0:
            remedy += " If this column names the rows, give --labels."
        else:
            remedy += f" To leave the column out, give --ignore {column + 1}."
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
    return bool(
        len(values) >= 3 and np.isfinite(values).all() and values[0] % 1 == 0 and (np.diff(values) == 1).all()
    )


def _shown(row: list[str]) -> str:
    text = " ".join(filter(None, row))
    return repr(text if len(text) <= SHOWN_CHARACTERS else f"{text[:SHOWN_CHARACTERS]}...")


def _some(kind: str, places: list[int]) -> str:
    return f"{kind} {places[0]}" + (f" and {len(places) - 1} more" if len(places) > 1 else "")
