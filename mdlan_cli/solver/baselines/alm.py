"""The inexact augmented Lagrange multiplier loop (Lin, Chen and Ma), which four of the methods share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..result import MAX_ITERATIONS, Factors, History
from .data import Data
from .operators import Spectrum, rms, spectral_norm

RHO = 1.5
# X moves by about 1 / mu a step, so at the usual pace the gaps would freeze before they are filled.
RHO_WITH_GAPS = 1.2
MAX_GROWTH = 1e7
# Below 1 / sqrt(m n), a weight makes even a constant matrix cheaper as E. Two frames come close to that.
LEAST_WEIGHT = 1.4
# On smooth data Y = X + E can hold while X is still on its way, so its step must be within this many
# tolerances too.
SETTLED = 100


@dataclass(frozen=True)
class Split:
    low_rank: Spectrum
    sparse: np.ndarray
    converged: bool

    def answer(self, data: Data) -> Factors:
        return data.answer(*self.low_rank.factors(), self.converged, self.sparse)


def standard_weight(data: Data) -> float:
    """lambda of principal component pursuit, which counts only the entries that are present."""
    share = 1.0 if data.present is None else float(data.present.mean(dtype=np.float64))
    return (share * max(data.values.shape)) ** -0.5


def split(
    data: Data,
    weight: float,
    low_rank_step: Callable[[np.ndarray, float], Spectrum],
    sparse_step: Callable[[np.ndarray, float], np.ndarray],
    history: History,
    rho: float = RHO,
) -> Split:
    """Minimise f(X) + weight g(E) subject to Y = X + E.

    Each step is the proximal map of f or g, called with a matrix and a threshold.
    """
    values = data.values
    weight = max(weight, LEAST_WEIGHT * values.size**-0.5)
    norm = spectral_norm(values) or 1.0
    mu = first_mu = 1.25 / norm
    rho = rho if data.present is None else min(rho, RHO_WITH_GAPS)
    # The multiplier is kept divided by mu.
    multiplier = data.masked(values / (mu * max(norm, float(np.abs(values).max()) / weight)))
    low_rank = np.zeros_like(values) if data.present is None else values * (1 - data.present)
    for _ in range(MAX_ITERATIONS):
        shifted = values + multiplier
        sparse = sparse_step(shifted - low_rank, weight / mu)
        shifted -= sparse
        spectrum = low_rank_step(shifted, 1 / mu)
        previous, low_rank = low_rank, spectrum.matrix(values)
        shifted -= low_rank
        residual = rms(np.subtract(shifted, multiplier, out=multiplier))
        history.record(spectrum.rank, residual)
        if (
            converged := residual < data.problem.tolerance
            and rms(low_rank - previous) < SETTLED * data.problem.tolerance
        ):
            break
        before, mu = mu, min(rho * mu, MAX_GROWTH * first_mu)
        multiplier = np.multiply(shifted, before / mu, out=shifted)
    return Split(spectrum, sparse, converged)
