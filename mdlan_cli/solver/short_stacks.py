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

from ..imaging import disc, spread
from ..parallel import each
from .labelling import regions_won
from .rank_one import OUTLIER_SQUARES, Estimate
from .regions import MAX_HOLE_SHARE, beliefs, solid

# Costs here are in *outliers*: `Estimate.surprise`, which is 0 for entries that agree and 1 for an outlier.
# Those are averaged over a Gaussian of this deviation.
POOLING_PX = 1.5
# Gaps up to twice this wide are closed.
BRIDGE_PX = 4
# Each region is grown by this margin.
MARGIN_PX = 3
# In nats: what a pixel saves if all its neighbours are on its side.
COUPLING = 0.6
# A region needs a core that costs this much, and extends as far as pixels cost half of it.
CORE_COST = 0.7
# A rejected entry costs at least this much, even where it happens to agree.
SUPPORT_COST = np.float32(0.6)
# A rival hypothesis must save this much for each pixel in dispute.
LEAST_SAVING = 0.25
# A noisy picture contradicts nothing, and would win everywhere. So such a *vague* pixel costs this much.
VAGUENESS_COST = 3.0
# A pixel is vague with a signal under this many deviations.
CLEAR_SIGNAL = 2.5
# One that is only a lower bound is vague by this share.
BOUND_VAGUENESS = 0.1
# At most so many columns anchor a rival, and each challenges at most so many times.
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
    anchors = sorted(set(spread(len(columns), MAX_ANCHORS)) - {anchor}, key=lambda index: abs(index - anchor))
    # A region that is won may hold lesser losses, which the first hypothesis can then win back.
    rivals = each(lambda index: _hypothesis(columns, index), [*anchors, anchor])
    best, unchanged = rivals[-1], 1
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
    # A Gaussian residual costs half its square. The odds are even at half of an outlier's cost.
    outlier_nats = OUTLIER_SQUARES / 2
    log_odds = beliefs(outlier_nats * (surprise - 0.5), POOLING_PX, COUPLING, rounds=1)
    pooled = cv2.GaussianBlur(log_odds, (0, 0), POOLING_PX) / outlier_nats + 0.5
    count, labels = _components(pooled > CORE_COST / 2)
    has_core = np.bincount(labels[pooled > CORE_COST], minlength=count) > 0
    grown = cv2.dilate(has_core.view(np.uint8).take(labels), disc(BRIDGE_PX + MARGIN_PX))
    return solid(cv2.erode(grown, disc(BRIDGE_PX)), MAX_HOLE_SHARE)


def _components(mask: np.ndarray) -> tuple[int, np.ndarray]:
    return cv2.connectedComponents(mask.view(np.uint8))
