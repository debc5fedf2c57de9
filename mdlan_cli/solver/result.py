"""What the solvers return."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from .problem import Problem

# A solver that stops on a tolerance has failed to converge after this many iterations.
MAX_ITERATIONS = 1000


@dataclass(frozen=True)
class Iteration:
    """One step of a solver, as recorded in `history` and passed to `callback`.

    `residual` is the size of Y - X - E relative to a typical entry of Y.
    """

    index: int
    rank: int
    residual: float


Callback = Callable[[Iteration], object]


@dataclass
class History:
    """Numbers the iterations, keeps them and tells the caller of each."""

    callback: Callback | None = None
    iterations: list[Iteration] = field(default_factory=list)

    def record(self, rank: int, residual: float) -> None:
        self.iterations.append(Iteration(len(self.iterations) + 1, rank, float(residual)))
        if self.callback:
            self.callback(self.iterations[-1])


class Parts(NamedTuple):
    """The arrays of a `Decomposition`, with the user's rows as rows."""

    left: np.ndarray
    right: np.ndarray
    low_rank: np.ndarray
    expected: np.ndarray
    sparse: np.ndarray
    scores: np.ndarray
    row_scores: np.ndarray
    column_noise: np.ndarray


class Basis(Protocol):
    """All that a fit knows of the columns, with which it can split any rows."""

    @property
    def has_offsets(self) -> bool: ...
    def split(self, problem: Problem, history: History) -> Parts: ...


@dataclass(frozen=True, eq=False)
class Factors:
    """A solver's answer before any m x n array is formed: X = left @ right.T, in the units of Y.

    Residuals beyond `cutoff` make up E, unless the solver brings a `sparse` part of its own. The default
    solver adds its code: the scale and share of the `outliers`, or else a `table` that it has split.
    """

    left: np.ndarray
    right: np.ndarray
    noise: float
    cutoff: float
    code_lengths: dict[int, float]
    converged: bool
    sparse: np.ndarray | None = None
    outliers: tuple[float, float] | None = None
    table: tuple[Basis, Parts] | None = None

    @property
    def rank(self) -> int:
        return self.right.shape[1]
