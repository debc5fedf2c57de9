"""Numbers as spreadsheets print them."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

# Words, dots and dashes, a database's \N, and a spreadsheet's errors in any language.
MISSING = re.compile(
    r"|n[/.]?a\.?|<na>|-?nan|null|none|missing|\\n|[?.\-\u2010-\u2015\u2212]{1,3}|#n[/.]?[avdb]|#\S+[!?]|err:\d+"
)

_GROUPING = " '\N{RIGHT SINGLE QUOTATION MARK}"
_CURRENCY = re.compile(r"^([+-]?) ?[$€£¥₹] ?| ?[$€£¥₹]$")
_NOT_PLAIN = {mark: re.compile(rf"[^0-9eE+\- {mark}]") for mark in ".,"}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:(?:[{_GROUPING}{other}]\d{{3}})+|(?:{other}\d\d)+{other}\d{{3}})|\d+|(?={mark}\d))"
        rf"(?:{mark}\d*)?(?:e[+-]?\d+)?"
    )
    for mark, other in ((r"\.", ","), (",", r"\."))
}


def plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().lower()


def number(cell: str, mark: str) -> float | None:
    """The cell's value with this decimal mark: NaN if it stands for a missing one, and None if it is text."""
    text = plain(cell)
    if MISSING.fullmatch(text):
        return math.nan
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-").removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    text, divisor = (text[:-1].rstrip(), 100) if text.endswith("%") else (_CURRENCY.sub(r"\1", text), 1)
    if text.lstrip("+-") in ("inf", "infinity"):
        return math.inf
    if not _NUMBER[re.escape(mark)].fullmatch(text):
        return None
    return float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", ".")) / divisor


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return any((value := number(cell, mark)) is not None and not math.isnan(value) for mark in ".,")


def numbers(cells: Sequence[str], mark: str) -> tuple[np.ndarray, np.ndarray]:
    """A row's values, and where it holds text, which is NaN among the values."""
    values, text = np.empty(len(cells)), np.zeros(len(cells), bool)
    unusual = _NOT_PLAIN[mark].search
    for index, cell in enumerate(cells):
        try:
            value = number(cell, mark) if unusual(cell) else float(cell.replace(",", "."))
        except ValueError:
            value = number(cell, mark)
        if value is None:
            value, text[index] = math.nan, True
        values[index] = value
    return values, text
