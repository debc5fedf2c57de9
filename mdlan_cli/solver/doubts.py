"""What a user should know of a decomposition that may not be what they came for."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from .decomposition import Decomposition
from .inputs import listed
from .mdlan.ranks import CLIFF
from .problem import SAMPLE_ENTRIES, quantile
from .sentinels import sentinels


def doubts(result: Decomposition, present: np.ndarray | None, rank_was_chosen: bool) -> Iterator[str]:
    """The warnings about the fit."""
    offsets = result._basis is not None and result._basis.has_offsets
    if rank_was_chosen and result.rank == offsets:
        held = "only each column's usual value" if offsets else "zero"
        yield (
            f"No low-rank structure was found: the columns do not predict each other, so the low-rank part "
            f"is {held}. Gaps are filled with that, and an outlier is just a value that is extreme for its "
            "column. More rows, or more related columns, may show a structure."
        )
    rows = slice(None, None, max(min(result.sparse.size // SAMPLE_ENTRIES, len(result.sparse) // 2), 1))
    seen = np.ones(result.sparse[rows].shape, bool) if present is None else present[rows]
    kept = seen & (result.sparse[rows] == 0)
    share = 1 - kept.sum() / max(seen.sum(), 1)
    if share > 0.5 and seen.any() and not _is_pinned_down(result, rows, kept):
        cause = (
            "Unless most of the data really is corrupted, it is not low rank plus sparse: trust neither part."
            if result.method == "mdlan"
            else f"If the data is noisy, {result.method} has counted the noise; the default method does not."
        )
        yield f"Most entries ({share:.0%}) came out as outliers. {cause}"


def table_doubts(
    matrix: np.ndarray, present: np.ndarray | None, names: Sequence[Hashable] | None
) -> Iterator[str]:
    """The warnings about a table's own values. Columns without `names` count from 0."""

    def named(columns: Sequence[int]) -> str:
        shown = listed([names[column] if names else column for column in columns])
        return f"column {shown}" if len(columns) == 1 else f"columns {shown}"

    if present is not None and (empty := np.flatnonzero(~present.any(axis=0)).tolist()):
        yield f"No value is present in {named(empty)}, so nothing can be estimated there."
    for value, columns in sentinels(matrix, present).items():
        yield (
            f"{value} looks like a code for no data: it recurs far from the other values of "
            f"{named(columns)}. If it is one, give --missing {value}, or put NaN in its place."
        )


def _is_pinned_down(result: Decomposition, rows: slice, kept: np.ndarray) -> bool:
    """Whether X meets far more entries than it has parameters, and far more closely than they vary.

    No chance does that, however many entries are outliers. `kept` marks those of `rows` that are not.
    """
    parameters = result.rank * (sum(result.sparse.shape) - result.rank)
    if kept.mean() * result.sparse.size <= 2 * parameters or not kept.any():
        return False
    # A heap of one value is met exactly too, so each entry is set against the next of its column.
    columns, places = np.nonzero(kept.T)
    fitted = result.expected[rows][places, columns].astype(np.float64)
    with np.errstate(over="ignore"):
        varies = np.abs(np.diff(fitted)) > CLIFF * result.column_noise[columns[1:]]
    return len(varies) > 0 and quantile(varies, 0.5) > 0
