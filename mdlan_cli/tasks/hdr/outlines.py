"""Completing a ghost: the shadow that it casts, and the parts of it that agree with the scene by chance."""

from collections.abc import Sequence

import cv2
import numpy as np

from ...solver.rank_one import Estimate
from ..stacks import dilated, halved, resized_mask

# In pixels at half the working size: how far darkening is pooled, and how far a shadow's soft edge reaches.
POOLING, PENUMBRA = 1.5, 2
# A shadow is darker by this many deviations of its frame's pooled error, which is at least LEAST_ERROR.
DEVIATIONS, LEAST_ERROR = 3, 0.008
# A shadow is at most this many times as large as what casts it. More is a change in the light.
LONGEST = 6
# A hole is part of the ghost around it if it is smaller than this share of that ghost.
HOLE_SHARE = 0.5


def with_shadows(ghosts: np.ndarray, estimates: Sequence[Estimate]) -> np.ndarray:
    """The ghosts, grown over the darkening that touches them, however faint it is pixel by pixel."""
    lights, weights = np.stack([_brightness(*pair) for pair in zip(estimates, ghosts, strict=True)], axis=1)
    total, weighted = weights.sum(axis=0), (weights * lights).sum(axis=0)
    grown = ghosts.copy()
    for ghost, light, weight in zip(grown, lights, weights, strict=True):
        if ghost.any():
            rest = np.maximum(total - weight, 1e-20)
            others = (weighted - weight * light) / rest
            shadow = _shadow(
                light, others, weight * rest / (weight + rest), resized_mask(ghost, *light.shape)
            )
            ghost |= resized_mask(shadow, *ghost.shape)
    return grown


def without_holes(ghost: np.ndarray) -> np.ndarray:
    """A plain jumper agrees with itself in any pose, but taking it from two poses makes a patchwork."""
    _, regions, sizes, _ = cv2.connectedComponentsWithStats(ghost.view(np.uint8))
    count, holes, hole_sizes, _ = cv2.connectedComponentsWithStats((~ghost).view(np.uint8), connectivity=4)
    rim = dilated(ghost, 1) & ~ghost
    beside = cv2.dilate(
        np.where(ghost, sizes[:, cv2.CC_STAT_AREA].take(np.asarray(regions)), 0).astype(np.float32),
        np.ones((3, 3)),
    )
    around = np.zeros(count, np.float32)
    np.maximum.at(around, holes[rim], beside[rim])
    return ghost | (hole_sizes[:, cv2.CC_STAT_AREA] < HOLE_SHARE * around).take(np.asarray(holes))


def _brightness(estimate: Estimate, ghost: np.ndarray) -> np.ndarray:
    """The mean of the channels, and its inverse variance, which is 0 where it is no trusted measurement."""
    measured = (estimate.high < np.inf).all(axis=0) & ~ghost
    light = halved(np.where(measured, estimate.low.mean(axis=0), 0))
    whole = halved(measured.astype(np.float32)) > 0.99
    return np.array([light, whole / halved(estimate.variance.mean(axis=0))])


def _shadow(light: np.ndarray, others: np.ndarray, precision: np.ndarray, ghost: np.ndarray) -> np.ndarray:
    def pooled(picture: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(picture, (0, 0), POOLING)

    information = pooled(precision * others**2) + 1e-12
    darkening = pooled(precision * others * (others - light)) / information
    # Pooling takes most of the variance away.
    doubt = 1 / (4 * np.pi * POOLING**2 * information)
    clear = darkening[doubt < 0.05**2]
    if not len(clear):
        return np.zeros_like(ghost)
    usual = np.median(clear)
    error = max(1.48 * float(np.median(np.abs(clear - usual))), LEAST_ERROR)
    dark = darkening - usual > DEVIATIONS * np.sqrt(error**2 + doubt)
    count, labels = cv2.connectedComponents(dilated(dark | ghost, 1).view(np.uint8))
    cast, casting = (np.bincount(labels[part], minlength=count) for part in (dark & ~ghost, ghost))
    return dilated(dark & (cast < LONGEST * casting).take(np.asarray(labels)), PENUMBRA)
