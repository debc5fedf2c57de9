"""`decompose`: check the arguments, run a solver, and form the two parts."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ConvergenceWarning, MdlanWarning
from .decomposition import Decomposition
from .inputs import checked_frame_shape, checked_matrix, column_names
from .methods import cap_message, factorize
from .parts import SharedBasis, parts_of
from .problem import Problem
from .result import Callback, History

COUNTED_ROWS = 5000


def decompose(
    Y: ArrayLike,
    *,
    method: str = "mdlan",
    rank: int | None = None,
    frame_shape: Sequence[int] | None = None,
    observed: ArrayLike | None = None,
    callback: Callback | None = None,
) -> Decomposition:
    """Split Y into a low-rank part, a sparse part and dense noise, by minimum description length.

    Args:
        Y: a real matrix, tall or wide: an array, a pandas DataFrame or a scipy.sparse matrix. Its columns
            may differ in unit. For pictures it is (pixels, frames). It is never modified. NaN, pandas' NA,
            or the mask of a masked array marks a missing entry.
        method: "mdlan", which models noise, or "mdlan-admm", the paper's Algorithm 1; or one of its
            comparison methods: "rpca", "pssv", "lr-mdl", "cogent", "bsgfl", "route", "fgsr", "subgm".
        rank: overrides the rank that the code lengths would choose. "pssv", "route" and "subgm" need
            it, and the other comparison methods take it as an upper limit.
        frame_shape: (rows, columns[, channels]) of the picture in each column, for the causal
            predictor of "mdlan-admm" and "lr-mdl" and the neighbours of "bsgfl". It tells "mdlan"
            that all columns share one unit, and that outliers may come as regions, such as people. The
            others ignore it.
        observed: booleans shaped like Y; False marks a missing entry.
        callback: called after each iteration with its record (`index`, `rank`, `residual`).

    Raises:
        InputError: an argument cannot be used.

    Warns:
        ConvergenceWarning: the solver stopped at its iteration cap.
        MdlanWarning: nothing low-rank was found, or most entries came out as outliers.
    """
    matrix, present = checked_matrix(Y, observed)
    shape = checked_frame_shape(frame_shape, len(matrix))
    # The solvers sample rows and square the number of columns, so they want the long side down.
    if shape is None and matrix.shape[0] < matrix.shape[1]:
        problem = Problem.of(matrix.T, None if present is None else present.T, column_axis=0)
    else:
        problem = Problem.of(matrix, present, shape, column_axis=None if shape else 1)
    history = History(callback)
    if shape and method == "mdlan":
        # Only pictures need OpenCV.
        from .regions import factorize_pictures

        factors = factorize_pictures(problem, rank, history)
    else:
        factors = factorize(problem, method, rank, history)
    if not factors.converged:
        warnings.warn(cap_message(method), ConvergenceWarning, stacklevel=2)
    if factors.table:
        basis, parts = factors.table
    else:
        parts = parts_of(problem, factors)
        basis = SharedBasis.of(problem, factors, parts)
    result = Decomposition(
        **parts._asdict(),
        rank=factors.rank,
        code_lengths=factors.code_lengths,
        noise=factors.noise,
        method=method,
        converged=factors.converged,
        history=tuple(history.iterations),
        _basis=basis,
        _names=column_names(Y),
    )
    share = 1 if present is None else float(np.count_nonzero(present) / present.size)
    for doubt in _doubts(result, basis.has_offsets, share, chosen=rank is None):
        warnings.warn(doubt, MdlanWarning, stacklevel=2)
    return result


def _doubts(result: Decomposition, offsets: bool, present: float, chosen: bool) -> Iterator[str]:
    """What a user should know of a result that may not be what they came for. `present` is a share."""
    if chosen and result.rank == offsets:
        held = "only each column's usual value" if offsets else "zero"
        yield (
            f"No low-rank structure was found: the columns do not predict each other, so the low-rank part "
            f"is {held}. Gaps are filled with that, and an outlier is just a value that is extreme for its "
            "column. More rows, or more related columns, may show a structure."
        )
    counted = result.sparse[:: max(len(result.sparse) // COUNTED_ROWS, 1)]
    if (share := min(np.mean(counted != 0) / present, 1)) > 0.5:
        cause = (
            "Unless most of the data really is corrupted, it is not low rank plus sparse: trust neither part."
            if result.method == "mdlan"
            else f"If the data is noisy, {result.method} has counted the noise; the default method does not."
        )
        yield f"Most entries ({share:.0%}) came out as outliers. {cause}"
