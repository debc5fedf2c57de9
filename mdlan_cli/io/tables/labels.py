"""Telling from its name that a column of numbers names the rows, and measures nothing."""

import re

import numpy as np

_WORD = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+|#")
# As the first or last word of a name, as in PassengerId or "Id number".
IDENTIFIER_WORDS = {"id", "ids", "uid", "uuid", "guid", "identifier"}
# As the whole name, with its words joined.
IDENTIFIER_NAMES = re.compile(
    r"row(name|num|number|no|id|index|label)?s?|unnamed0|idx|fips(code)?|(zip|post|postal)code|zip|(tele)?phone(number)?"
)
# These may also name a measurement, such as a price index or a number of cases.
LIKELY_NAMES = re.compile(
    r"#|index|key|(sample|subject|participant|patient|customer|account|order|respondent|case|record|obs|observation|serial|s|sl|sr)?"
    r"(code)?(no|nr|num|number|#)?"
)
# As the first column, or after other labels, these say when a row was taken.
TIME_NAMES = ("date", "time", "timestamp", "year")
LATER_TIME_NAMES = (*TIME_NAMES, "month", "day")


def is_identifier(name: str, values: np.ndarray) -> bool:
    """Its name leaves no doubt, unless it has fractions, as an inner diameter does. NaN is no number."""
    words = _words(name)
    is_named = bool(words and {words[0], words[-1]} & IDENTIFIER_WORDS)
    return (is_named or bool(IDENTIFIER_NAMES.fullmatch("".join(words)))) and not has_fractions(values)


def is_likely_key(name: str, values: np.ndarray, column: int, follows_labels: bool) -> bool:
    """A time or a key that comes before all measurements, or a key elsewhere that tells all rows apart."""
    joined = "".join(_words(name))
    is_key = bool(joined and LIKELY_NAMES.fullmatch(joined)) and not has_fractions(values)
    if not column:
        return is_key or joined in (*TIME_NAMES, "id", "index")
    if follows_labels:
        return is_key or joined in (*LATER_TIME_NAMES, "id", "index")
    return is_key and len(np.unique(values)) == len(values)


def has_fractions(values: np.ndarray) -> bool:
    return bool((values[np.isfinite(values)] % 1).any())


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(name)]
