"""Filling the highlights that no trusted frame saw.

A ghost in the one frame dark enough for a window leaves only a lower bound behind it, which
would show as the ghost's grey silhouette. The highlights around it say how bright it should be.
"""

import cv2
import numpy as np

from ....imaging import factor_for, shrunk, stretched_rows
from ....parallel import each, row_blocks
from ..bracket import WORKING_PIXELS

# A lamp beside the gap must not flood it.
MAX_GAIN = 3


def fill_highlights(radiance: np.ndarray, doubt: np.ndarray) -> None:
    """Raise the radiance towards that of nearby highlights, in place.

    `doubt` says, from 0 to 255, how nearly a pixel is no more than a bound.
    """
    factor = factor_for(radiance.shape, WORKING_PIXELS)
    holes = shrunk(doubt, factor).astype(np.float32) / 255
    if not holes.any():
        return
    light = np.log(shrunk(radiance, factor) + 1e-9)
    # Only what is brighter than the bound could have been behind the ghost.
    brighter = light.mean(axis=2) - _spread(light, holes**2).mean(axis=2)
    sources = ((brighter > 0) & (holes == 0)).astype(np.float32)
    if not sources.any():
        return
    fill = np.exp(_spread(light, sources))

    def raise_rows(rows: slice) -> None:
        if doubt[rows].any():
            wanted = stretched_rows(fill, rows, radiance.shape)
            shortfall = np.clip(wanted - radiance[rows], 0, (MAX_GAIN - 1) * radiance[rows])
            radiance[rows] += shortfall * (doubt[rows, :, None] / np.float32(255))

    each(raise_rows, row_blocks(len(radiance), radiance[0].size))


def _spread(picture: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The picture where it has weight, continued smoothly everywhere else (pull-push interpolation)."""
    known = weights[..., None]
    if max(weights.shape) <= 2:
        return np.broadcast_to(
            (picture * known).sum(axis=(0, 1)) / max(weights.sum(), 1e-30), picture.shape
        ).copy()
    coarse_weights = cv2.pyrDown(weights)
    coarse = np.atleast_3d(cv2.pyrDown(picture * known)) / np.maximum(coarse_weights, 1e-30)[..., None]
    around = cv2.pyrUp(_spread(coarse, np.minimum(2 * coarse_weights, 1)), dstsize=weights.shape[::-1])
    return known * picture + (1 - known) * np.atleast_3d(around)
