"""`decompose`: check the arguments, run a solver, and form the two parts."""

import math
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ConvergenceWarning, InputError
from ..parallel import each, serial_blas
from . import admm
from .mdlan import search
from .problem import Problem, product
from .result import Callback, Decomposition, Factors, History

Solver = Callable[[Problem, int | None, History], Factors]


def _baseline(name: str) -> Solver:
    """Imported on first use, so that the default method starts no slower for them."""

    def solve(problem: Problem, rank: int | None, history: History) -> Factors:
        module = import_module(f".baselines.{name.replace('-', '_')}", __package__)
        return module.solve(problem, rank, history)

    return solve


BASELINES = ("rpca", "pssv", "lr-mdl", "cogent", "bsgfl", "route", "fgsr", "subgm")
SOLVERS: dict[str, Solver] = {
    "mdlan": search.solve,
    "mdlan-admm": admm.solve,
    **{name: _baseline(name) for name in BASELINES},
}
NEED_RANK = ("pssv", "route", "subgm")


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
        Y: a real matrix, tall or wide; for pictures, (pixels, frames). It is never modified.
            NaN, or the mask of a masked array, marks a missing entry.
        method: "mdlan", which models noise, or "mdlan-admm", the paper's Algorithm 1; or one of its
            comparison methods: "rpca", "pssv", "lr-mdl", "cogent", "bsgfl", "route", "fgsr", "subgm".
        rank: overrides the rank that the code lengths would choose. "pssv", "route" and "subgm" need
            it, and the other comparison methods take it as an upper limit.
        frame_shape: (rows, columns[, channels]) of the picture in each column, for the causal
            predictor of "mdlan-admm" and "lr-mdl" and the neighbours of "bsgfl". The others ignore it.
        observed: booleans shaped like Y; False marks a missing entry.
        callback: called after each iteration with its record (`index`, `rank`, `residual`).

    Raises:
        InputError: an argument cannot be used.

    Warns:
        ConvergenceWarning: the solver stopped at its iteration cap.
    """
    matrix, present = _checked_matrix(Y, observed)
    shape = _checked_frame_shape(frame_shape, len(matrix))
    # The solvers sample rows and square the number of columns, so they want the long side down.
    wide = shape is None and matrix.shape[0] < matrix.shape[1]
    if wide:
        matrix, present = matrix.T, None if present is None else present.T
    problem, history = Problem.of(matrix, present, shape), History(callback)
    factors = factorize(problem, method, rank, history)
    if not factors.converged:
        warnings.warn(cap_message(method), ConvergenceWarning, stacklevel=2)
    low_rank, sparse = parts_of(problem, factors)
    return Decomposition(
        low_rank=low_rank.T if wide else low_rank,
        sparse=sparse.T if wide else sparse,
        left=factors.right if wide else factors.left,
        right=factors.left if wide else factors.right,
        rank=factors.rank,
        code_lengths=factors.code_lengths,
        noise=factors.noise,
        method=method,
        converged=factors.converged,
        history=tuple(history.iterations),
    )


def factorize(problem: Problem, method: str, rank: int | None, history: History) -> Factors:
    """Run a solver and stop at the factors, for tasks that need only a frame of X at a time."""
    check_method(method)
    check_rank(method, rank, min(problem.shape))
    with serial_blas():
        return SOLVERS[method](problem, None if rank is None else int(rank), history)


def check_method(method: str) -> None:
    if method not in SOLVERS:
        raise InputError(f"There is no method {method!r}. Choose one of {', '.join(SOLVERS)}.")


def check_rank(method: str, rank: int | None, most: int) -> None:
    if rank is not None and not (isinstance(rank, Integral) and 1 <= rank <= most):
        raise InputError(f"The rank must be a whole number from 1 to {most}, not {rank!r}.")
    if rank is None and method in NEED_RANK:
        raise InputError(f"The method {method} cannot choose a rank. Give one, or use the default method.")


def cap_message(method: str) -> str:
    return f"The solver {method} stopped at its iteration cap, so the result may be rough."


def parts_of(problem: Problem, factors: Factors) -> tuple[np.ndarray, np.ndarray]:
    """X and E."""
    low_rank = np.empty_like(problem.matrix, problem.dtype)
    sparse = np.empty_like(low_rank) if factors.sparse is None else factors.sparse

    def fill(rows: slice) -> None:
        product(factors.left[rows], factors.right, low_rank[rows])
        if factors.sparse is None:
            residual = np.subtract(problem.matrix[rows], low_rank[rows], out=sparse[rows])
            if problem.observed is not None:
                residual[~problem.observed[rows]] = 0
            residual *= np.abs(residual) > factors.cutoff

    with serial_blas():
        each(fill, problem.blocks())
    return low_rank, sparse


def _checked_matrix(Y: ArrayLike, observed: ArrayLike | None) -> tuple[np.ndarray, np.ndarray | None]:
    """Y as an array, and which entries are present (None if all are)."""
    try:
        matrix = np.asarray(Y)
    except ValueError as error:
        raise InputError("Y must be a matrix, but its rows differ in length.") from error
    if matrix.dtype.kind not in "buif":
        raise InputError(f"Y must hold real numbers, not {matrix.dtype}.")
    if matrix.ndim != 2 or min(matrix.shape) < 2:
        raise InputError(
            f"Y must be a matrix of at least 2 rows and 2 columns, but has shape {matrix.shape}."
        )
    present = None if observed is None else np.asarray(observed)
    if present is not None and (present.shape != matrix.shape or present.dtype != bool):
        raise InputError(
            f"observed must be booleans of shape {matrix.shape}, not {present.dtype} of {present.shape}."
        )
    if isinstance(Y, np.ma.MaskedArray):
        present = ~np.ma.getmaskarray(Y) & (True if present is None else present)
    if matrix.dtype.kind == "f" and not np.isfinite(matrix).all():
        present = ~np.isnan(matrix) & (True if present is None else present)
        if len(infinite := np.argwhere(np.isinf(matrix) & present)):
            row, column = infinite[0]
            raise InputError(f"Y[{row}, {column}] is infinite. Use NaN to mark an entry as missing.")
    if present is not None and not present.any():
        raise InputError("Every entry of Y is missing.")
    return matrix, None if present is None or present.all() else present


def _checked_frame_shape(frame_shape: Sequence[int] | None, rows: int) -> tuple[int, ...] | None:
    if frame_shape is None:
        return None
    shape = tuple(np.atleast_1d(frame_shape).tolist())
    whole = all(isinstance(size, int) and size > 0 for size in shape)
    if len(shape) not in (2, 3) or not whole or math.prod(shape) != rows:
        raise InputError(
            f"frame_shape must be (rows, columns[, channels]) with a product of {rows}, not {shape}."
        )
    return shape
