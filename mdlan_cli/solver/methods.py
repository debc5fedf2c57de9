"""The solvers by name, and running one."""

from collections.abc import Callable
from importlib import import_module
from numbers import Integral

from ..errors import InputError
from ..parallel import serial_blas
from .mdlan import search
from .problem import Problem
from .result import Factors, History

Solver = Callable[[Problem, int | None, History], Factors]


def _lazy(module: str) -> Solver:
    """Imported on first use, so that the default method starts no slower for them."""

    def solve(problem: Problem, rank: int | None, history: History) -> Factors:
        return import_module(module, __package__).solve(problem, rank, history)

    return solve


BASELINES = ("rpca", "pssv", "lr-mdl", "cogent", "bsgfl", "route", "fgsr", "subgm")
SOLVERS: dict[str, Solver] = {
    "mdlan": search.solve,
    "mdlan-admm": _lazy(".admm"),
    **{name: _lazy(f".baselines.{name.replace('-', '_')}") for name in BASELINES},
}
NEED_RANK = ("pssv", "route", "subgm")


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
