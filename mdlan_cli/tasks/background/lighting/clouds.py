"""Clouds, smoke and glows. Unlike objects, they have no outline: they fade out into the scene."""

import cv2
import numpy as np

from ....imaging import spread
from ....solver.problem import quantile
from ....solver.regions import Residuals

# Across a region's edge, the residual is compared over this many pixels each way, at so many places.
EDGE_PX = 2
EDGE_PLACES = 48
# A region has no outline if it usually changes there by less than this share of the light,
FAINT_SHARE = 0.16
# and this share of its own depth.
GRADUAL_SHARE = 0.5
# A narrower region is too small for its blur to mean anything.
LEAST_WIDTH_PX = 4 * EDGE_PX
_DOWN, _ACROSS = EDGE_PX * (np.indices((3, 3)).reshape(2, -1) - 1)


def remove_clouds(mask: np.ndarray, residuals: Residuals) -> None:
    """From a mask, in place."""
    for outline in cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        if 2 * cv2.contourArea(outline) < LEAST_WIDTH_PX * len(outline):
            continue
        x, y = outline[spread(len(outline), EDGE_PLACES), 0].T
        # The picture's own border is no edge.
        inner = (np.minimum(x, y) >= EDGE_PX) & (x < mask.shape[1] - EDGE_PX) & (y < mask.shape[0] - EDGE_PX)
        x, y = x[inner], y[inner]
        steps = np.ptp(_sizes(residuals, (y[:, None] + _DOWN, x[:, None] + _ACROSS)), axis=1)
        if len(steps) and quantile(steps / residuals.light[y, x], 0.5) < FAINT_SHARE:
            region = cv2.drawContours(np.zeros(mask.shape, np.uint8), [outline], 0, (1,), cv2.FILLED).view(
                bool
            )
            if quantile(steps, 0.5) < GRADUAL_SHARE * quantile(
                _sizes(residuals, np.nonzero(region & mask)), 0.9
            ):
                mask[region] = False


def _sizes(residuals: Residuals, places: tuple[np.ndarray, ...]) -> np.ndarray:
    return np.sqrt(sum(plane[places] for plane in residuals.pixel_squares))
