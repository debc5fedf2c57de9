"""The core's solver and regressions, applied to stacks of light."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...solver.methods import factorize
from ...solver.problem import Problem, principal_axes, product
from ...solver.regression import weighted_fit
from ...solver.result import Factors, History
from ..stacks import Progress
from .face_set import as_matrix

TINY = 1e-9
# Nobody knows how many steps a solver will take. It is said to be half done after this many.
HALFWAY_STEPS = 100


def reporting(progress: Progress) -> History:
    """A history that reports a share of the work, which approaches 1."""
    return History(lambda step: progress(step.index / (step.index + HALFWAY_STEPS)))


def solved(light: np.ndarray, observed: np.ndarray, rank: int | None, history: History) -> Factors:
    """The default solver's factors of a (pictures, rows, columns[, channels]) stack."""
    if not observed.any():
        observed = ~observed
    # A pixel with hardly more entries than atoms can take coefficients whose products overflow float32.
    problem = Problem.of(as_matrix(light).astype(np.float64), as_matrix(observed), light.shape[1:])
    return factorize(problem, "mdlan", rank, history)


@dataclass(frozen=True)
class Atoms:
    """X = left @ right.T, with `right` orthonormal; `powers` are the mean squares of `left`'s columns."""

    left: np.ndarray
    right: np.ndarray
    powers: np.ndarray

    @classmethod
    def of(cls, left: np.ndarray, right: np.ndarray) -> Self:
        u, strengths, v = principal_axes(left, right)
        return cls(u * strengths, v, np.maximum(strengths**2 / len(u), TINY))

    @classmethod
    def along(cls, factors: Factors, light: np.ndarray) -> Self:
        """The stack projected on a solver's orthonormal right factor."""
        right = factors.right.astype(np.float32)
        return cls.of(as_matrix(light) @ right, right)

    def stack(self, shape: tuple[int, ...]) -> np.ndarray:
        return product(self.right, self.left).reshape(shape)

    def with_right_for(self, light: np.ndarray, weights: np.ndarray) -> Self:
        right = weighted_fit(as_matrix(light).T, as_matrix(weights).T, self.left, TINY, self.right)
        return self.of(self.left, right)

    def with_left_for(self, light: np.ndarray, weights: np.ndarray, variance: float) -> Self:
        """Refitted to any pixels of the same pictures. A pixel's coefficients have a Gaussian code."""
        values = as_matrix(light)
        left = weighted_fit(
            values, as_matrix(weights), self.right, variance / self.powers, values @ self.right
        )
        return type(self)(left, self.right, self.powers)
