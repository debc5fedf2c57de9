"""Splitting a text file into cells, whatever its encoding, separator and decimal mark."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ...errors import InputError
from .numerals import is_number, number

# A comma comes late because it may be a decimal mark.
SEPARATORS = "\t;|, "
SAMPLE_ROWS, SAMPLE_CELLS = 60, 40
# This many cells that read only with one decimal mark settle the matter.
ENOUGH_VOTES = 200
# UTF-32's mark begins with UTF-16's.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A spreadsheet's errors, such as #N/A and #DIV/0!, start with the same sign.
COMMENT = re.compile(r"\s*#(?![¡¿]?[^\W\d_a-z][^\sa-z,;|]*[!?]|N[/.]?[AVDB]\b|#|[,;\t|])")


@dataclass(frozen=True)
class Cells:
    """`rows` holds those that are not blank, under the numbers that a spreadsheet shows for them."""

    rows: dict[int, list[str]]
    separator: str
    decimal: str
    notes: list[str]


def read_cells(path: Path, decimal: str | None) -> Cells:
    text, notes = _decoded(path)
    lines = ["\n" if COMMENT.match(line) else line for line in io.StringIO(text, newline=None)]
    if lines and (declared := re.match(r'"?sep=([^"\n])', lines[0], re.IGNORECASE)):
        separator, lines[0] = declared[1], "\n"
    else:
        separator = _separator(lines)
    try:
        records = _split(lines, separator)
    except csv.Error as error:
        raise InputError(f"{path} cannot be split into cells: {error}. Is a quote left open?") from error
    rows = {place: row for place, row in enumerate(records, 1) if any(row)}
    return Cells(rows, separator, decimal or _decimal_mark(path, rows, separator), notes)


def _decoded(path: Path) -> tuple[str, list[str]]:
    data, notes = path.read_bytes(), []
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Digits are the same in every code page, so only names can suffer.
        text = data.decode("cp1252", "replace")
        notes.append(f"{path} is not in UTF-8, so its names are read as Windows-1252.")
    text = re.sub("[\ufeff\u200b\u200e\u200f]", "", text).rstrip("\x1a\0")
    if re.search(r"[\0-\x08]", text):
        raise InputError(f"{path} is not a matrix file. Give a .npy, .npz, .mat or CSV file.")
    return text, notes


def _split(lines: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    records = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return [[cell.strip() for cell in record] for record in records]


def _separator(lines: list[str]) -> str:
    """The first that cuts numbers out of about as many rows as any other does."""
    sample = [line[:10_000] for line in islice(filter(str.strip, lines), SAMPLE_ROWS)]

    def rows_with_numbers(separator: str) -> int:
        try:
            rows = _split(
                [line.rstrip() + "\n" for line in sample] if separator != "\t" else sample, separator
            )
        except csv.Error:
            return 0
        return sum(len(row) > 1 and any(map(is_number, row[:SAMPLE_CELLS])) for row in rows)

    counts = {separator: rows_with_numbers(separator) for separator in SEPARATORS}
    return next(separator for separator, count in counts.items() if 2 * count >= max(counts.values()))


def _decimal_mark(path: Path, rows: dict[int, list[str]], separator: str) -> str:
    """The mark that more cells demand. Cells such as 1,234 read both ways, and demand neither."""
    votes, doubtful = Counter[str](), dict[str, str]()
    for place, row in rows.items():
        for column, cell in enumerate(row, 1):
            if "." in cell or "," in cell:
                marks = [mark for mark in ".," if number(cell, mark) is not None]
                if len(marks) == 1:
                    votes.update(marks)
                elif marks:
                    doubtful.setdefault(
                        "." if "." in cell else ",", f"row {place}, column {column}: {cell!r}"
                    )
        if votes.total() >= ENOUGH_VOTES:
            break
    if votes:
        return votes.most_common(1)[0][0]
    usual, other = (",", ".") if separator == ";" else (".", ",")
    if other in doubtful:
        raise InputError(
            f"{path}, {doubtful[other]} may hold a decimal mark or a thousands separator. "
            "Give --decimal point or --decimal comma."
        )
    return usual
