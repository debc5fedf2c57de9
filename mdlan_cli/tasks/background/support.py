"""The support of E, found on a small copy of the frames before the rank is chosen.

A person who pauses is cheaper to describe as an atom than as scattered outliers, so a fit that saw
people would spend its rank on them. One atom has no rank to spare, and so finds them. Regions that
are only lit differently stay out of the support, and are what the rank rises for.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ...parallel import each
from ...solver.known_support import factorize_outside
from ...solver.markov_field import first_votes
from ...solver.problem import product
from ...solver.result import History
from ..stacks import channel_mean, dilated, edges, eroded, size_within
from .change import Change
from .crowds import see_through_crowds
from .evidence import evidence_of
from .footage import at_size, in_levels
from .masks import solid
from .noise import quiet_noise
from .stationary import hide_stationary

SUPPORT_PIXELS = 8000
MAX_PASSES = 5
MARGIN = 2
# A pixel covered more often than this is read from its clearest frames: this share, judged over this patch.
MOST_COVER, CLEAREST, PATCH = 0.92, 0.1, (15, 15)
# Beside a region, votes above this are enough: leaving out too much costs less than a ghost.
FAINT = -0.75
# A region is only lit differently when it shares this much of its detail with the background, or when
# it fades out: across its outline, the change falls by less than this share.
LIKENESS, SHARPNESS = 0.6, 0.35
# The light has changed when such regions cover this share of some frame.
RELIT_SHARE = 0.05
# A region is uncovered scenery when its outline is this much fainter in the frame than in the background.
SEAM_RATIO = 0.6


@dataclass(frozen=True)
class Regions:
    """What differs from the background in one frame: objects, light, and scenery that a ghost hid.

    `objects` has wide margins, and `cores` none.
    """

    objects: np.ndarray
    cores: np.ndarray
    relit: np.ndarray
    uncovered: np.ndarray


def find_support(frames: np.ndarray, level: float) -> np.ndarray:
    """Generous masks, at a small size, of whatever moves. Fit and support improve each other in turn."""
    size = size_within(frames.shape[1:], SUPPORT_PIXELS)
    small = np.stack(each(lambda frame: in_levels(at_size(frame, size), level), frames))
    support = np.zeros(small.shape[:3], bool)
    rank: int | None = 1
    for count in range(1, MAX_PASSES + 1):
        factors = factorize_outside(small, with_something_left(support), "mdlan", rank, History())
        backgrounds = product(factors.right, factors.left).reshape(small.shape)
        if count == 1:
            crowded = see_through_crowds(small, backgrounds)
        found = _regions(small, backgrounds, crowded)
        support = _support(found, crowded)
        corrected = hide_stationary(support, small, backgrounds, np.stack([one.uncovered for one in found]))
        if count == 1 or (corrected and count < MAX_PASSES - 1):
            continue
        if rank is None or max(regions.relit.mean() for regions in found) < RELIT_SHARE:
            break
        # People within those regions show only once the light has its atoms.
        rank = None
    return support


def with_something_left(support: np.ndarray) -> np.ndarray:
    """A pixel or a frame that is never seen would come out black."""
    hidden = support & ~support.all(axis=0)
    hidden[hidden.all(axis=(1, 2))] = False
    return hidden


def _support(found: list[Regions], crowded: np.ndarray) -> np.ndarray:
    """With margins, except where they would close the last gaps in a crowd."""
    support = np.stack([regions.objects for regions in found])
    scarce = np.count_nonzero(support, axis=0) > MOST_COVER * len(support)
    support[:, scarce] = [regions.cores[scarce] for regions in found]
    # Outside a crowd, this may be a scrap of a ghost, which differs from the very frames that show the scene.
    doubtful = scarce & ~crowded
    if doubtful.any():
        around = np.stack([cv2.blur(one.cores * np.uint8(255), PATCH)[doubtful] for one in found])
        support[:, doubtful] = around > np.sort(around, axis=0)[int(CLEAREST * len(found))]
    return support


def _regions(frames: np.ndarray, backgrounds: np.ndarray, crowded: np.ndarray) -> list[Regions]:
    # These pictures are so small that threads would only wait for each other.
    changes = list(map(Change.between, frames, backgrounds))
    noise = quiet_noise(frames, backgrounds, changes, crowded)
    return [_sorted(*parts, noise) for parts in zip(frames, backgrounds, changes, strict=True)]


def _sorted(frame: np.ndarray, background: np.ndarray, change: Change, noise: np.ndarray) -> Regions:
    votes = first_votes(evidence_of(change, noise), 1.0)
    mask = solid(votes > 0, 2)
    count, labels = cv2.connectedComponents(mask.view(np.uint8))
    if count == 1:
        return Regions(mask, mask, mask, mask)
    inside, outline = np.flatnonzero(mask), np.flatnonzero(mask & ~eroded(mask, 2))

    def totals(picture: np.ndarray, where: np.ndarray = inside) -> np.ndarray:
        return np.bincount(labels.take(where), channel_mean(picture).take(where), count)

    def seams(picture: np.ndarray) -> np.ndarray:
        return totals(edges(picture), outline)

    likeness = totals(change.shared) / (totals(change.detail) + 1e-9)
    sharp = seams(frame - background) > SHARPNESS * totals(cv2.absdiff(frame, background), outline)
    objects = sharp & (likeness < LIKENESS)
    seamless = objects & (likeness < LIKENESS / 2) & (seams(frame) < SEAM_RATIO * seams(background))
    relit = mask & ~objects[labels]
    cores = mask & ~relit
    generous = dilated(cores | (dilated(cores, 2 * MARGIN) & (votes > FAINT)), MARGIN)
    return Regions(generous, cores, relit, seamless[labels])
