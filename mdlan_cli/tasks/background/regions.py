"""Objects that the Markov field passes over: tiny, thin, or only as dark as a shadow.

Each connected change is coded both ways. It is an object if the nats that its pixels save pay for its
position and its outline.
"""

import cv2
import numpy as np

from ...solver.problem import quantile
from ..stacks import dilated, edges, eroded
from .change import Change
from .evidence import Surprise
from .model import Model

# In variances: a pixel that may belong to a region.
CANDIDATE = 10.0
# Noise has heavy tails: Student's t with this many degrees of freedom.
TAIL = 5.0
# In nats: what a pixel costs more as part of an object than as no residual at all, and a step of an outline.
PIXEL_COST, OUTLINE_COST = 4.0, 0.7
# Now and then an edge slips by this many times its usual tremor.
SLIP = 15
# In pixels. A change this near a mask is its halo.
HALO = 2
# A region is sharp if its outline is this share of its depth, and a shadow is cast by this share of its area.
SHARPNESS, CASTER = 0.6, 0.1


def paying_regions(mask: np.ndarray, surprise: Surprise, change: Change, model: Model) -> np.ndarray:
    """Those outside the mask."""
    changed = (np.maximum(surprise.total, surprise.unlit) > CANDIDATE) & ~dilated(mask, HALO)
    found, places = np.zeros_like(mask), np.flatnonzero(changed)
    if not len(places):
        return found
    count, labels = cv2.connectedComponents(changed.view(np.uint8))
    owners = labels.take(places)
    sides = np.sqrt(np.maximum(np.bincount(owners, minlength=count), 1))
    price = np.log(mask.size) + 2 * OUTLINE_COST * sides
    # What the scene's own edge could do by slipping says nothing.
    slips = np.square(SLIP * model.tremor * edges(change.lit).take(places))
    beyond_slip = np.maximum(1 - slips / (sum(plane.take(places) for plane in change.squares[::3]) + 1e-9), 0)

    def pays(squares: np.ndarray) -> np.ndarray:
        savings = savings_of(squares.take(places) * beyond_slip)
        return np.bincount(owners, savings, count) / np.minimum(model.grain, sides) > price

    kept = pays(surprise.total)
    for label in np.flatnonzero(pays(surprise.unlit) & ~kept).tolist():
        kept[label] = _is_uncast(labels, label, places[owners == label], mask, change)
    found.flat[places] = kept[owners]
    return found


def savings_of(squares: np.ndarray) -> np.ndarray:
    """The nats that pixels with these squared residuals, in variances, save as part of an object."""
    return (TAIL + 1) / 2 * np.log1p(squares / TAIL) - PIXEL_COST


def _is_uncast(labels: np.ndarray, label: int, places: np.ndarray, mask: np.ndarray, change: Change) -> bool:
    """Whether a region is sharp, and has nothing near it, in view or beyond, to cast it as shade or light."""
    columns, area = (places % mask.shape[1]).tolist(), len(places)
    left, top = min(columns), int(places[0]) // mask.shape[1]
    width, height = max(columns) + 1 - left, int(places[-1]) // mask.shape[1] + 1 - top
    if min(left, top) == 0 or left + width == mask.shape[1] or top + height == mask.shape[0]:
        return False
    margin = max(width, height) // 2 + 2 * HALO
    near = np.s_[max(top - margin, 0) : top + height + margin, max(left - margin, 0) : left + width + margin]
    region, gain = labels[near] == label, change.gain[near]
    if np.count_nonzero(mask[near]) > CASTER * area:
        return False
    depth = quantile(np.abs(gain[region]), 0.5)
    # Noise makes steps everywhere, so the outline's must stand above those around it.
    steps = cv2.dilate(edges(gain), np.ones((3, 3), np.uint8))
    return bool(quantile(steps[region & ~eroded(region, 1)], 0.5) - quantile(steps, 0.5) > SHARPNESS * depth)
