"""The support of E, found on a small copy of the frames before the rank is chosen.

A person who pauses is cheaper to describe as an atom than as scattered outliers, so a fit that saw
people would spend its rank on them. So the search starts from a clean plate, and goes on with one atom.
Regions that are only lit differently stay out of the support, and are what the rank rises for.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ...solver.known_support import factorize_outside
from ...solver.markov_field import first_votes
from ...solver.problem import product
from ...solver.regression import cauchy_weights
from ...solver.result import History
from ..stacks import (
    channel_mean,
    dilated,
    edges,
    eroded,
    mean_over,
    resized,
    seen_quantile,
    size_within,
    spread,
    wholly_seen,
)
from .change import BLACK_OFFSET, Change
from .evidence import Surprise, evidence_of
from .first_noise import first_noise
from .masks import solid
from .occlusion import with_rare_light_guessed
from .plate import CANDIDATES
from .relighting import in_light_of

SUPPORT_PIXELS = 8000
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
# A place is crowded when a patch's mean is this many levels off in this share of the frames.
COVERED, CROWDED_SHARE = 10, 0.4
# Under a crowd, the scene comes back this often for each time that it nearly does.
RETURNED = 0.5
# That can be told if this share of the place has texture.
TEXTURED_SHARE = 0.15


@dataclass(frozen=True)
class Regions:
    """What differs from the background in one frame: objects and light.

    `objects` has wide margins, and `cores` none.
    """

    objects: np.ndarray
    cores: np.ndarray
    relit: np.ndarray


@dataclass(frozen=True)
class Support:
    """Generous `masks` of whatever moves; which frames are in `other_light`; the share that is `crowded`."""

    masks: np.ndarray
    other_light: np.ndarray
    crowded: float


def find_support(frames: np.ndarray, seen: np.ndarray, plate: np.ndarray, pixels: int) -> Support:
    """At about this many pixels. `seen` is where each frame has data, and `plate` a guess at the scene."""
    size = size_within(frames.shape[1:], pixels)
    small = np.stack([resized(frame, *size) for frame in frames])
    shown = wholly_seen(seen, *size)
    backgrounds = _in_each_light(resized(plate, *size), small, shown)
    other_light = _relight(backgrounds, small, shown)
    crowded = _crowded(small, backgrounds, shown)
    found = _regions(small, backgrounds, shown, crowded)
    for rank in (1, None):
        hidden = with_something_left(_support(found, shown, crowded), shown)
        guessed = with_rare_light_guessed(small, hidden, other_light) if rank is None else small
        factors = factorize_outside(guessed, hidden, "mdlan", rank, History())
        backgrounds = product(factors.right, factors.left).reshape(small.shape)
        if rank:
            _relight(backgrounds, small, shown)
        found = _regions(small, backgrounds, shown, crowded)
        # People within relit regions show only once the light has its atoms.
        if not other_light.any() and max(regions.relit.mean() for regions in found) < RELIT_SHARE:
            break
    return Support(_support(found, shown, crowded), other_light, float(crowded.mean()))


def _relight(backgrounds: np.ndarray, frames: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """Relight the backgrounds that need it, and say which. The frames' gaps are filled from them."""
    changed = np.zeros(len(frames), bool)
    for index, background in enumerate(backgrounds):
        if (lit := in_light_of(frames[index], background, shown[index])) is not background:
            backgrounds[index], changed[index] = lit, True
    frames[~shown] = backgrounds[~shown]
    return changed


def _in_each_light(plate: np.ndarray, frames: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """The plate at each frame's commonest gain."""
    lit = np.maximum(plate, 0) + BLACK_OFFSET
    ratios = (frames + BLACK_OFFSET)[:, ::2, ::2] / lit[::2, ::2]
    ratios, present = ratios.reshape(len(frames), shown[0, ::2, ::2].size, -1), shown[:, ::2, ::2]
    ratios, present = ratios[..., ratios.shape[2] // 2], present.reshape(len(frames), -1)
    gains = np.ones((len(frames), 1), np.float32)
    for width in (0.5, 0.2, 0.1, 0.05, 0.03):
        weights = np.square(cauchy_weights(ratios - gains, width, present)) + np.float32(1e-20)
        gains = (weights * ratios).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    return np.multiply.outer(gains[:, 0], lit) - BLACK_OFFSET


def _crowded(frames: np.ndarray, backgrounds: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """Where things often stand in front of a scene that keeps coming back, as no wave does."""
    chosen = spread(len(frames), CANDIDATES)
    residuals = [frames[index] - backgrounds[index] for index in chosen]
    # Over a patch, the changes of ripples and leaves cancel out.
    covered = np.stack([channel_mean(np.abs(cv2.blur(one, (11, 11)))) > COVERED for one in residuals])
    misses = np.stack([mean_over(channel_mean(np.abs(one)), 5) for one in residuals])
    often = covered.sum(axis=0) > CROWDED_SHARE * shown[chosen].sum(axis=0)
    often = dilated(eroded(np.pad(often, 1), MARGIN + 1), MARGIN + 1)[1:-1, 1:-1]
    # Flat places match by chance. So do ripples, which then far more often just miss.
    contrast = mean_over(channel_mean(edges(backgrounds[chosen[len(chosen) // 2]])), 5)
    misses = np.where(shown[chosen], misses, np.inf)[:, often & (contrast > 3 * COVERED)]
    matches, near = (np.count_nonzero(misses < limit) for limit in (COVERED / 2, COVERED))
    # The plate's own frame always matches.
    returns = matches - misses.shape[1] > RETURNED * (near - matches)
    return often & (returns and misses.shape[1] > TEXTURED_SHARE * np.count_nonzero(often))


def with_something_left(support: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """What to leave out of a fit. A pixel that is left out altogether would come out black."""
    hidden = shown <= support
    always = hidden.all(axis=0)
    hidden[:, always] = ~shown[:, always]
    return hidden


def _support(found: list[Regions], shown: np.ndarray, crowded: np.ndarray) -> np.ndarray:
    """With margins, except where they would close the last gaps in a crowd."""
    support, views = np.stack([regions.objects for regions in found]) & shown, shown.sum(axis=0)
    scarce = np.count_nonzero(support, axis=0) > MOST_COVER * views
    support[:, scarce] = [regions.cores[scarce] for regions in found]
    # Outside a crowd, this may be a scrap of a ghost, which differs from the very frames that show the scene.
    doubtful = scarce & ~crowded
    if doubtful.any():
        around = np.stack([cv2.blur(one.cores * np.uint8(255), PATCH)[doubtful] for one in found])
        support[:, doubtful] = around > seen_quantile(around, shown[:, doubtful], CLEAREST)
    return support


def _regions(
    frames: np.ndarray, backgrounds: np.ndarray, shown: np.ndarray, crowded: np.ndarray
) -> list[Regions]:
    # These pictures are so small that threads would only wait for each other.
    changes = list(map(Change.between, frames, backgrounds))
    noise = first_noise(frames, backgrounds, changes, shown, crowded)
    return [_sorted(*parts, noise, crowded) for parts in zip(frames, backgrounds, changes, strict=True)]


def _sorted(
    frame: np.ndarray, background: np.ndarray, change: Change, noise: np.ndarray, crowded: np.ndarray
) -> Regions:
    votes = first_votes(evidence_of(Surprise.of(change, noise).total), 1.0)
    mask = solid(votes > 0, 2)
    count, labels = cv2.connectedComponents(mask.view(np.uint8))
    if count == 1:
        return Regions(mask, mask, mask)
    inside, outline = np.flatnonzero(mask), np.flatnonzero(mask & ~eroded(mask, 2))

    def totals(picture: np.ndarray, where: np.ndarray = inside) -> np.ndarray:
        return np.bincount(labels.take(where), channel_mean(picture).take(where), count)

    def seams(picture: np.ndarray) -> np.ndarray:
        return totals(edges(picture), outline)

    likeness = totals(change.shared) / (totals(change.detail) + 1e-9)
    sharp = seams(frame - background) > SHARPNESS * totals(cv2.absdiff(frame, background), outline)
    # What fills the picture has no outline to judge.
    sharp |= (np.bincount(labels.take(inside), minlength=count) > mask.size / 2) & (likeness < LIKENESS / 2)
    objects = sharp & (likeness < LIKENESS)
    # A crowd close to the lens is blurred, and lets the scene's detail through its gaps.
    objects |= (totals(crowded.astype(np.float32)) > totals(mask.astype(np.float32)) / 2) & (
        likeness < (1 + LIKENESS) / 2
    )
    relit = mask & ~objects[labels]
    cores = mask & ~relit
    generous = dilated(cores | (dilated(cores, 2 * MARGIN) & (votes > FAINT)), MARGIN)
    return Regions(generous, cores, relit)
