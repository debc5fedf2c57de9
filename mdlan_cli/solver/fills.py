"""Filling gaps with values that their columns could hold."""

import numpy as np

# A column that stays between zero and one of these may be a share or a percentage.
CEILINGS = (1, 100)
# A column that shows a new value more rarely than this is a scale, such as a rating, of known steps.
NEW_VALUE_CHANCE = 0.05


def filled(matrix: np.ndarray, expected: np.ndarray, outliers: np.ndarray) -> np.ndarray:
    """`matrix` with its NaNs replaced, but for those of an empty column. The `outliers` set no limits."""
    gaps = np.isnan(matrix)
    columns = np.flatnonzero(gaps.any(axis=0) & ~gaps.all(axis=0))
    result = matrix.copy() if len(columns) else matrix
    for column in columns:
        values, missing = matrix[:, column], gaps[:, column]
        trusted = values[~missing & ~outliers[:, column]]
        kinds, counts = np.unique(trusted if len(trusted) else values[~missing], return_counts=True)
        result[missing, column] = _nearest_possible(
            expected[missing, column].astype(np.float64), kinds, counts
        )
    return result


def _nearest_possible(fills: np.ndarray, kinds: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For a column that holds the sorted values `kinds`, each `counts` times."""
    # The share of values that are seen once is the chance that the next is a new one (Good and Turing).
    if np.count_nonzero(counts == 1) <= NEW_VALUE_CHANCE * counts.sum():
        return kinds[np.searchsorted(kinds[:-1] / 2 + kinds[1:] / 2, fills)]
    if (places := _decimal_places(kinds)) is not None:
        fills = fills.round(places)
    # Values heap up at a limit. Where they do not, a trend may well go beyond those that were seen.
    lowest, highest = np.where(counts[[0, -1]] > 1, kinds[[0, -1]], [-np.inf, np.inf])
    if kinds[0] >= 0:
        fills = np.where(fills > 0, fills, kinds[0])
        highest = min([highest, *(ceiling for ceiling in CEILINGS if ceiling >= kinds[-1])])
    elif kinds[-1] <= 0:
        fills = np.where(fills < 0, fills, kinds[-1])
    return np.clip(fills, lowest, highest)


def _decimal_places(values: np.ndarray) -> int | None:
    """The fewest that write all these values, or None if they use every digit of their type."""
    precision, exact = np.finfo(values.dtype), values.astype(np.float64)
    for places in range(precision.precision):
        # A percentage was divided by 100, which may have cost its last bit.
        with np.errstate(over="ignore"):
            if np.allclose(exact.round(places), exact, rtol=2 * precision.eps, atol=0):
                return places
    return None
