"""What `decompose` returns."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..parallel import serial_blas
from .inputs import checked_matrix, column_names, listed
from .problem import Problem
from .result import Basis, History, Iteration


def _empty() -> np.ndarray:
    return np.zeros(0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Decomposition:
    """Y = low_rank + sparse + dense noise.

    Attributes:
        low_rank: X, shaped like Y, with the missing entries filled in.
        expected: the best estimate of each entry, with which to fill gaps. It is `low_rank` itself, unless a
            column was coded on a log scale; X is then the nearest matrix of its rank.
        sparse: E, shaped like Y, and zero at the missing entries.
        left, right: the factors, (m, rank) and (n, rank), with X = left @ right.T. If the columns have
            offsets, those are `right[:, 0]`, and `left[:, 0]` is all ones.
        rank: the number of atoms in X, of which the offsets are one.
        code_lengths: for each rank tried, the description length in nats an entry.
        noise: the deviation of the dense noise, in the units of Y: the median of `column_noise`.
        column_noise: the deviation of each column's noise, in that column's unit; on a log scale, at
            the column's median.
        scores: how far each entry is from what was expected, in deviations; zero where it is missing.
        row_scores: how far each row is: the root mean square over its entries, raised if the row is extreme
            along an atom. A usual row has about 1.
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
    column_noise: np.ndarray = field(default_factory=_empty, repr=False)
    scores: np.ndarray = field(default_factory=_empty, repr=False)
    row_scores: np.ndarray = field(default_factory=_empty, repr=False)
    expected: np.ndarray = field(default_factory=_empty, repr=False)
    _basis: Basis | None = field(default=None, repr=False)
    _names: tuple[Hashable, ...] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not self.expected.size:
            object.__setattr__(self, "expected", self.low_rank)

    @property
    def n_iter(self) -> int:
        return len(self.history)

    def apply(self, Y: ArrayLike, *, observed: ArrayLike | None = None) -> "Decomposition":
        """Split new rows by this fit, which does not change. Each row is judged alone.

        Y has the fitted columns: in the same order or, from one DataFrame to another, by the same names.
        Missing entries are marked as for `decompose`.

        Raises:
            InputError: Y cannot be used, or has other columns.
        """
        if self._basis is None:
            raise InputError("Only a result of decompose can be applied to new rows.")
        matrix, present = checked_matrix(Y, observed, new_rows=True)
        if (order := self._order_of(column_names(Y))) is not None:
            matrix, present = matrix[:, order], None if present is None else present[:, order]
        if matrix.shape[1] != len(self.right):
            raise InputError(f"Y has {matrix.shape[1]} columns, but the fit has {len(self.right)}.")
        with serial_blas():
            parts = self._basis.split(Problem.of(matrix, present), History())
        return replace(self, **parts._replace(column_noise=self.column_noise)._asdict())

    def transform(self, Y: ArrayLike) -> np.ndarray:
        """The coefficients of new rows, (rows, rank), as in scikit-learn: `apply(Y).left`."""
        return self.apply(Y).left

    def _order_of(self, names: tuple[Hashable, ...] | None) -> list[int] | None:
        """Where each fitted column stands among these, if they are named and in another order."""
        if names is None or self._names is None or names == self._names:
            return None
        places = {name: place for place, name in enumerate(names)}
        if absent := [name for name in self._names if name not in places]:
            raise InputError(f"Y lacks columns that the fit has: {listed(absent)}.")
        if unknown := [name for name in names if name not in set(self._names)]:
            raise InputError(f"Y has columns that the fit lacks: {listed(unknown)}.")
        if not len(places) == len(names) == len(self._names):
            raise InputError("Some columns share a name, so give them in the order of the fit.")
        return [places[name] for name in self._names]
