"""Hard shadows, which are as dark as objects. The sun gives them all one gain, and that can be learned."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from ...parallel import each
from ..stacks import dilated, halved, mean_over, resized
from .change import Change
from .evidence import BALANCE, Surprise, evidence_of

# The gains looked at, as logarithms, and how far one shadow's gain may stray.
LOG_GAINS = np.arange(-2.5, -0.3, 0.05)
SPREAD = 0.3
# As shares of the brightness: a shadow changes colour and texture by less than these.
TINT, ROUGHNESS = 0.03, 0.03
# Dark clothes also have one gain. Shadows must make up this share of the foreground, and either
LEAST_SHARE = 0.04
# let this much of the ground's texture through, or
LEAST_LIKENESS = 0.45
# lie this much wider than tall, and come back to the same place this many times.
LEAST_FLATNESS, LEAST_VISITS = 1.8, 1.0
# Without colour, a shadow paler than this cannot be told from clothes.
PALEST_IN_GREY = 0.6
# Once shadows are known, their gain and tint may stray this many times further.
LATITUDE = 2.0
# A shadow has no pixel brighter than the ground, nor a line brighter than its sides, by this share.
GLINT = 0.09
# Shadow-like pixels belong to an object where this share of their surroundings cannot be shadow.
BODY_SHARE = 0.13
# In reaches of the field: those surroundings, a shadow's least width, and its soft edge.
SURROUNDINGS, RUN, PENUMBRA = 5, 3.4, 2.5
# In variances, and so mild evidence against an object.
SHADOW_SURPRISE = 3.0


def learn_shadow_gain(changes: Sequence[Change], noise: np.ndarray) -> float:
    """The gain of the clip's hard shadows, or 0 if it shows none."""
    masks = np.stack(
        each(lambda change: mean_over(evidence_of(Surprise.of(change, noise).total), 5) > 0, changes)
    )
    smooth = np.stack(
        each(lambda one: _untinted(one) & (one.squares[1] < np.square(ROUGHNESS * one.lit)), changes)
    )
    smooth &= masks
    gains = np.concatenate([change.gain[where] for change, where in zip(changes, smooth, strict=True)]) + 1
    counts = np.convolve(np.histogram(gains, np.exp(LOG_GAINS))[0], np.bartlett(9), "same")
    gain = float(np.exp(LOG_GAINS[counts.argmax() : counts.argmax() + 2].mean()))
    darkest, brightest = _limits(gain)
    shadows = smooth & np.stack([(one.gain > darkest) & (one.gain < brightest) for one in changes])
    if np.count_nonzero(shadows) <= LEAST_SHARE * np.count_nonzero(masks):
        return 0.0
    if gain > PALEST_IN_GREY and len(changes[0].squares) < 4:
        return 0.0
    return gain if _show_the_ground(changes, shadows) or _lie_flat_and_recur(shadows, masks) else 0.0


def _show_the_ground(changes: Sequence[Change], shadows: np.ndarray) -> bool:
    shared, detail = np.sum(
        [
            (one.shared[where].sum(), one.detail[where].sum())
            for one, where in zip(changes, shadows, strict=True)
        ],
        axis=0,
    )
    return bool(shared > LEAST_LIKENESS * detail)


def _lie_flat_and_recur(shadows: np.ndarray, masks: np.ndarray) -> bool:
    tiles = cv2.medianBlur(shadows.reshape(-1, shadows.shape[2]).view(np.uint8), 3)
    wide, tall = np.count_nonzero(tiles[1:] > tiles[:-1]), np.count_nonzero(tiles[:, 1:] > tiles[:, :-1])
    visits = (shadows[1:] & ~masks[:-1]).sum(axis=0) + shadows[0]
    return bool(
        wide > LEAST_FLATNESS * tall and np.average(visits, weights=shadows.sum(axis=0)) > LEAST_VISITS
    )


def discount_shadows(surprise: np.ndarray, change: Change, gain: float, reach: float) -> None:
    """Turn the evidence against an object wherever a shadow of this gain lies outside any body."""
    darkest, brightest = _limits(gain, LATITUDE)
    changed = surprise > BALANCE
    if not changed.any():
        return
    shaded = changed & (change.gain > darkest) & (change.gain < GLINT) & _untinted(change, LATITUDE)
    levels = cv2.convertScaleAbs(change.gain, alpha=100, beta=100)
    glints = cv2.morphologyEx(levels, cv2.MORPH_TOPHAT, np.ones((5, 5), np.uint8)) > 100 * GLINT
    # What follows varies slowly, so it is worked out at half the size.
    body, dark = (
        halved(part.view(np.uint8) * np.uint8(255))
        for part in (changed & (~shaded | glints), shaded & (change.gain < brightest))
    )
    reach /= 2
    umbra = cv2.morphologyEx(dark, cv2.MORPH_OPEN, np.ones((1, round(RUN * reach) | 1), np.uint8)) > 127
    side = round(SURROUNDINGS * reach) | 1
    bodiless = cv2.blur(cv2.blur(body, (side, side)), (side, side)) < 255 * BODY_SHARE
    zone = (bodiless & dilated(umbra, round(PENUMBRA * reach))).view(np.uint8)
    shadows = shaded & resized(zone, *surprise.shape).view(bool)
    surprise.put(np.flatnonzero(shadows), SHADOW_SURPRISE)


def _untinted(change: Change, latitude: float = 1) -> np.ndarray:
    if len(change.squares) < 4:
        return np.ones(change.lit.shape, bool)
    return change.squares[3] < np.square(latitude * TINT * change.lit)


def _limits(gain: float, latitude: float = 1) -> tuple[float, float]:
    """The range of `Change.gain` in a shadow."""
    return gain * math.exp(-latitude * SPREAD) - 1, gain * math.exp(latitude * SPREAD) - 1
