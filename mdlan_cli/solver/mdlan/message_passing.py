"""Another start for the shared code, for when outliers far outnumber the clean entries.

Least squares then fits the outliers before it finds the weak atoms. Approximate message passing carries the
uncertainty of both factors, and judges each entry by a fit from which its own pull has been taken out.
"""

from dataclasses import dataclass
from itertools import count
from typing import Self

import numpy as np

from ..codes.distributions import Magnitudes
from ..codes.residuals import MANY_OUTLIERS, MAX_OUTLIER_SHARE, Mixture
from ..problem import Block, inverses, principal_axes
from ..result import MAX_ITERATIONS, History
from .ranks import PATIENCE

# Each step takes this share of the new messages, or they would oscillate.
DAMPING = 0.3
# Least squares takes over once the clean entries' deviation is this share of the outliers'.
HANDOVER = 1e-3
# One more atom is progress if it brings that deviation down to this share.
PROGRESS = 0.97
# The passing has stalled if this many steps make no such progress.
STALLED_STEPS = 40
# Nats by which a narrow peak in the residuals must shorten their code, to be worth following.
LEAST_EVIDENCE = 10
# The left factor has unit variance, and starts with errors of this deviation.
START_ERROR = 0.1


@dataclass(frozen=True)
class Peak:
    """Residuals as two Gaussians: a `share` of them with the variance `narrow`, and the rest with `wide`."""

    share: float
    narrow: float
    wide: float

    @classmethod
    def among(cls, residuals: Magnitudes) -> Self | None:
        """A minority that is clearly narrower than the rest, if there is one."""
        squares = residuals.levels**2
        variance = residuals.mean(squares) + 1e-30
        share = 1 - MANY_OUTLIERS
        peak = cls(share, residuals.quantile(share) ** 2 + 1e-9 * variance, variance)
        for _ in range(30):
            clean = peak.chance(squares, 0)
            share = min(max(residuals.mean(clean), 1e-6), 1 - 1e-6)
            narrow, wide = (
                residuals.mean(clean * squares) / share,
                residuals.mean((1 - clean) * squares) / (1 - share),
            )
            peak = cls(share, narrow + 1e-9 * variance, wide + 1e-9 * variance)
        both = np.logaddexp(*peak._log_densities(squares, 0))
        evidence = residuals.total * (residuals.mean(both) + (np.log(variance) + 1) / 2)
        return (
            peak if peak.share < 0.5 and 3 * peak.narrow < peak.wide and evidence > LEAST_EVIDENCE else None
        )

    def chance(self, squares: np.ndarray, doubt: np.ndarray | float) -> np.ndarray:
        """That a residual is of the narrow kind, if its prediction has the variance `doubt`."""
        narrow, wide = self._log_densities(squares, doubt)
        return 0.5 + 0.5 * np.tanh((narrow - wide) / 2)

    def _log_densities(self, squares: np.ndarray, doubt: np.ndarray | float) -> list[np.ndarray]:
        kinds = (self.share, self.narrow + doubt), (1 - self.share, self.wide + doubt)
        return [np.log(share) - (np.log(variance) + squares / variance) / 2 for share, variance in kinds]


@dataclass
class _Factor:
    """Each row's `mean` and `covariance`. `lagging` follows the mean as the damped messages do."""

    mean: np.ndarray
    covariance: np.ndarray
    lagging: np.ndarray

    @classmethod
    def of(cls, mean: np.ndarray, variances: np.ndarray) -> Self:
        return cls(mean, np.tile(np.diag(variances), (len(mean), 1, 1)), mean)

    def update(self, pull: np.ndarray, curvature: np.ndarray, other: "_Factor", prior: np.ndarray) -> None:
        rank = len(prior)
        sizes, axes = np.linalg.eigh((curvature @ _pairs(other.lagging)).reshape(-1, rank, rank))
        # An entry between the two kinds has a negative curvature, but a whole row must not.
        precision = axes * np.maximum(sizes, 0)[:, None] @ axes.mT
        covariance = inverses(precision + np.diag(1 / prior))
        target = pull @ other.lagging + np.einsum("ijk,ik->ij", precision, self.lagging)
        self.mean = np.einsum("ijk,ik->ij", covariance, target)
        self.covariance = _damped(self.covariance, covariance)


Start = tuple[np.ndarray, np.ndarray, Mixture]


def passed_start(
    block: Block, left: np.ndarray, right: np.ndarray, history: History, rng: np.random.Generator
) -> Start | None:
    """Factors with more atoms than these, and their mixture; or None if the residuals promise none.

    A spare atom spoils the passing, so each number of new atoms is tried afresh.
    """
    peak = Peak.among(Magnitudes.of(block.observed(block.residual(left, right))))
    best, misses = None, 0
    for added in count(1):
        if peak is None or (right.shape[1] + added) * sum(block.values.shape) > peak.share * block.count:
            break
        start = _passed(block, left, right, added, peak, history, rng)
        if best is None or start[2].noise < PROGRESS * best[2].noise:
            best, misses = start, 0
        elif (misses := misses + 1) == PATIENCE:
            break
        if best[2].noise < 2 * HANDOVER * peak.wide**0.5:
            break
    return best


def _passed(
    block: Block,
    left: np.ndarray,
    right: np.ndarray,
    added: int,
    peak: Peak,
    history: History,
    rng: np.random.Generator,
) -> Start:
    (rows, columns), known = block.values.shape, right.shape[1]
    rank = known + added
    present = 1 if block.present is None else block.present
    u, strengths, v = principal_axes(left.astype(np.float64), right)
    # The left factor has unit variance, and the new atoms share the peak's.
    prior = np.append(strengths**2 / (rows * columns), np.full(added, peak.narrow / added))
    unknown = np.append(np.full(known, START_ERROR**2), np.ones(added))
    down = _Factor.of(np.hstack([u * rows**0.5, START_ERROR * rng.standard_normal((rows, added))]), unknown)
    across = _Factor.of(np.hstack([v * strengths / rows**0.5, np.zeros((columns, added))]), unknown * prior)
    peak = Peak(peak.share, peak.narrow / 4, peak.wide)
    pull, curvature, deviations = np.zeros((rows, columns)), np.zeros((rows, columns)), []
    for step in range(MAX_ITERATIONS):
        first, second = down.covariance.reshape(rows, -1), across.covariance.reshape(columns, -1)
        echo = first @ _pairs(across.mean).T + _pairs(down.mean) @ second.T
        doubt = echo + first @ second.T
        residual = block.values - down.mean @ across.mean.T + echo * pull
        squares, narrow, wide = residual**2, 1 / (peak.narrow + doubt), 1 / (peak.wide + doubt)
        clean = peak.chance(squares, doubt) * present
        wild = present - clean
        precision = clean * narrow + wild * wide
        pull = _damped(pull, precision * residual, step)
        curvature = _damped(curvature, precision - clean * wild * squares * (narrow - wide) ** 2, step)
        excess = np.clip(np.vdot(clean * narrow**2, squares) / np.vdot(clean, narrow), 0.5, 1.2)
        share = float(np.clip(clean.sum() / block.count, 1 - MAX_OUTLIER_SHARE, MAX_OUTLIER_SHARE))
        peak = Peak(share, peak.narrow * excess, float(np.vdot(wild, squares) / wild.sum()))
        for factor in (down, across):
            factor.lagging = _damped(factor.lagging, factor.mean, step)
        down.update(pull, curvature, across, np.ones(rank))
        across.update(pull.T, curvature.T, down, prior)
        prior = (across.mean**2 + np.diagonal(across.covariance, axis1=1, axis2=2)).mean(axis=0)
        deviations.append(deviation := float(np.sqrt(peak.narrow + np.median(doubt))))
        history.record(rank, deviation)
        if deviation < HANDOVER * peak.wide**0.5:
            break
        if step > STALLED_STEPS and deviation > PROGRESS * deviations[-STALLED_STEPS]:
            break
    u, strengths, v = principal_axes(down.mean, across.mean)
    left, right = ((axes * strengths**0.5).astype(block.values.dtype) for axes in (u, v))
    return left, right, Mixture(deviation, (2 * peak.wide / np.pi) ** 0.5, 1 - peak.share)


def _pairs(factor: np.ndarray) -> np.ndarray:
    return (factor[:, :, None] * factor[:, None]).reshape(len(factor), -1)


def _damped(before: np.ndarray, after: np.ndarray, step: int = 1) -> np.ndarray:
    return before + DAMPING * (after - before) if step else after
