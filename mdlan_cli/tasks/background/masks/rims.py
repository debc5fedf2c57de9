"""A region's rim. An object has an outline in the frame, a ghost in the plate, and a cloud none."""

from collections.abc import Iterator

import cv2
import numpy as np

from ....imaging import edges, spread
from ....solver.problem import quantile
from ....solver.regions import Residuals

# Across a rim, pictures are compared over this many pixels each way, at so many places.
RIM_PX = 2
RIM_PLACES = 48
# A narrower region is too small to be judged.
LEAST_WIDTH_PX = 4 * RIM_PX
# A region has no outline if its residual usually changes there by less than this share of the light or of
# its peak,
FAINT_SHARE = 0.16
# and this share of its own depth.
GRADUAL_SHARE = 0.5
# Nor may it often change by this share of that depth from pixel to pixel.
SHARP_SHARE = 0.65
# A ghost's outline is so many times as strong in the background as in the frame.
GHOST_FACTOR = 2
_DOWN, _ACROSS = RIM_PX * (np.indices((3, 3)).reshape(2, -1) - 1)


def judge_rims(mask: np.ndarray, residuals: Residuals) -> float:
    """Removes clouds and glows from a mask, in place. Returns the share of the picture that is ghosts."""
    ghosts = 0.0
    for outline, area, across in _rims(mask):
        steps, light = np.ptp(_sizes(residuals, across), axis=1), residuals.light[across]
        left, top, width, height = cv2.boundingRect(outline)
        box, step = np.s_[top : top + height, left : left + width], quantile(steps, 0.5)
        sizes = _sizes(residuals, box)
        if step < FAINT_SHARE * max(light.mean(), sizes.max()):
            filled = cv2.drawContours(
                np.zeros(sizes.shape, np.uint8), [outline], 0, (1,), cv2.FILLED, offset=(-left, -top)
            )
            if _is_soft(region := mask[box] & filled.view(bool), step, sizes):
                mask[box] &= ~region
                continue
        found = light * (1 + residuals.gain[across])
        ghosts += area * bool(np.ptp(light, axis=1).sum() > GHOST_FACTOR * np.ptp(found, axis=1).sum())
    return ghosts / mask.size


def _is_soft(region: np.ndarray, rim_step: float, sizes: np.ndarray) -> bool:
    """A sharp object's region may reach out into its halo, so the steps within it count too."""
    depth, sharpest = (quantile(plane[region], 0.9) for plane in (sizes, edges(sizes)))
    return rim_step < GRADUAL_SHARE * depth and sharpest < SHARP_SHARE * depth


def _rims(mask: np.ndarray) -> Iterator[tuple[np.ndarray, float, tuple[np.ndarray, np.ndarray]]]:
    """Each wide region's outline, its area, and the (places, 9) rows and columns around places on it."""
    for outline in cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        if 2 * (area := cv2.contourArea(outline)) >= LEAST_WIDTH_PX * len(outline):
            x, y = outline[spread(len(outline), RIM_PLACES), 0].T
            # The picture's own border is no rim.
            inner = (np.minimum(x, y) >= RIM_PX) & (x < mask.shape[1] - RIM_PX) & (y < mask.shape[0] - RIM_PX)
            if inner.any():
                yield outline, area, (y[inner, None] + _DOWN, x[inner, None] + _ACROSS)


def _sizes(residuals: Residuals, places: tuple[np.ndarray | slice, ...]) -> np.ndarray:
    return np.sqrt(sum(plane[places] for plane in residuals.pixel_squares))
