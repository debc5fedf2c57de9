"""Y as the comparison methods take it: whole, free of units, and with a first guess in its gaps."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..problem import SAMPLE_ENTRIES, Problem
from ..result import Factors
from .operators import Spectrum, leading_spectrum, product_like, rms, soft

# The first guess at the gaps takes this many sweeps.
GUESS_SWEEPS = 3
# In entries. It keeps a row or column that has few from a wild guess.
GUESS_RIDGE = 0.01
# In typical entries: larger ones are clipped in the matrix that a factorisation starts from.
START_CLIP = 4.0
# White is this quantile of |Y|.
BRIGHT_QUANTILE = 0.99
# In whites. A larger entry, such as a no-data sentinel, would swamp the norms that the methods start from.
WILD = 1e4


@dataclass(frozen=True)
class Data:
    """`values` is Y / unit. `present` is 1 or 0 an entry, or None if none is missing.

    `white` stands for 1 in a method that was published for pictures from 0 to 1. The entries at
    `wild` are kept from the method as if missing, and go straight to E.
    """

    problem: Problem
    values: np.ndarray
    present: np.ndarray | None
    white: float
    wild: tuple[np.ndarray, ...]

    @classmethod
    def of(cls, problem: Problem) -> Self:
        block = problem.block(slice(None))
        values, present = block.values, block.present
        flat = values.ravel(order="K")
        white = max(
            float(np.quantile(np.abs(flat[:: flat.size // SAMPLE_ENTRIES | 1]), BRIGHT_QUANTILE)), 1.0
        )
        wild = np.nonzero(np.abs(values) > WILD * white)
        if len(wild[0]):
            present = np.ones_like(values) if present is None else present
            values[wild] = present[wild] = 0
        return cls(problem, values if present is None else _filled(values, present), present, white, wild)

    @property
    def unit(self) -> float:
        return self.problem.unit

    def start(self, rank: int | None) -> Spectrum:
        """The leading atoms of Y clipped, as otherwise they would be those of its outliers."""
        return leading_spectrum(np.clip(self.values, -START_CLIP, START_CLIP), rank)

    def masked(self, entries: np.ndarray) -> np.ndarray:
        """`entries`, set to zero in place where Y is missing."""
        return entries if self.present is None else np.multiply(entries, self.present, out=entries)

    def shrunk(self, entries: np.ndarray, threshold: float) -> np.ndarray:
        """Soft thresholding that spares the missing entries: they cost nothing in E, which frees X there."""
        return soft(entries, threshold if self.present is None else threshold * self.present)

    def answer(
        self, left: np.ndarray, right: np.ndarray, converged: bool, sparse: np.ndarray | None = None
    ) -> Factors:
        """In the units of Y. For a method with no `sparse` of its own, E is all of Y - X."""
        noise = 0.0
        if sparse is not None:
            noise = rms(self.masked(self.values - product_like(left, right, self.values) - sparse))
            sparse = self.masked(sparse * self.unit)
            fitted = (left[self.wild[0]] * right[self.wild[1]]).sum(axis=1) * self.unit
            sparse[self.wild] = self.problem.matrix[self.wild] - fitted
        return Factors(left * self.unit, right, noise * self.unit, 0.0, {}, converged, sparse)


def _filled(values: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The gaps take a rank-one fit, since zeros would linger in X as dark patches."""
    right = np.ones(values.shape[1], values.dtype)
    for _ in range(GUESS_SWEEPS):
        left = values @ right / (present @ right**2 + GUESS_RIDGE * np.mean(right**2) + 1e-20)
        right = left @ values / (left**2 @ present + GUESS_RIDGE * np.mean(left**2) + 1e-20)
    guess = product_like(left[:, None], right[:, None], values)
    np.copyto(values, guess, where=present == 0)
    return values
