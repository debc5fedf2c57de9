"""A region's rim. An object has an outline in the frame, a ghost in the plate, and a cloud none."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from ....imaging import edges, spread
from ....solver.problem import quantile
from ....solver.regions import Residuals
from ..footage import BLUR_PX
from .small_objects import SHARP_SHARE

# Pictures are compared across the blur of a rim, at so many places.
RIM_PLACES = 48
# A narrower region is too small to be judged.
LEAST_WIDTH_PX = 4 * BLUR_PX
# A region has no outline if its residual usually changes there by less than this share of the light or of
# its peak,
FAINT_SHARE = 0.16
# and if it is nowhere sharp. Its depth, and its sharpest steps, are this quantile of its pixels'.
TOP_QUANTILE = 0.9
# A ghost's outline is so many times as strong in the background as in the frame.
GHOST_FACTOR = 2
_DOWN, _ACROSS = BLUR_PX * (np.indices((3, 3)).reshape(2, -1) - 1)


class _Rim(NamedTuple):
    """A region's outline, its area, and the flat positions of some pixels on that outline."""

    outline: np.ndarray
    area: float
    places: list[int]


def judge_rims(mask: np.ndarray, residuals: Residuals) -> float:
    """Removes clouds and glows from a mask, in place. Returns the share of the picture that is ghosts."""
    if not (rims := list(_rims(mask))):
        return 0.0
    # All rims are read at once, as (9, places): NumPy's time goes on calls here, and not on pixels.
    around = (_DOWN * mask.shape[1] + _ACROSS)[:, None] + np.concatenate([rim.places for rim in rims])
    sizes = np.sqrt(sum(plane.take(around) for plane in residuals.pixel_squares))
    light = residuals.light.take(around)
    steps, in_plate, in_frame = np.ptp([sizes, light, light * (1 + residuals.gain.take(around))], axis=1)
    brightness, excess = light.mean(axis=0), in_plate - GHOST_FACTOR * in_frame
    ghosts, end = 0.0, 0
    for outline, area, places in rims:
        own = slice(end, end := end + len(places))
        step = quantile(steps[own], 0.5)
        if not _remove_if_soft(mask, outline, residuals, step, float(brightness[own].sum()) / len(places)):
            ghosts += area * bool(excess[own].sum() > 0)
    return ghosts / mask.size


def _remove_if_soft(
    mask: np.ndarray, outline: np.ndarray, residuals: Residuals, rim_step: float, brightness: float
) -> bool:
    """A sharp object's region may reach out into its halo, so the steps within it count too."""
    left, top, width, height = cv2.boundingRect(outline)
    box = np.s_[top : top + height, left : left + width]
    sizes = np.sqrt(sum(plane[box] for plane in residuals.pixel_squares))
    if rim_step >= FAINT_SHARE * max(brightness, sizes.max()):
        return False
    filled = np.zeros(sizes.shape, np.uint8)
    cv2.drawContours(filled, [outline], 0, (1,), cv2.FILLED, offset=(-left, -top))
    region = mask[box] & filled.view(bool)
    depth = quantile(sizes[region], TOP_QUANTILE)
    if max(rim_step, quantile(edges(sizes)[region], TOP_QUANTILE)) >= SHARP_SHARE * depth:
        return False
    mask[box] &= ~region
    return True


def _rims(mask: np.ndarray) -> Iterator[_Rim]:
    """Those of the regions that are wide enough to judge."""
    rows, columns = mask.shape
    for outline in cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        if 2 * (area := cv2.contourArea(outline)) >= LEAST_WIDTH_PX * len(outline):
            # The picture's own border is no rim.
            places = [
                y * columns + x
                for x, y in outline[spread(len(outline), RIM_PLACES), 0].tolist()
                if BLUR_PX <= x < columns - BLUR_PX and BLUR_PX <= y < rows - BLUR_PX
            ]
            if places:
                yield _Rim(outline, area, places)
