"""The code length of an atom, in nats: the paper's causal predictor and LG distribution, or Gaussian."""

import numpy as np

from ..problem import ROUNDING_DEVIATION
from .distributions import LOG_SQRT_2PI, Magnitudes, lg_log_density

# Atoms are coded at this deviation, because at unit norm a step of 1 rounds them to nothing.
CODED_DEVIATION = 16.0
# Lengths are then scaled so that white noise costs this much a number: 0.5 overfits, 4 underfits.
WHITE_NATS = 1.6
# Nats to say that there is one more Gaussian atom, and how strong it is.
STRENGTH_NATS = 3.0

_BIN_NODES, _BIN_WEIGHTS = np.polynomial.legendre.leggauss(3)


def prediction_error(pictures: np.ndarray) -> np.ndarray:
    """W u: each pixel minus (north + west - northwest), zeros outside, over the first two axes."""
    error = pictures.copy()
    error[1:] -= pictures[:-1]
    error[:, 1:] -= error[:, :-1].copy()
    return error


def lg_length(values: np.ndarray, noise: float, step: float) -> float:
    """Mean nats a value, for values quantised at `step` and coded with the LG distribution fitted to them."""
    magnitudes = Magnitudes.of(values)
    deviation = max(noise, ROUNDING_DEVIATION * step)
    scale = np.sqrt(max(magnitudes.mean(magnitudes.levels**2) - deviation**2, 0) / 2)
    if deviation > 2 * step:
        return -magnitudes.mean(lg_log_density(magnitudes.levels, scale, deviation)) - float(np.log(step))
    # The mass of a wide bin, by quadrature: step * density alone can exceed 1.
    log_density = lg_log_density(magnitudes.levels[:, None] + _BIN_NODES * step / 2, scale, deviation)
    log_mass = np.logaddexp.reduce(log_density + np.log(_BIN_WEIGHTS * step / 2), axis=1)
    return -magnitudes.mean(log_mass)


def orthogonal_length(
    u: np.ndarray, strengths: np.ndarray, v: np.ndarray, noise: float, step: float
) -> float:
    """Nats for the atoms of an SVD. Orthogonality and unit length fix some coordinates for free."""
    return sum(
        (len(u) - k) * lg_length(strength * u[:, k], noise, step)
        + (len(v) - k - 1) * lg_length(strength * v[:, k], noise, step)
        for k, strength in enumerate(strengths)
    )


def predicted_lengths(left: np.ndarray, right: np.ndarray, frame_shape: tuple[int, ...] | None) -> np.ndarray:
    """The paper's s = L(W psi) for each atom. W (u v') = (W u) v', so only u is filtered."""

    def length(vector: np.ndarray, shape: tuple[int, ...] | None) -> float:
        coded = vector * (CODED_DEVIATION / max(float(np.sqrt(np.mean(vector**2))), 1e-30))
        return len(vector) * lg_length(prediction_error(coded.reshape(shape)) if shape else coded, 0, 1)

    nats = [length(u, frame_shape) + length(v, None) for u, v in zip(left.T, right.T, strict=True)]
    return np.array(nats) * WHITE_NATS / (np.log(CODED_DEVIATION) + LOG_SQRT_2PI + 0.5)


def gaussian_length(atoms: np.ndarray, coefficients: np.ndarray, precisions: np.ndarray) -> float:
    """Nats for atoms with Gaussian coordinates, each sent only as precisely as the data knows it.

    `precisions` are the entries'. Orthogonality fixes k coordinates of the k-th atom for free.
    """
    columns, rank = atoms.shape
    energies, axes = (part[..., ::-1] for part in np.linalg.eigh(atoms.T @ atoms))
    information = precisions.T @ (coefficients @ axes) ** 2
    lengths = (np.log1p(information * np.maximum(energies, 0) / columns).sum(axis=0) + columns) / 2
    return float(lengths @ (1 - np.arange(rank) / columns)) + rank * STRENGTH_NATS


def centres_length(distances: np.ndarray, counts: np.ndarray) -> float:
    """Nats for centres at these distances from zero, in units, to the precision of `counts` values each."""
    return float(np.log1p(counts * distances**2).sum()) / 2
