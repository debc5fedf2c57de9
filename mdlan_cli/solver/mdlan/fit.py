"""A robust fit of one rank to the sampled rows, and its total description length."""

from dataclasses import dataclass

import numpy as np

from ..codes.atoms import orthogonal_length
from ..codes.distributions import Magnitudes
from ..codes.residuals import Mixture
from ..problem import Block, principal_axes
from ..regression import WIDTH, reweighted_fit
from ..result import History
from .repair import repair, stuck_rows

MAX_SWEEPS = 200
# Nats an entry. A sweep that saves less has settled.
TOLERANCE = 2e-3
# Nats that the residuals lose when a parameter is rounded to the precision at which it is coded.
ROUNDING_LOSS = 0.5
# Noise in video lasts from frame to frame; coded as independent, it buys atoms that only smooth it. So
# residuals may be coded less this share of the previous column's. Near 1, slow changes would go unseen.
PERSISTENCE = 0.6
# The noise level is followed on this many entries.
WATCHED_ENTRIES = 20_000
# Narrowing the weights faster than this strands the rows that converge last.
FASTEST_NARROWING = 0.25
# In squared widths. It holds an atom back until the noise level is low enough to trust it.
RIDGE = 3.0
# In a small matrix it must stay well below the largest singular value of the noise.
MAX_RIDGE = 0.2


@dataclass(frozen=True)
class Model:
    """X = left @ right.T on the sample; `length` is L(X) + L(E) + L(noise) in nats an entry."""

    left: np.ndarray
    right: np.ndarray
    mixture: Mixture
    length: float
    converged: bool

    @property
    def rank(self) -> int:
        return self.right.shape[1]


def describe(block: Block, left: np.ndarray, right: np.ndarray, converged: bool = True) -> Model:
    """The model of these factors, with its atoms made orthogonal and sorted by strength."""
    u, strengths, v = principal_axes(left, right)
    explained = _explained_share(block, len(strengths))
    residual = block.residual(left, right)
    mixture, plain = _residual_code(block, residual, explained)
    if block.present is not None:
        residual *= block.present
    residual[:, 1:] -= PERSISTENCE * residual[:, :-1]
    _, predicted = _residual_code(block, residual, explained)
    atoms = orthogonal_length(u, strengths, v, mixture.noise, block.step)
    # An entry that a parameter explains must still be marked as no outlier.
    overhead = explained * (ROUNDING_LOSS - np.log(1 - mixture.outlier_share))
    length = atoms / block.count + overhead + (1 - explained) * min(plain, predicted)
    return Model(u * np.sqrt(strengths), v * np.sqrt(strengths), mixture, float(length), converged)


def _residual_code(block: Block, residual: np.ndarray, explained: float) -> tuple[Mixture, float]:
    unexplained = Magnitudes.of(block.observed(residual)).without_smallest(explained)
    mixture = Mixture.fit(unexplained, block.step)
    return mixture, mixture.length(unexplained, block.step)


def _explained_share(block: Block, rank: int) -> float:
    """r (m + n - r) parameters can zero as many residuals, which then say nothing about the noise."""
    return min(rank * (sum(block.values.shape) - rank), block.count - 0.5) / block.count


def with_more_atoms(
    block: Block, model: Model, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The model's factors plus the leading atoms of its residual, clipped so that outliers do not lead."""
    limit = 2 * WIDTH * model.mixture.noise
    residual = np.clip(block.residual(model.left, model.right), -limit, limit)
    if block.present is not None:
        residual *= block.present
    axes = rng.standard_normal((residual.shape[1], min(count + 4, *residual.shape))).astype(residual.dtype)
    for _ in range(4):
        axes = np.linalg.qr(residual.T @ (residual @ axes / limit))[0]
    u, strengths, v = principal_axes(residual @ axes, axes)
    roots = np.sqrt(strengths[:count])
    return np.hstack([model.left, u[:, :count] * roots]), np.hstack([model.right, v[:, :count] * roots])


def refit(
    block: Block,
    left: np.ndarray,
    right: np.ndarray,
    mixture: Mixture,
    history: History,
    rng: np.random.Generator,
) -> Model:
    """Alternate weighted least squares on the two factors until the residuals' code stops shrinking.

    The weights' width follows the noise level down, so a hard problem anneals slowly and an easy one fast.
    """
    columns, rank = block.transposed(), right.shape[1]
    watched = rng.permutation(len(left))[: max(WATCHED_ENTRIES // len(right), 256)]
    watched_block = block.take(watched)
    explained = _explained_share(block, rank)
    length, width, repaired = np.inf, 0.0, False
    for _ in range(MAX_SWEEPS):
        lagging = FASTEST_NARROWING * width > WIDTH * mixture.noise
        width = max(WIDTH * mixture.noise, FASTEST_NARROWING * width)
        ridge = min(RIDGE * width**2, MAX_RIDGE * mixture.noise * (len(left) ** 0.5 + len(right) ** 0.5))
        left = reweighted_fit(block, left, right, width, ridge)
        right = reweighted_fit(columns, right, left, width, ridge)
        residuals = Magnitudes.of(watched_block.observed(watched_block.residual(left[watched], right)))
        residuals = residuals.without_smallest(explained)
        mixture = mixture.refitted(residuals, block.step, 3)
        history.record(rank, mixture.noise)
        before, length = length, mixture.length(residuals, block.step)
        if lagging or before - length > TOLERANCE:
            repaired = False
            continue
        if repaired:
            return describe(block, left, right)
        freed = _free(block, left, right, mixture, rng) + _free(columns, right, left, mixture, rng)
        if not freed:
            return describe(block, left, right)
        repaired = True
    return describe(block, left, right, converged=False)


def _free(
    block: Block, fitted: np.ndarray, basis: np.ndarray, mixture: Mixture, rng: np.random.Generator
) -> int:
    """Repair the stuck rows of `fitted` in place, and count those that moved."""
    rows = stuck_rows(block, fitted, basis, mixture)
    before = fitted[rows]
    fitted[rows] = repair(block.take(rows), before, basis, mixture, rng)
    return int((fitted[rows] != before).any(axis=1).sum())
