"""The search for the support, on a small copy of the frames and before the rank is chosen.

A person who pauses is cheaper to describe as an atom than as scattered outliers, so a fit that saw people
would spend its rank on them. The search therefore starts from a clean plate, and goes on with one atom.
Regions that are only lit differently stay out of the support, and are what the rank rises for.
"""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from ...imaging import (
    channel_mean,
    dilated,
    edges,
    eroded,
    mean_over,
    resized,
    size_within,
    spread,
    wholly_seen,
)
from ..problem import product
from ..result import History
from .atoms import factorize_outside, left_out_of_fit
from .gains import gains_against, times_gain
from .noise import NOISE_FRAMES, first_noise
from .residuals import Residuals

# Each frame is shrunk to this many pixels, in which the other sizes here are given.
SEARCH_PIXELS = 8000
# The support is grown by this margin: leaving out too much costs less than a ghost in the atoms.
MARGIN_PX = 2
# A region that shares this much of its detail with the background is only lit differently.
LIT_DETAIL_SHARE = 0.5
# The light has changed, and needs atoms, when such regions cover this share of some frame.
LIT_AREA_SHARE = 0.05
# Over a patch of this side, the residuals of ripples and folds cancel out.
PATCH_PX = 11
# A place is covered when its mean over that patch is this many levels off.
COVERED_LEVELS = 10
# It is often covered if that is so in this share of the frames.
OFTEN_SHARE = 0.4
# A crowd can be told from waves if this share of that place has texture.
TEXTURED_SHARE = 0.15

# Takes a frame, its background and where it has data, and returns the background in the frame's light.
Relight = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Support:
    """Generous `masks` of whatever moves, at the size of the search, and the share that is under a crowd."""

    masks: np.ndarray
    crowded_share: float


@dataclass(frozen=True)
class _Cover:
    """Where something `often` hides the scene. Under a crowd the scene comes back, as no wave does."""

    often: np.ndarray
    is_crowd: bool


def find_support(
    frames: np.ndarray, seen: np.ndarray, plate: np.ndarray, views: float = 1, relight: Relight | None = None
) -> Support:
    """The regions that the atoms must not explain.

    Args:
        frames: (frames, rows, columns[, 3]), in levels.
        seen: (frames, rows, columns), False where a frame has no data.
        plate: a first guess at the empty scene, of any size.
        views: the area of the frames' canvas, in frames.
        relight: a better guess than one gain at a frame's light.
    """
    size = size_within(frames.shape[1:], round(views * SEARCH_PIXELS))
    frames, seen = np.stack([resized(frame, *size) for frame in frames]), wholly_seen(seen, *size)
    plate = resized(plate, *size)
    gains = gains_against(plate[::2, ::2], frames[:, ::2, ::2], seen[:, ::2, ::2])
    backgrounds = np.stack([times_gain(plate, gain) for gain in gains])
    if relight:
        backgrounds = np.stack(list(map(relight, frames, backgrounds, seen)))
    frames[~seen] = backgrounds[~seen]
    cover = _cover(frames, backgrounds, seen)
    support, _ = _objects(frames, backgrounds, seen, cover)
    for rank in (1, None):
        factors = factorize_outside(frames, left_out_of_fit(support, seen), "mdlan", rank, History())
        backgrounds = product(factors.right, factors.left).reshape(frames.shape)
        if relight and rank:
            backgrounds = np.stack(list(map(relight, frames, backgrounds, seen)))
        frames[~seen] = backgrounds[~seen]
        support, lit_share = _objects(frames, backgrounds, seen, cover)
        # People within lit regions show only once the light has its atoms.
        if lit_share < LIT_AREA_SHARE:
            break
    return Support(support, float(cover.often.mean()) * cover.is_crowd)


def _objects(
    frames: np.ndarray, backgrounds: np.ndarray, seen: np.ndarray, cover: _Cover
) -> tuple[np.ndarray, float]:
    """The support given these backgrounds, and the largest share of a frame that is only lit differently."""
    # These pictures are so small that threads would only wait for each other.
    residuals = list(map(Residuals.between, frames, backgrounds))
    chosen = spread(len(frames), NOISE_FRAMES)
    noise = first_noise([residuals[index] for index in chosen], seen[chosen], cover.often, cover.is_crowd)
    changed = np.stack([one.regions(noise, 1) for one in residuals])
    objects = np.stack([_without_light(*pair) for pair in zip(changed, residuals, strict=True)])
    support = np.stack([dilated(mask, MARGIN_PX) for mask in objects]) & seen
    # The margins must not close the last views of the scene.
    closed = (support == seen).all(axis=0)
    support[:, closed] &= objects[:, closed]
    return support, float((changed & ~objects).mean(axis=(1, 2)).max())


def _without_light(changed: np.ndarray, residuals: Residuals) -> np.ndarray:
    """The connected regions of `changed` that hide the scene's detail."""
    count, labels = cv2.connectedComponents(changed.view(np.uint8))
    owners = labels[changed]
    shared, detail = (
        np.bincount(owners, plane[changed], count) for plane in (residuals.shared_detail, residuals.detail)
    )
    objects = np.zeros_like(changed)
    objects[changed] = (shared <= LIT_DETAIL_SHARE * detail)[owners]
    return objects


def _cover(frames: np.ndarray, backgrounds: np.ndarray, seen: np.ndarray) -> _Cover:
    chosen = spread(len(frames), NOISE_FRAMES)
    residuals = [frames[index] - backgrounds[index] for index in chosen]
    covered = np.stack([channel_mean(np.abs(mean_over(one, PATCH_PX))) > COVERED_LEVELS for one in residuals])
    often = covered.sum(axis=0) > OFTEN_SHARE * seen[chosen].sum(axis=0)
    often = dilated(eroded(np.pad(often, 1), MARGIN_PX + 1), MARGIN_PX + 1)[1:-1, 1:-1]
    # Flat places match by chance. So do ripples, which then far more often just miss.
    contrast = mean_over(channel_mean(edges(backgrounds[chosen[len(chosen) // 2]])), PATCH_PX // 2)
    errors = np.stack([mean_over(channel_mean(np.abs(one)), PATCH_PX // 2) for one in residuals])
    errors = np.where(seen[chosen], errors, np.inf)[:, often & (contrast > COVERED_LEVELS)]
    matches, near = (np.count_nonzero(errors < limit) for limit in (COVERED_LEVELS / 2, COVERED_LEVELS))
    # The plate's own frame always matches.
    comes_back = matches - errors.shape[1] > (near - matches) / 2
    return _Cover(often, bool(comes_back and errors.shape[1] > TEXTURED_SHARE * np.count_nonzero(often)))
