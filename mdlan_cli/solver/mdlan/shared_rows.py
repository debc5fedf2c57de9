"""Fitting every row of Y to a right factor that is already known."""

import math

import numpy as np

from ...parallel import each, row_blocks
from ..codes.residuals import Mixture
from ..problem import Block, Problem, principal_axes
from ..regression import WIDTH, reweighted_fit, weighted_fit
from ..result import Factors
from .ranks import lengths_of
from .repair import repair, stuck_rows
from .shared_fit import FASTEST_NARROWING, SharedModel

# The weights narrow from the outliers' width to the noise's in at least this many sweeps.
MIN_SWEEPS = 3
# They are preceded by this many cheaper steps, on clipped residuals.
CLIPPED_STEPS = 2


def shared_factors(problem: Problem, models: dict[int, SharedModel], best: SharedModel) -> Factors:
    """All of Y, from the `best` of the models of its sample."""
    u, strengths, right = principal_axes(best.left, best.right)
    whole = len(u) == problem.shape[0]
    left = u * strengths if whole else fit_rows(problem, right, strengths**2 / len(u), best.mixture)
    return Factors(
        left=left * problem.unit,
        right=right,
        noise=best.mixture.noise * problem.unit,
        cutoff=best.mixture.cutoff * problem.unit,
        code_lengths=lengths_of(models),
        converged=best.converged,
        outliers=(best.mixture.outlier_scale * problem.unit, best.mixture.outlier_share),
    )


def fit_rows(problem: Problem, basis: np.ndarray, variances: np.ndarray, mixture: Mixture) -> np.ndarray:
    """The left factor, for an orthonormal `basis` whose coefficients have these mean squares."""
    left = np.empty((problem.shape[0], basis.shape[1]), problem.dtype)
    if not left.size:
        return left
    noise = mixture.noise
    # The code for a coefficient is Gaussian, which acts as a ridge.
    precision = 1 / np.maximum(variances, problem.step**2)
    sweeps = math.ceil(math.log(noise / mixture.outlier_scale, FASTEST_NARROWING))
    deviations = np.geomspace(mixture.outlier_scale, noise, max(sweeps, MIN_SWEEPS) + 1)[1:].tolist()

    def fit(rows: slice) -> np.ndarray:
        block = problem.block(rows)
        fitted = _first_guess(block, basis, precision, mixture)
        for deviation in deviations:
            fitted = reweighted_fit(block, fitted, basis, WIDTH * deviation, deviation**2 * precision)
        left[rows] = fitted
        return rows.start + stuck_rows(block, fitted, basis, mixture)

    def free(rows: np.ndarray) -> None:
        block = problem.block(rows)
        fitted = repair(block, left[rows], basis, mixture, np.random.default_rng(rows[0]))
        left[rows] = reweighted_fit(block, fitted, basis, WIDTH * noise, noise**2 * precision)

    stuck = np.concatenate(each(fit, problem.blocks()))
    each(free, (stuck[part] for part in row_blocks(len(stuck), 4 * len(basis))))
    return left


def _first_guess(block: Block, basis: np.ndarray, precision: np.ndarray, mixture: Mixture) -> np.ndarray:
    """Least squares, then a few steps on clipped residuals, which need no normal equations."""
    fitted = block.values @ basis
    if block.present is not None:
        # Start from the first atom alone: the others would only trace the gaps.
        first = basis[:, 0]
        fitted[:, 0] /= block.present @ first**2 + 1e-12
        fitted[:, 1:] = 0
        return weighted_fit(
            block.values, block.present, basis, mixture.outlier_scale**2 * precision / 4, fitted
        )
    for step in range(CLIPPED_STEPS):
        residual, limit = block.residual(fitted, basis), mixture.outlier_scale / 2**step
        fitted += 1.5 * (np.clip(residual, -limit, limit, out=residual) @ basis)
    return fitted
