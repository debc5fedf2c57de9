"""What a row's entries say of its coefficients, which have unit variance beforehand, and of each other."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..codes.columns import ColumnCode, Verdict
from ..codes.rows import roughness_of, sizes_of
from ..problem import inverses, product
from ..regression import triangle

# A row that cools quickly and has not settled after about this many rounds is left as it is.
MAX_ROUNDS = 25
# The share of a row's extra starting noise that is left after each round.
QUICK_COOLING = 0.1
# The same for the second try at a row that stuck.
SLOW_COOLING = 0.7
# A row has settled when neither its roughness nor an entry's weight moves by more than this share.
SETTLED = 0.05
# No entry is trusted fully, so that taking it out of its row again loses few digits.
MAX_TRUST = 1 - 1e-5
# Two entries that contradict each other would otherwise be dropped and taken back together, for ever.
DAMPING = 0.3
# A row that seems larger than this, in variances, is mostly sentinels.
LARGEST_SIZE = 1e6


@dataclass(frozen=True)
class Weighing:
    """The entries' `weights`, or inverse variances, and the `trust` behind them; the rows' own variances."""

    weights: np.ndarray
    trust: np.ndarray
    roughness: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(
        cls,
        trust: np.ndarray,
        variance: np.ndarray,
        doubt: np.ndarray,
        roughness: np.ndarray,
        sizes: np.ndarray,
    ) -> Self:
        """An entry moves its row's fit by `trust` times what it would if it were surely Gaussian noise."""
        trust = np.minimum(trust, MAX_TRUST)
        return cls(trust / (variance - trust * doubt), trust, roughness, sizes)

    def take(self, rows: np.ndarray) -> "Weighing":
        return Weighing(self.weights[rows], self.trust[rows], self.roughness[rows], self.sizes[rows])

    def put(self, rows: np.ndarray, other: "Weighing") -> None:
        self.sizes[rows] = other.sizes
        self.weights[rows], self.trust[rows], self.roughness[rows] = (
            other.weights,
            other.trust,
            other.roughness,
        )

    def damped(self, verdict: Verdict) -> np.ndarray:
        """The next trust. A plain outlier is dropped at once: a little of a wild value is still wild."""
        return np.minimum(DAMPING * self.trust + (1 - DAMPING) * verdict.trust, 4 * verdict.trust)


@dataclass(frozen=True)
class Posterior:
    """Each row's coefficients: their `mean`, their `precision`, and the upper triangle of its inverse.

    `expected` is each entry as the rest of its row predicts it, so that no outlier vouches for itself, and
    `doubt` is the variance of that. `gain` is 1 / (1 - the entry's leverage).
    """

    mean: np.ndarray
    precision: np.ndarray
    covariance: np.ndarray
    expected: np.ndarray
    doubt: np.ndarray
    gain: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, weighing: Weighing, offsets: np.ndarray, atoms: np.ndarray) -> Self:
        weights = weighing.weights
        rank = atoms.shape[1]
        first, second = triangle(rank)
        pairs = atoms[:, first] * atoms[:, second]
        precision = symmetric(weights @ pairs, rank) + np.eye(rank) / weighing.sizes[:, None, None]
        inverse = 1 / precision if rank == 1 else inverses(precision)
        centred = values - offsets
        mean = np.einsum("ijk,ik->ij", inverse, (weights * centred) @ atoms)
        covariance = inverse[:, first, second]
        variance = np.maximum(product(covariance, pairs * np.where(first == second, 1, 2)), 0)
        gain = 1 / np.maximum(1 - weights * variance, 1 - MAX_TRUST)
        fitted = product(mean, atoms)
        # Not values - residual * gain, in which a sentinel would swallow the prediction's digits.
        expected = offsets + fitted - (centred - fitted) * (gain - 1)
        return cls(mean, precision, covariance, expected, variance * gain, gain)

    @cached_property
    def traces(self) -> np.ndarray:
        first, second = triangle(self.mean.shape[1])
        return self.covariance[:, first == second].sum(axis=1)

    @cached_property
    def energies(self) -> np.ndarray:
        """The expected z'z."""
        return (self.mean**2).sum(axis=1) + self.traces

    def verdict(
        self, values: np.ndarray, present: np.ndarray, code: ColumnCode, roughness: np.ndarray
    ) -> Verdict:
        forecast = code.forecast(self.expected, self.doubt, roughness)
        return code.judge((values - self.expected) * present, present, forecast)


def settle(
    values: np.ndarray, present: np.ndarray, offsets: np.ndarray, atoms: np.ndarray, code: ColumnCode
) -> Weighing:
    """Weigh the entries of rows that have not been seen before."""
    weighing = _cooled(values, present, offsets, atoms, code, QUICK_COOLING)
    trusted, rank = weighing.trust.sum(axis=1), atoms.shape[1]
    # A row is stuck if it explains under half of the entries that it should, beyond those that any fit can.
    expected = (1 - code.outlier_share) * present.sum(axis=1)
    if rank and len(stuck := np.flatnonzero(trusted < np.minimum(expected - 1, (rank + expected) / 2))):
        again = _cooled(values[stuck], present[stuck], offsets, atoms, code, SLOW_COOLING)
        better = again.trust.sum(axis=1) > trusted[stuck] + 1
        weighing.put(stuck[better], again.take(better))
    return weighing


def _cooled(
    values: np.ndarray,
    present: np.ndarray,
    offsets: np.ndarray,
    atoms: np.ndarray,
    code: ColumnCode,
    cooling: float,
) -> Weighing:
    """Judge each entry by its column alone, and then by the rest of its row until the verdicts stand.

    Every row starts out rough and noisy: one that was sure of a wrong fit would find only outliers.
    """
    weighing, spread = _first_weighing(values, present, offsets, atoms, code), (atoms**2).sum(axis=1)
    rows, heat = np.arange(len(values)), 1.0
    for done in range(int(MAX_ROUNDS / (1 - cooling))):
        before, unsettled, seen = weighing.take(rows), values[rows], present[rows]
        heat *= cooling ** (1 + done / 8)
        posterior = Posterior.of(unsettled, before, offsets, atoms)
        forecast = code.forecast(posterior.expected, posterior.doubt + heat * spread, before.roughness)
        verdict = code.judge((unsettled - posterior.expected) * seen, seen, forecast)
        roughness = roughness_of(verdict, before.roughness, code.row_spread)
        sizes = sizes_of(posterior.energies, atoms.shape[1], code.size_tails)
        change = roughness / before.roughness - 1
        variance = forecast.variance + forecast.noise * change
        after = Weighing.of(before.damped(verdict), variance, posterior.doubt, roughness, sizes)
        weighing.put(rows, after)
        if (heat * spread < SETTLED * forecast.variance.mean(axis=0)).all():
            moves = np.abs(after.weights - before.weights) / (before.weights + 1 / forecast.variance)
            rows = rows[np.maximum(moves.max(axis=1), np.abs(change[:, 0])) > SETTLED]
        if not len(rows):
            break
    return weighing


def _first_weighing(
    values: np.ndarray, present: np.ndarray, offsets: np.ndarray, atoms: np.ndarray, code: ColumnCode
) -> Weighing:
    """A row is taken to be as large as its middle entry is, which no minority of outliers moves."""
    rank, spread = atoms.shape[1], (atoms**2).sum(axis=1)
    squares = (values - offsets) ** 2 / (spread + np.exp(code.level) + code.units.floor**2)
    ordered = np.sort(np.where(present > 0, squares, np.inf), axis=1)
    middle = ordered[np.arange(len(values)), np.maximum(present.sum(axis=1).astype(int) - 1, 0) // 2]
    sizes = np.maximum(sizes_of(rank * np.where(middle < LARGEST_SIZE, middle, 1), rank, code.size_tails), 1)
    doubt, rough = spread * sizes[:, None], np.full((len(values), 1), np.exp(2 * code.row_spread**0.5))
    forecast = code.forecast(np.broadcast_to(offsets, values.shape), doubt, rough)
    trust = code.judge((values - offsets) * present, present, forecast).trust
    return Weighing.of(trust, forecast.variance + doubt, doubt, rough, sizes)


def symmetric(upper: np.ndarray, size: int) -> np.ndarray:
    """The matrices whose upper triangles lie along the last axis of `upper`."""
    first, second = triangle(size)
    places = np.empty((size, size), int)
    places[first, second] = places[second, first] = np.arange(len(first))
    return upper[..., places]
