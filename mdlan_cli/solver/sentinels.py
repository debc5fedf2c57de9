"""Finding values such as -999, which stand for no data but would be fitted as measurements."""

import re
from collections.abc import Iterator
from statistics import median

import numpy as np

from .mdlan.sampling import SAMPLE_ROWS
from .problem import SAMPLE_ENTRIES

# Fewer equal values are no heap.
LEAST_HEAP = 3
# More distinct values side by side are a group of measurements.
MOST_CODES = 4
# In deviations of a column's other values: how far a heap stands off if it reads like a code, and if not.
CODE_GAP, ANY_GAP = 2.0, 50.0
# No such gap is less than this share of the whole range.
LEAST_GAP_SHARE = 0.15
CODE = re.compile(r"0|-\d+|-?9+(\.9+|[78])?")


def sentinels(matrix: np.ndarray, present: np.ndarray | None) -> dict[str, list[int]]:
    """Each suspect value as a user would type it, and the columns at whose far end it is heaped."""
    rows = slice(None, None, max(len(matrix) // max(SAMPLE_ROWS, SAMPLE_ENTRIES // matrix.shape[1]), 1))
    columns = np.arange(0, matrix.shape[1], max(matrix.shape[1] // SAMPLE_ROWS, 1))
    given = matrix[rows][:, columns]
    values = given.astype(np.float64)
    if present is not None:
        values[~present[rows][:, columns]] = np.nan
    found: dict[str, list[int]] = {}
    ordered = np.sort(values, axis=0)
    has_heap = (ordered[LEAST_HEAP - 1 :] == ordered[: 1 - LEAST_HEAP]).any(axis=0)
    # Most columns are ruled out at once: they have no negative, and no gap that is wide for their range.
    with np.errstate(over="ignore"):
        widest, whole = np.fmax.reduce(np.diff(ordered, axis=0)), np.fmax.reduce(ordered) - ordered[0]
        has_gap = (ordered[0] < 0) | (widest >= LEAST_GAP_SHARE * whole)
    for place in np.flatnonzero(has_heap & has_gap).tolist():
        for code in _codes_in(given[~np.isnan(values[:, place]), place]):
            found.setdefault(code, []).append(int(columns[place]))
    return found


def _codes_in(column: np.ndarray) -> Iterator[str]:
    """The heaps that lie beyond a wide gap at either end, which may be several, as in a survey."""
    given, counts = np.unique(column, return_counts=True)
    # Halved, so that no difference overflows.
    kinds, low, high = given.astype(np.float64) / 2, 0, len(given)
    while high - low > 2:
        gaps = np.diff(kinds[low:high])
        cut = low + 1 + int(gaps.argmax())
        # The only negatives among positives are judged first, since a skewed column has wider gaps above.
        zero = int(np.searchsorted(kinds, 0))
        if low < zero <= min(low + MOST_CODES, high - 2):
            cut = zero
        is_below = cut - low < high - cut
        far, rest = (slice(low, cut), slice(cut, high))[:: 1 if is_below else -1]
        if far.stop - far.start > MOST_CODES:
            return
        texts = [str(value).removesuffix(".0") for value in given[far]]
        # Zero is real where it is the usual value, or one of a few.
        is_real = "0" in texts and (len(kinds[rest]) <= MOST_CODES or 2 * counts[far].sum() > len(column))
        reads_like_code = all(map(CODE.fullmatch, texts)) and not is_real
        gap, factor = gaps[cut - low - 1], CODE_GAP if reads_like_code else ANY_GAP
        with np.errstate(all="ignore"):
            deviation = np.repeat(kinds[rest] / gap, counts[rest]).std()
            spacing = median(np.diff(kinds[rest]).tolist()) / gap
        is_alone_below_zero = reads_like_code and is_below and cut == zero
        if spacing * factor < 1 and (is_alone_below_zero or deviation * factor < 1):
            yield from (text for text, count in zip(texts, counts[far], strict=True) if count >= LEAST_HEAP)
        low, high = rest.start, rest.stop
