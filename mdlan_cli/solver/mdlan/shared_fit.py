"""Fitting one rank to the sample, under the code in which all columns share one unit and noise level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..codes.atoms import orthogonal_length
from ..codes.distributions import LOG_SQRT_2PI, Magnitudes
from ..codes.persistence import persistence
from ..codes.residuals import Mixture
from ..codes.units import NO_TIES, Ties
from ..problem import LARGEST, NOISE_ENTRIES, Block, principal_axes
from ..regression import WIDTH, reweighted_fit
from ..result import History
from .ranks import MAX_SWEEPS, TOLERANCE
from .repair import repair, stuck_rows

# Nats that the residuals lose when a parameter is rounded to the precision at which it is coded.
ROUNDING_LOSS = 0.5
# Narrowing the weights faster than this strands the rows that converge last.
FASTEST_NARROWING = 0.25
# In squared widths. It holds an atom back until the noise level is low enough to trust it.
RIDGE = 3.0
# In a small matrix it must stay well below the largest singular value of the noise.
MAX_RIDGE = 0.2


@dataclass(frozen=True)
class SharedModel:
    """X = left @ right.T on the sample; `length` is L(X) + L(E) + L(noise) in nats an entry."""

    left: np.ndarray
    right: np.ndarray
    mixture: Mixture
    length: float
    converged: bool

    @property
    def rank(self) -> int:
        return self.right.shape[1]

    @property
    def noise(self) -> float:
        return self.mixture.noise


class SharedFit:
    """The steps of the search. Noise may persist along the block's axes that are `lasting`.

    With `outliers_last`, they may persist too. That is for data whose passers-by have no code as regions.
    """

    def __init__(
        self,
        block: Block,
        history: History,
        rng: np.random.Generator,
        ties: Ties = NO_TIES,
        lasting: Sequence[int] = (1,),
        outliers_last: bool = False,
    ) -> None:
        self.block, self.history, self.rng, self.ties, self.lasting = block, history, rng, ties, lasting
        self.outliers_last = outliers_last
        self.max_rank = min(block.values.shape) - 1

    def first(self) -> SharedModel:
        return self.describe(self.block.values[:, :0], self.block.values.T[:, :0])

    def grown(self, model: SharedModel, count: int) -> SharedModel:
        """Add the leading atoms of the residual, which is clipped so that outliers do not lead."""
        block, limit = self.block, 2 * WIDTH * model.noise
        residual = np.clip(block.residual(model.left, model.right), -limit, limit)
        if block.present is not None:
            residual *= block.present
        # The random start is on the rows' side, so that the order of the columns does not matter.
        start = self.rng.standard_normal((len(residual), min(count + 4, *residual.shape)), residual.dtype)
        axes = residual.T @ start / limit
        for _ in range(4):
            axes = np.linalg.qr(residual.T @ (residual @ axes / limit))[0]
        u, strengths, v = principal_axes(residual @ axes, axes)
        roots = np.sqrt(strengths[:count])
        left, right = (
            np.hstack([model.left, u[:, :count] * roots]),
            np.hstack([model.right, v[:, :count] * roots]),
        )
        return self.refit(left, right, model.mixture)

    def pruned(self, model: SharedModel) -> SharedModel:
        fewer = self.describe(model.left[:, :-1], model.right[:, :-1], model.converged)
        return fewer if fewer.length < model.length else self.refit(fewer.left, fewer.right, fewer.mixture)

    def adopted(self, left: np.ndarray, right: np.ndarray) -> SharedModel:
        """Start from another code's factors."""
        dtype = self.block.values.dtype
        start = self.describe(*(np.clip(factor, -LARGEST, LARGEST).astype(dtype) for factor in (left, right)))
        return self.refit(start.left, start.right, start.mixture)

    def passed(self, model: SharedModel) -> SharedModel | None:
        """Start again by message passing, if the residuals hint at a clean minority."""
        # Pictures never need it, and start sooner without.
        from .message_passing import passed_start

        start = passed_start(self.block, model.left, model.right, self.history, self.rng)
        return self.refit(*start) if start else None

    def describe(self, left: np.ndarray, right: np.ndarray, converged: bool = True) -> SharedModel:
        """The model of these factors, with its atoms made orthogonal and sorted by strength."""
        block = self.block
        u, strengths, v = principal_axes(left, right)
        explained, silent = self._shares(len(strengths))
        residual = block.residual(left, right)
        if block.present is not None:
            residual *= block.present
        telling = Magnitudes.of(block.observed(residual)).without_smallest(silent)
        mixture = Mixture.fit(telling, block.step)
        nats = mixture.length(telling, block.step)
        for axis in self.lasting:
            turned, lines = (block, residual) if axis else (block.transposed(), residual.T)
            if share := persistence(lines, mixture.cutoff):
                noise = lines * (np.abs(lines) < mixture.cutoff)
                for lasts in (noise, lines) if self.outliers_last else (noise,):
                    changes = lines.copy(order="K")
                    changes[:, 1:] -= share * lasts[:, :-1]
                    telling = Magnitudes.of(turned.observed(changes)).without_smallest(silent)
                    nats = min(nats, mixture.refitted(telling, block.step).length(telling, block.step))
        atoms = orthogonal_length(u, strengths, v, mixture.noise, block.step)
        # An entry that a parameter explains must still be marked as no outlier.
        overhead = explained * (ROUNDING_LOSS - np.log(1 - mixture.outlier_share))
        # A tie costs no less than it does under the per-column code, however exactly it is met.
        tie = np.log(max(mixture.noise / block.step, self.ties.floor)) + LOG_SQRT_2PI
        length = atoms / block.count + overhead + self.ties.share * tie + (1 - silent) * nats
        return SharedModel(u * np.sqrt(strengths), v * np.sqrt(strengths), mixture, float(length), converged)

    def refit(self, left: np.ndarray, right: np.ndarray, mixture: Mixture) -> SharedModel:
        """Alternate weighted least squares on the two factors until the residuals' code stops shrinking.

        The weights' width follows the noise level down: a hard problem anneals slowly, an easy one fast.
        """
        block, rng = self.block, self.rng
        columns, rank = block.transposed(), right.shape[1]
        watched = rng.permutation(len(left))[: max(NOISE_ENTRIES // len(right), 256)]
        watched_block = block.take(watched)
        _, silent = self._shares(rank)
        length, width, repaired = np.inf, 0.0, False
        for _ in range(MAX_SWEEPS):
            lagging = FASTEST_NARROWING * width > WIDTH * mixture.noise
            width = max(WIDTH * mixture.noise, FASTEST_NARROWING * width)
            ridge = min(RIDGE * width**2, MAX_RIDGE * mixture.noise * (len(left) ** 0.5 + len(right) ** 0.5))
            left = reweighted_fit(block, left, right, width, ridge)
            right = reweighted_fit(columns, right, left, width, ridge)
            residuals = Magnitudes.of(watched_block.observed(watched_block.residual(left[watched], right)))
            residuals = residuals.without_smallest(silent)
            mixture = mixture.refitted(residuals, block.step, 3)
            self.history.record(rank, mixture.noise)
            before, length = length, mixture.length(residuals, block.step)
            if lagging or before - length > TOLERANCE:
                repaired = False
                continue
            if repaired:
                return self.describe(left, right)
            freed = _free(block, left, right, mixture, rng) + _free(columns, right, left, mixture, rng)
            if not freed:
                return self.describe(left, right)
            repaired = True
        return self.describe(left, right, converged=False)

    def _shares(self, rank: int) -> tuple[float, float]:
        """Of the residuals: those that r (m + n - r) parameters can zero, and those that ties can as well.

        Neither kind says anything of the noise, whose level would collapse on to them.
        """
        count = self.block.count
        explained = min(rank * (sum(self.block.values.shape) - rank), count - 0.5) / count
        return explained, min(explained + self.ties.share, 1 - 0.5 / count)


def _free(
    block: Block, fitted: np.ndarray, basis: np.ndarray, mixture: Mixture, rng: np.random.Generator
) -> int:
    """Repair the stuck rows of `fitted` in place, and count those that moved."""
    rows = stuck_rows(block, fitted, basis, mixture)
    before = fitted[rows]
    fitted[rows] = repair(block.take(rows), before, basis, mixture, rng)
    return int((fitted[rows] != before).any(axis=1).sum())
