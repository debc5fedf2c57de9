"""The support of E, found on a small copy of the frames before the rank is chosen.

A person who pauses is cheaper to describe as an atom than as scattered outliers, so a fit that saw
people would spend its rank on them. One atom has no rank to spare, and so finds them. Regions that
are only lit differently stay out of the support, and are what the rank rises for.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ...parallel import each
from ...solver.field import first_votes
from ...solver.problem import product
from ...solver.regional import factorize_outside
from ...solver.result import History
from ..stacks import channel_mean, dilated, edges, eroded, resized, size_within
from .change import Change
from .crowds import see_through_crowds
from .evidence import evidence_of
from .footage import in_levels
from .masks import solid
from .noise import quiet_noise

SCOUT_PIXELS = 12_000
MAX_PASSES = 5
MARGIN = 2
# A region is only lit differently when it shares this much of its detail with the background.
LIKENESS = 0.6
# The light has changed when such regions cover this share of some frame.
RELIT_SHARE = 0.05
# A region has only stirred, like leaves, when the colours nearby explain all but this share of it.
NOVELTY = 0.1
# A region is uncovered scenery when its outline is this much fainter in the frame than in the background,
SEAM_RATIO = 0.6
# in at least this share of the frames, which differ by no more than this share of its energy.
LASTING_SHARE, MAX_SCATTER = 0.05, 0.12


@dataclass(frozen=True)
class Regions:
    """What differs from the background in one frame: objects, light, and scenery that a ghost hid."""

    objects: np.ndarray
    relit: np.ndarray
    uncovered: np.ndarray


def find_support(frames: np.ndarray, level: float) -> np.ndarray:
    """Generous masks, at a small size, of whatever moves. Fit and support improve each other in turn."""
    size = size_within(frames.shape[1:], SCOUT_PIXELS)
    small = np.stack(each(lambda frame: resized(in_levels(frame, level), *size), frames))
    support = np.zeros(small.shape[:3], bool)
    rank: int | None = 1
    for count in range(1, MAX_PASSES + 1):
        factors = factorize_outside(small, support, "mdlan", rank, History())
        backgrounds = product(factors.right, factors.left).reshape(small.shape)
        if count == 1:
            crowded = see_through_crowds(small, backgrounds)
        found = _regions(small, backgrounds, crowded)
        support = np.stack([regions.objects for regions in found])
        # Where someone stayed long enough to become the background, trust only the frames without them.
        uncovered = np.stack([regions.uncovered for regions in found])
        ghosts = _ghosts(small, backgrounds, uncovered)
        support[:, ghosts] = ~uncovered[:, ghosts]
        leave_something(support)
        if count == 1 or (ghosts.any() and count < MAX_PASSES - 1):
            continue
        if rank is None or max(regions.relit.mean() for regions in found) < RELIT_SHARE:
            break
        # People within those regions show only once the light has its atoms.
        rank = None
    return support


def leave_something(support: np.ndarray) -> None:
    """A pixel or a frame that is never seen would come out black."""
    support[:, support.all(axis=0)] = False
    support[support.all(axis=(1, 2))] = False


def _regions(frames: np.ndarray, backgrounds: np.ndarray, crowded: np.ndarray) -> list[Regions]:
    indices = range(len(frames))
    changes = each(lambda index: Change.between(frames[index], backgrounds[index]), indices)
    noise = quiet_noise(changes, crowded)
    return each(lambda index: _sorted(frames[index], backgrounds[index], changes[index], noise), indices)


def _sorted(frame: np.ndarray, background: np.ndarray, change: Change, noise: np.ndarray) -> Regions:
    mask = solid(first_votes(evidence_of(change, noise), 1.0) > 0, 2)
    count, labels = cv2.connectedComponents(mask.view(np.uint8))
    if count == 1:
        return Regions(mask, mask, mask)
    inside, outline = np.flatnonzero(mask), np.flatnonzero(mask & ~eroded(mask, 1))

    def totals(picture: np.ndarray, where: np.ndarray = inside) -> np.ndarray:
        return np.bincount(labels.take(where), channel_mean(picture).take(where), count)

    def seams(picture: np.ndarray) -> np.ndarray:
        return totals(edges(channel_mean(picture)), outline)

    nearby = np.ones((5, 5), np.uint8)
    familiar = cv2.min(cv2.max(frame, cv2.erode(background, nearby)), cv2.dilate(background, nearby))
    stirred = totals(cv2.absdiff(frame, familiar)) < NOVELTY * totals(cv2.absdiff(frame, background))
    relit = totals(change.shared) > LIKENESS * totals(change.detail)
    objects = ~relit & ~stirred & (np.arange(count) > 0)
    seamless = objects & (seams(frame) < SEAM_RATIO * seams(background))
    return Regions(
        dilated(objects.take(labels), MARGIN), relit.take(labels), dilated(seamless.take(labels), MARGIN)
    )


def _ghosts(frames: np.ndarray, backgrounds: np.ndarray, uncovered: np.ndarray) -> np.ndarray:
    """The places where the same scenery is uncovered again and again; passers-by would all differ."""
    places = uncovered.sum(axis=0) >= max(3, LASTING_SHARE * len(frames))
    if not places.any():
        return places
    count, labels = cv2.connectedComponents(places.view(np.uint8))
    shown = uncovered[:, places, None]
    residuals = (frames[:, places] - backgrounds[:, places]).reshape(*shown.shape[:2], -1) * shown
    common = residuals.sum(axis=0) / shown.sum(axis=0)
    scatter, whole = (
        np.bincount(labels[places], np.square(part).sum(axis=(0, 2)), count)
        for part in (residuals - common * shown, residuals)
    )
    return np.less(scatter, MAX_SCATTER * whole)[labels]
