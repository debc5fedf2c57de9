"""Objects that the Markov field passes over: tiny, thin, or only as dark as a shadow.

Each connected change is an object if the nats that its pixels save pay for its position and its outline.
"""

import math

import cv2
import numpy as np

from ....imaging import dilated, edges, eroded
from ....solver.problem import quantile
from ....solver.regions import Residuals
from ..footage import BLUR_PX

# In noise variances: the squared residual from which a pixel may belong to such an object.
CANDIDATE_SQUARE = 10.0
# A few pixels must be judged by the noise's tails, which are Student's t with this many degrees of freedom.
TAIL_DEGREES = 5.0
# An object's values are uniform. In nats: what one costs more than a residual of zero does as noise.
PIXEL_NATS = 4.0
# In nats: a step of an outline, which goes one of two ways.
OUTLINE_NATS = math.log(2)
# Now and then the scene's own edges slip, and change a pixel by this share of their height.
SLIP_SHARE = 0.5
# A region is sharp if the step at its outline is this share of its depth.
SHARP_SHARE = 0.6
# Whatever casts a shadow has at least this share of its area.
CASTER_SHARE = 0.1


def small_objects(
    mask: np.ndarray, squares: np.ndarray, unexcused: np.ndarray, residuals: Residuals, correlation_px: float
) -> np.ndarray:
    """A mask of those outside `mask`. `squares` and `unexcused` are from `Residuals.standardised`."""
    changed = (np.maximum(squares, unexcused) > CANDIDATE_SQUARE) & ~dilated(mask, BLUR_PX)
    found, places = np.zeros_like(mask), np.flatnonzero(changed)
    if not len(places):
        return found
    count, labels = cv2.connectedComponents(changed.view(np.uint8))
    owners = labels.take(places)
    sides = np.sqrt(np.maximum(np.bincount(owners, minlength=count), 1))
    price = np.log(mask.size) + 2 * OUTLINE_NATS * sides
    slips = np.square(SLIP_SHARE * edges(residuals.light).take(places))
    beyond_slip = np.maximum(
        1 - slips / (sum(plane.take(places) for plane in residuals.pixel_squares) + 1e-9), 0
    )

    def pays(plane: np.ndarray) -> np.ndarray:
        savings = pixel_savings(plane.take(places) * beyond_slip)
        # Pixels that share their noise are not so many witnesses.
        return np.bincount(owners, savings, count) / np.minimum(correlation_px, sides) > price

    kept = pays(squares)
    for label in np.flatnonzero(pays(unexcused) & ~kept).tolist():
        kept[label] = _is_uncast(labels, label, places[owners == label], mask, residuals)
    found.flat[places] = kept[owners]
    return found


def pixel_savings(squares: np.ndarray) -> np.ndarray:
    """The nats that pixels with these squared residuals, in variances, save as part of a small object."""
    return (TAIL_DEGREES + 1) / 2 * np.log1p(squares / TAIL_DEGREES) - PIXEL_NATS


def _is_uncast(
    labels: np.ndarray, label: int, places: np.ndarray, mask: np.ndarray, residuals: Residuals
) -> bool:
    """Whether a region is sharp, and has nothing near it, in view or beyond, to cast it as shade or light."""
    columns, area = (places % mask.shape[1]).tolist(), len(places)
    left, top = min(columns), int(places[0]) // mask.shape[1]
    width, height = max(columns) + 1 - left, int(places[-1]) // mask.shape[1] + 1 - top
    if min(left, top) == 0 or left + width == mask.shape[1] or top + height == mask.shape[0]:
        return False
    margin = max(width, height) // 2 + 2 * BLUR_PX
    near = np.s_[max(top - margin, 0) : top + height + margin, max(left - margin, 0) : left + width + margin]
    region, gain = labels[near] == label, residuals.gain[near]
    if np.count_nonzero(mask[near]) > CASTER_SHARE * area:
        return False
    depth = quantile(np.abs(gain[region]), 0.5)
    # Noise makes steps everywhere, so the outline's must stand above those around it.
    steps = cv2.dilate(edges(gain), np.ones((3, 3), np.uint8))
    return bool(
        quantile(steps[region & ~eroded(region, 1)], 0.5) - quantile(steps, 0.5) > SHARP_SHARE * depth
    )
