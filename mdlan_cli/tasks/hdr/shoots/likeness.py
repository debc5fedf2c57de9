"""Whether two small grey pictures show one view, however differently they were exposed."""

import cv2
import numpy as np

from ....imaging import resized
from ...registration.fitting import STEADY_HAND
from ..bracket import SHOULDER

# The side of a thumbnail.
SIDE = 96
# From 0 to 1: values this near a picture's darkest or brightest are crushed or clipped.
DARKEST = 0.015
# Detail is the octave above a Gaussian of this deviation, and its strength is measured an octave further up.
DETAIL_PX = 0.9
# A change too faint to be detail.
FAINT = 0.003
# Two pictures can be compared if both show this share of the view,
LEAST_SHARED = 0.15
# and detail in this share.
LEAST_DETAIL = 0.05
# The details of one view correlate by more than this.
ALIKE = 0.25


def thumbnail(grey: np.ndarray) -> np.ndarray:
    """Square, whatever the picture's proportions."""
    return resized(grey, SIDE, SIDE).astype(np.float32)


def likeness(one: np.ndarray, other: np.ndarray) -> float:
    """The correlation of two thumbnails' details at the best shift; NaN if they show too little to tell."""
    low = max(np.mean(picture < picture.min() + DARKEST) for picture in (one, other))
    # A camera may clip below white.
    high = min(np.mean(picture < min(SHOULDER, picture.max() - DARKEST)) for picture in (one, other))
    if high - low < LEAST_SHARED:
        return np.nan
    first, second = (
        _details(np.clip(picture, *np.quantile(picture, [low, high]).tolist())) for picture in (one, other)
    )
    energies = [float(np.square(details).sum()) for details in (first, second)]
    if min(energies) < LEAST_DETAIL * one.size:
        return np.nan
    padded = np.pad(second, round(STEADY_HAND.shift * SIDE))
    return float(cv2.matchTemplate(padded, first, cv2.TM_CCORR).max()) / (energies[0] * energies[1]) ** 0.5


def resemblance(one: np.ndarray, other: np.ndarray) -> float:
    """A weak hint where `likeness` cannot tell: whether the light is in the same places, from -1 to 1."""
    first, second = one - one.mean(), other - other.mean()
    return float((first * second).sum() / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-6))


def _details(picture: np.ndarray) -> np.ndarray:
    """At one strength everywhere, so that neither the exposure nor one strong edge decides."""
    fine, coarse, around = (DETAIL_PX * 2**octave for octave in range(3))
    band = cv2.GaussianBlur(picture, (0, 0), fine) - cv2.GaussianBlur(picture, (0, 0), coarse)
    return band / np.sqrt(cv2.GaussianBlur(band * band, (0, 0), around) + FAINT**2)
