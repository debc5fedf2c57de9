"""Hard shadows, which are as dark as objects. The sun gives them all one gain, and that can be learned."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from ....imaging import dilated, halved, mean_over, resized
from ....parallel import each
from ....solver.regions import COLOUR, EVEN_SQUARE, Residuals

# The gains that a shadow may have, as logarithms.
LOG_GAINS = np.arange(-2.5, -0.3, 0.05)
# How far the logarithm of one shadow's gain may stray.
GAIN_SPREAD = 0.3
# A shadow changes colour, and texture, by less than this share of the brightness.
SHADOW_TOLERANCE = 0.03
# Dark clothes also have one gain. So shadows must make up this share of the foreground.
LEAST_SHADOW_SHARE = 0.04
# They must also let this share of the ground's detail through,
LEAST_DETAIL_SHARE = 0.45
# or else recur, and be this many times as wide as they are tall.
LEAST_FLATNESS = 1.8
# Without colour, a shadow paler than this gain cannot be told from clothes.
PALEST_IN_GREY = 0.6
# A shadow has no pixel brighter than the ground, nor a line brighter than its sides, by this share.
GLINT = 0.09
# Shadow-like pixels belong to an object where this share of their surroundings cannot be shadow.
BODY_SHARE = 0.13
# In multiples of the mask's `smoothing_px`: the side of those surroundings,
SURROUNDINGS = 5
# a shadow's least width,
LEAST_WIDTH = 3.4
# and the width of its soft edge.
PENUMBRA = 2.5


def learn_shadow_gain(sample: Sequence[Residuals], masks: np.ndarray) -> float:
    """The gain of the clip's hard shadows, or 0 if it shows none. `masks` are of all that differs."""

    def is_smooth(one: Residuals) -> np.ndarray:
        new_detail = mean_over(one.detail - one.shared_detail, 3)
        return _untinted(one) & (new_detail < np.square(SHADOW_TOLERANCE * one.light))

    smooth = np.stack(each(is_smooth, sample))
    smooth &= masks
    gains = (
        np.concatenate([residuals.gain[where] for residuals, where in zip(sample, smooth, strict=True)]) + 1
    )
    counts = np.convolve(np.histogram(gains, np.exp(LOG_GAINS))[0], np.bartlett(9), "same")
    gain = float(np.exp(LOG_GAINS[counts.argmax() : counts.argmax() + 2].mean()))
    darkest, brightest = _limits(gain)
    shadows = smooth & np.stack([(one.gain > darkest) & (one.gain < brightest) for one in sample])
    if np.count_nonzero(shadows) <= LEAST_SHADOW_SHARE * np.count_nonzero(masks):
        return 0.0
    if gain > PALEST_IN_GREY and len(sample[0].squares) <= COLOUR:
        return 0.0
    return gain if _show_the_ground(sample, shadows) or _lie_flat_and_recur(shadows, masks) else 0.0


def _show_the_ground(sample: Sequence[Residuals], shadows: np.ndarray) -> bool:
    shared, detail = np.sum(
        [
            (one.shared_detail[where].sum(), one.detail[where].sum())
            for one, where in zip(sample, shadows, strict=True)
        ],
        axis=0,
    )
    return bool(shared > LEAST_DETAIL_SHARE * detail)


def _lie_flat_and_recur(shadows: np.ndarray, masks: np.ndarray) -> bool:
    tiles = cv2.medianBlur(shadows.reshape(-1, shadows.shape[2]).view(np.uint8), 3)
    wide, tall = np.count_nonzero(tiles[1:] > tiles[:-1]), np.count_nonzero(tiles[:, 1:] > tiles[:, :-1])
    visits = (shadows[1:] & ~masks[:-1]).sum(axis=0) + shadows[0]
    return bool(wide > LEAST_FLATNESS * tall and np.average(visits, weights=shadows.sum(axis=0)) > 1)


def discount_shadows(squares: np.ndarray, residuals: Residuals, gain: float, smoothing_px: float) -> None:
    """Lower the standardised `squares`, in place, wherever a shadow of this gain lies outside any body.

    Once shadows are known to be there, their gain and tint may stray twice as far.
    """
    darkest, brightest = _limits(gain, 2)
    changed = squares > EVEN_SQUARE
    if not changed.any():
        return
    shaded = changed & (residuals.gain > darkest) & (residuals.gain < GLINT) & _untinted(residuals, 2)
    glints = cv2.morphologyEx(residuals.gain, cv2.MORPH_TOPHAT, np.ones((5,) * 2, np.uint8)) > GLINT
    # What follows varies slowly, so it is worked out at half the size.
    body, dark = (
        halved(part.view(np.uint8) * np.uint8(255))
        for part in (changed & (~shaded | glints), shaded & (residuals.gain < brightest))
    )
    smoothing_px /= 2
    umbra = (
        cv2.morphologyEx(dark, cv2.MORPH_OPEN, np.ones((1, round(LEAST_WIDTH * smoothing_px) | 1), np.uint8))
        > 127
    )
    side = round(SURROUNDINGS * smoothing_px) | 1
    bodiless = cv2.blur(cv2.blur(body, (side, side)), (side, side)) < 255 * BODY_SHARE
    zone = (bodiless & dilated(umbra, round(PENUMBRA * smoothing_px))).view(np.uint8)
    shadows = shaded & resized(zone, *squares.shape).view(bool)
    squares.put(np.flatnonzero(shadows), EVEN_SQUARE / 2)


def _untinted(residuals: Residuals, latitude: float = 1) -> np.ndarray:
    if len(residuals.squares) <= COLOUR:
        return np.ones(residuals.light.shape, bool)
    return residuals.squares[COLOUR] < np.square(latitude * SHADOW_TOLERANCE * residuals.light)


def _limits(gain: float, latitude: float = 1) -> tuple[float, float]:
    """The range of `Residuals.gain` in a shadow."""
    return gain * math.exp(-latitude * GAIN_SPREAD) - 1, gain * math.exp(latitude * GAIN_SPREAD) - 1
