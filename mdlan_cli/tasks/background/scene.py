"""A clip's frames beside the low-rank model of them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...solver.api import factorize
from ...solver.problem import Problem
from ...solver.result import Factors, History


@dataclass(frozen=True)
class Scene:
    """`hidden` marks, one flag a pixel and frame, what the fit left out as foreground."""

    frames: np.ndarray
    hidden: np.ndarray | None
    factors: Factors
    atoms: np.ndarray

    @classmethod
    def fit(
        cls, frames: np.ndarray, hidden: np.ndarray | None, method: str, rank: int | None, history: History
    ) -> Self:
        """The channels are stacked into one Y, so that they share one right factor."""
        observed: np.ndarray | None = None
        if hidden is not None and hidden.any():
            observed = np.empty(frames.shape, bool)
            for channel in np.moveaxis(observed.reshape(*hidden.shape, -1), -1, 0):
                np.logical_not(hidden, out=channel)
            observed = observed.reshape(len(frames), -1).T
        problem = Problem.of(frames.reshape(len(frames), -1).T, observed, frames.shape[1:])
        factors = factorize(problem, method, rank, history)
        return cls(frames, hidden, factors, np.ascontiguousarray(factors.left.T, np.float32))

    def picture(self, weights: np.ndarray) -> np.ndarray:
        """The atoms mixed with these weights, in float32."""
        return np.einsum("k,kp->p", weights.astype(np.float32), self.atoms).reshape(self.frames.shape[1:])

    def background(self, index: int) -> np.ndarray:
        return self.picture(self.factors.right[index])
