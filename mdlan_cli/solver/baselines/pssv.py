"""`pssv`: the partial sum of singular values (Oh, Tai, Bazin, Kim and Kweon)."""

import numpy as np

from ..problem import Problem
from ..result import Factors, History
from . import alm
from .data import Data
from .operators import Spectrum, leading_spectrum

RHO = 1.1
# Of the standard lambda. The first atoms are free, so a lower weight only keeps spurious ones out.
WEIGHT_FACTOR = 0.7


def solve(problem: Problem, rank: int | None, history: History) -> Factors:
    """Minimise the singular values of X beyond the first `rank`, plus lambda |E|_1, subject to Y = X + E."""
    assert rank is not None
    data = Data.of(problem)

    def shrink_the_tail(matrix: np.ndarray, threshold: float) -> Spectrum:
        spectrum = leading_spectrum(matrix, above=threshold)
        strengths = spectrum.strengths.copy()
        strengths[rank:] -= threshold
        return spectrum.weighted(strengths)

    weight = WEIGHT_FACTOR * alm.standard_weight(data)
    return alm.split(data, weight, shrink_the_tail, data.shrunk, history, RHO).answer(data)
