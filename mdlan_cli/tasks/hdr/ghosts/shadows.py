"""The shadow that a ghost casts, which must leave the picture with it."""

from collections.abc import Sequence

import cv2
import numpy as np

from ....imaging import MAD_TO_DEVIATION, dilated, halved, resized_mask
from ....parallel import each
from ....solver.rank_one import Estimate
from ..calibration import CLEAR_DEVIATIONS, MISMATCH_RANGE

# Sizes here are at half the working size. Darkening is averaged over a Gaussian of this deviation.
POOLING_PX = 1.5
# The width of a shadow's soft edge.
PENUMBRA_PX = 2
# A frame's error is at least this share of the light. A shadow is darker by clearly more.
LEAST_ERROR = 0.008
# A shadow is at most this many times as large as what casts it. More is a change in the light.
LONGEST = 6


def with_shadows(ghosts: np.ndarray, estimates: Sequence[Estimate]) -> np.ndarray:
    """The ghosts, grown over the darkening that touches them, however faint it is pixel by pixel."""
    indices = range(len(ghosts))
    lights, weights = np.stack(each(lambda at: _brightness(estimates[at], ghosts[at]), indices), axis=1)
    total, weighted = weights.sum(axis=0), (weights * lights).sum(axis=0)

    def grown(index: int) -> np.ndarray:
        ghost, light, weight = ghosts[index], lights[index], weights[index]
        if not ghost.any():
            return ghost
        rest = np.maximum(total - weight, 1e-20)
        others = (weighted - weight * light) / rest
        shadow = _shadow(light, others, weight * rest / (weight + rest), resized_mask(ghost, *light.shape))
        return ghost | resized_mask(shadow, *ghost.shape)

    return np.array(each(grown, indices))


def _brightness(estimate: Estimate, ghost: np.ndarray) -> np.ndarray:
    """The mean of the channels, and its inverse variance, which is 0 where it is no trusted measurement."""
    measured = (estimate.high < np.inf).all(axis=0) & ~ghost
    light = halved(np.where(measured, estimate.low.mean(axis=0), 0))
    whole = halved(measured.astype(np.float32)) == 1
    return np.array([light, whole / halved(estimate.variance.mean(axis=0))])


def _shadow(light: np.ndarray, others: np.ndarray, precision: np.ndarray, ghost: np.ndarray) -> np.ndarray:
    def pooled(picture: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(picture, (0, 0), POOLING_PX)

    information = pooled(precision * others**2) + 1e-12
    darkening = pooled(precision * others * (others - light)) / information
    # Pooling takes most of the variance away.
    doubt = 1 / (4 * np.pi * POOLING_PX**2 * information)
    # The frame's own error is read where noise is smaller than the worst camera's mismatch.
    clear = darkening[doubt < MISMATCH_RANGE[1] ** 2]
    if not len(clear):
        return np.zeros_like(ghost)
    usual = np.median(clear)
    error = max(MAD_TO_DEVIATION * float(np.median(np.abs(clear - usual))), LEAST_ERROR)
    dark = darkening - usual > CLEAR_DEVIATIONS * np.sqrt(error**2 + doubt)
    count, labels = cv2.connectedComponents(dilated(dark | ghost, 1).view(np.uint8))
    cast, casting = (np.bincount(labels[part], minlength=count) for part in (dark & ~ghost, ghost))
    return dilated(dark & (cast < LONGEST * casting).take(np.asarray(labels)), PENUMBRA_PX)
