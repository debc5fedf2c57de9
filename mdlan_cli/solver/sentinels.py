"""Finding values such as -999, which stand for no data but would be fitted as measurements."""

import re

import numpy as np

from .mdlan.sampling import SAMPLE_ROWS
from .problem import SAMPLE_ENTRIES

# Fewer equal values are no heap, and a column with fewer other values may be a set of categories.
LEAST_HEAP, LEAST_KINDS = 3, 5
# In deviations of a column's other values: how far a heap stands off if it reads like a code, and if not.
CODE_GAP, ANY_GAP = 2.0, 50.0
CODE = re.compile(r"0|-\d+|-?9+(\.9+)?")


def sentinels(matrix: np.ndarray, present: np.ndarray | None) -> dict[str, list[int]]:
    """Each suspect value as a user would type it, and the columns at whose far end it is heaped."""
    rows = slice(None, None, max(len(matrix) // max(SAMPLE_ROWS, SAMPLE_ENTRIES // matrix.shape[1]), 1))
    columns = np.arange(0, matrix.shape[1], max(matrix.shape[1] // SAMPLE_ROWS, 1))
    given = matrix[rows][:, columns]
    values = given.astype(np.float64)
    if present is not None:
        values[~present[rows][:, columns]] = np.nan
    found: dict[str, list[int]] = {}
    for end in (np.fmin.reduce(values), np.fmax.reduce(values)):
        for place in np.flatnonzero((values == end).sum(axis=0) >= LEAST_HEAP).tolist():
            column = values[:, place]
            text = str(given[np.argmax(column == end[place]), place]).removesuffix(".0")
            if _stands_off(column[~np.isnan(column)], end[place], bool(CODE.fullmatch(text))):
                found.setdefault(text, []).append(int(columns[place]))
    return found


def _stands_off(values: np.ndarray, heap: float, reads_like_code: bool) -> bool:
    others = values[values != heap]
    if len(kinds := np.unique(others)) < LEAST_KINDS:
        return False
    gap = np.abs(kinds / 2 - heap / 2).min()
    with np.errstate(all="ignore"):
        deviation, spacing = (others / 2 / gap).std(), np.diff(kinds / 2 / gap).mean()
    if not reads_like_code:
        return bool(deviation * ANY_GAP < 1)
    # A skewed column's deviation could hide the only negative among positives.
    return bool(CODE_GAP * (min(spacing, deviation) if heap < 0 <= kinds[0] else deviation) < 1)
