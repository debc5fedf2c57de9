"""A regional code for the support of E, for stacks too short to outvote an outlier pixel by pixel.

Outliers come as regions, and a region of X must come from one set of columns that agree. So each
column in turn anchors a hypothesis of the picture, which the other columns join wherever they agree
with it. The hypotheses then compete region by region, and the shorter description wins. A region
ends only where the two hypotheses agree, so no seam runs through anything that moved.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ..parallel import each
from .labelling import regions_won
from .markov_field import beliefs
from .rank_one import Estimate

# In pixels: how far evidence is pooled, how wide a gap is bridged, and how far a region is grown.
POOLING = 1.5
BRIDGE = 4
MARGIN = 3
# For the Markov field: the surprise at which the odds are even, the nats in a whole one, and the coupling.
EVEN, NATS, COUPLING = 0.5, 6.0, 0.6
# A region needs a core of strong evidence, and extends as far as there is weak evidence.
STRONG, WEAK = 0.7, 0.35
# A rejected entry costs at least this share of an outlier, even where it happens to agree.
SUPPORT_COST = np.float32(0.6)
# A rival hypothesis must save this much, in outliers, for each pixel in dispute.
LEAST_SAVING = 0.25
# A vague picture contradicts nothing, so vagueness costs this many outliers a pixel. A pixel is vague
# with a signal under so many deviations, and partly so when it is only a bound.
VAGUENESS_COST, CLEAR_SIGNAL, BOUND_VAGUENESS = 3.0, 2.5, 0.1
# Holes up to this share of the picture are part of the region around them.
MAX_HOLE = 0.004
MAX_ANCHORS = 6
MAX_ROUNDS = 4


@dataclass(frozen=True)
class Hypothesis:
    """One consistent picture, the columns that it rejects at each pixel, and what its residuals cost."""

    picture: Estimate
    outliers: np.ndarray
    cost: np.ndarray

    def amended(self, rival: "Hypothesis", where: np.ndarray) -> "Hypothesis":
        return Hypothesis(
            self.picture.replaced(rival.picture, where),
            np.where(where, rival.outliers, self.outliers),
            np.where(where, rival.cost, self.cost),
        )


def find_outliers(columns: Sequence[Estimate], anchor: int, keep_anchor: bool) -> np.ndarray:
    """The support of E, (columns of Y, rows, columns). Neighbours in `columns` should be the most alike.

    Ties go to `anchor`. With `keep_anchor`, everything does.
    """
    if keep_anchor:
        return _hypothesis(columns, anchor).outliers
    spread = np.linspace(0, len(columns) - 1, min(len(columns), MAX_ANCHORS)).round().astype(int).tolist()
    anchors = sorted(set(spread) - {anchor}, key=lambda index: abs(index - anchor))
    best, *rivals = each(lambda index: _hypothesis(columns, index), [anchor, *anchors])
    unchanged = 0
    for rival in rivals * MAX_ROUNDS:
        won = _regions_won(rival, best)
        best, unchanged = (best.amended(rival, won), 1) if won.any() else (best, unchanged + 1)
        if unchanged == len(rivals):
            break
    return best.outliers


def _hypothesis(columns: Sequence[Estimate], anchor: int) -> Hypothesis:
    picture = columns[anchor]
    outliers = np.zeros((len(columns), *picture.low.shape[1:]), bool)
    for index in sorted(range(len(columns)), key=lambda index: abs(index - anchor))[1:]:
        outliers[index] = regions_of(picture.surprise(columns[index]))
        picture = picture.joined(columns[index], ~outliers[index])
    costs = [
        np.maximum(picture.surprise(column), SUPPORT_COST * rejected)
        for column, rejected in zip(columns, outliers, strict=True)
    ]
    return Hypothesis(picture, outliers, np.stack(costs).sum(axis=0))


def _regions_won(rival: Hypothesis, holder: Hypothesis) -> np.ndarray:
    surprise = holder.picture.surprise(rival.picture)
    inside = regions_of(surprise)
    savings = holder.cost[inside] - rival.cost[inside] - LEAST_SAVING * surprise[inside]
    squares = np.maximum(np.maximum(holder.picture.low[:, inside], rival.picture.low[:, inside]), 0) ** 2
    vaguer = _vagueness(rival.picture, inside, squares) - _vagueness(holder.picture, inside, squares)
    # Clarity can lose a region but not win one, or the brightest column would take every moving subject.
    return regions_won(inside, savings, VAGUENESS_COST * vaguer)


def _vagueness(picture: Estimate, where: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """From 0 to 1: how far each pixel is lost in noise, at a signal of these squares, or only a bound."""
    variance = picture.variance[:, where]
    noisy = variance / (variance + squares / CLEAR_SIGNAL**2)
    return np.maximum(noisy, BOUND_VAGUENESS * (picture.high[:, where] == np.inf)).mean(axis=0)


def regions_of(surprise: np.ndarray) -> np.ndarray:
    """The support that this evidence pays for: whole regions, with a margin and without small holes."""
    heard = beliefs(NATS * (surprise - EVEN), POOLING, COUPLING, rounds=1)
    pooled = cv2.GaussianBlur(heard, (0, 0), POOLING) / NATS + EVEN
    count, labels = _components(pooled > WEAK)
    has_core = np.bincount(labels[pooled > STRONG], minlength=count) > 0
    grown = cv2.dilate(has_core.view(np.uint8).take(labels), _disc(BRIDGE + MARGIN))
    support = cv2.erode(grown, _disc(BRIDGE))
    outlines, nesting = cv2.findContours(support, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    for outline, (*_, parent) in zip(outlines, nesting[0] if outlines else (), strict=True):
        if parent >= 0 and cv2.contourArea(outline) < MAX_HOLE * support.size:
            cv2.drawContours(support, [outline], 0, (1,), cv2.FILLED)
    return support.view(bool)


def _components(mask: np.ndarray) -> tuple[int, np.ndarray]:
    return cv2.connectedComponents(mask.view(np.uint8))


def _disc(radius: int) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2)
