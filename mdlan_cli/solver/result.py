"""What the solvers return."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np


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


@dataclass(frozen=True, eq=False)
class Factors:
    """A solver's answer before any m x n array is formed: X = left @ right.T, in the units of Y.

    Residuals beyond `cutoff` make up E, unless the solver brings a `sparse` part of its own.
    """

    left: np.ndarray
    right: np.ndarray
    noise: float
    cutoff: float
    code_lengths: dict[int, float]
    converged: bool
    sparse: np.ndarray | None = None

    @property
    def rank(self) -> int:
        return self.right.shape[1]


@dataclass(frozen=True, eq=False, kw_only=True)
class Decomposition:
    """Y = low_rank + sparse + dense noise.

    Attributes:
        low_rank: X, shaped like Y, with the missing entries filled in.
        sparse: E, shaped like Y, and zero at the missing entries.
        left, right: the factors, (m, rank) and (n, rank), with X = left @ right.T.
        rank: the number of atoms in X.
        code_lengths: for each rank tried, the description length in nats an entry.
        noise: the deviation of the dense noise, in the units of Y.
        method: the solver's name.
        converged: False if the solver stopped at its iteration cap.
        history: one record an iteration, with `index`, `rank` and `residual`.
    """

    low_rank: np.ndarray = field(repr=False)
    sparse: np.ndarray = field(repr=False)
    left: np.ndarray = field(repr=False)
    right: np.ndarray = field(repr=False)
    rank: int
    code_lengths: dict[int, float]
    noise: float
    method: str
    converged: bool
    history: tuple[Iteration, ...] = field(repr=False)

    @property
    def n_iter(self) -> int:
        return len(self.history)
