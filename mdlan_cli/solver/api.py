"""`decompose`: check the arguments, run a solver, and form the two parts."""

import warnings
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ConvergenceWarning, MdlanWarning
from .decomposition import Decomposition
from .doubts import doubts, table_doubts
from .inputs import checked_frame_shape, checked_matrix, column_names
from .methods import cap_message, check_method, check_rank, factorize
from .parts import SharedBasis, parts_of
from .problem import Problem
from .repeats import Repeats
from .result import Basis, Callback, Factors, History, Parts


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
        MdlanWarning: nothing low-rank was found, most entries came out as outliers, a column is empty, or
            a value such as -999 looks like a code for no data.
    """
    matrix, present = checked_matrix(Y, observed)
    shape = checked_frame_shape(frame_shape, len(matrix))
    result = split(matrix, present, method, rank, shape, callback, names := column_names(Y))
    if not result.converged:
        warnings.warn(cap_message(method), ConvergenceWarning, stacklevel=2)
    of_values = () if shape else table_doubts(matrix, present, names)
    for doubt in (*of_values, *doubts(result, present, rank is None)):
        warnings.warn(doubt, MdlanWarning, stacklevel=2)
    return result


def split(
    matrix: np.ndarray,
    present: np.ndarray | None,
    method: str,
    rank: int | None,
    shape: tuple[int, ...] | None = None,
    callback: Callback | None = None,
    names: tuple[Hashable, ...] | None = None,
) -> Decomposition:
    """`decompose` of a checked matrix, without its warnings."""
    check_method(method)
    check_rank(method, rank, min(matrix.shape))
    history = History(callback)
    repeats = Repeats.of(matrix, present) if method == "mdlan" and shape is None else None
    if repeats and len(repeats.distinct) > (rank or 1):
        factors, basis, parts = _solved(
            _problem(*checked_matrix(repeats.distinct, None)), method, rank, history
        )
        parts = repeats.spread(parts, present)
    else:
        factors, basis, parts = _solved(_problem(matrix, present, shape), method, rank, history)
    return Decomposition(
        **parts._asdict(),
        rank=factors.rank,
        code_lengths=factors.code_lengths,
        noise=factors.noise,
        method=method,
        converged=factors.converged,
        history=tuple(history.iterations),
        _basis=basis,
        _names=names,
    )


def _problem(matrix: np.ndarray, present: np.ndarray | None, shape: tuple[int, ...] | None = None) -> Problem:
    # The solvers sample rows and square the number of columns, so they want the long side down.
    if shape is None and matrix.shape[0] < matrix.shape[1]:
        return Problem.of(matrix.T, None if present is None else present.T, column_axis=0)
    return Problem.of(matrix, present, shape, column_axis=None if shape else 1)


def _solved(
    problem: Problem, method: str, rank: int | None, history: History
) -> tuple[Factors, Basis, Parts]:
    if problem.frame_shape and method == "mdlan":
        # Only pictures need OpenCV.
        from .regions.pictures import factorize_pictures

        factors = factorize_pictures(problem, rank, history)
    else:
        factors = factorize(problem, method, rank, history)
    if factors.table:
        return factors, *factors.table
    parts = parts_of(problem, factors)
    return factors, SharedBasis.of(problem, factors, parts), parts
