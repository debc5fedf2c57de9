"""How much shorter each pixel codes as part of an object than as background, in nats."""

import cv2
import numpy as np

from ..stacks import halved, mean_over, resized
from .change import Change

# Squared residuals in variances: both codes are as long at the first, and no pixel counts beyond the second.
BALANCE, CAP = 7.4, 17.0
NATS = 0.45
# Neighbouring channels and pixels share their noise, so texture and colour count for less than brightness.
TEXTURE_WEIGHT, COLOUR_WEIGHT = 0.08, 0.8
# The least deviation: in levels, and as a share of the brightness, by which any camera flickers.
LEAST_NOISE, FLICKER = 1.2, 0.02
# Blur and compression smear this share of a change over its neighbours, and its outline is no texture.
HALO, TEXTURE_HALO = 0.035, 0.1
# Darkening by less than this share may be a soft shadow, whose gain has this deviation.
SHADE_DEPTH, SHADE = 0.3, 0.07
# Where the scene's texture still shows, only the light has changed, with up to this deviation.
RELIGHTING = 0.2
CHANCE_LIKENESS = 0.15
# Light changes colour too, with this share of the variance.
LIGHT_TINT = 0.1


def evidence_of(change: Change, noise: np.ndarray, light: np.ndarray | float = 0.0) -> np.ndarray:
    """`noise` has a variance for each of the change's squares, and `light` is the variance of the light."""
    brightness, texture, *colour = change.squares
    contrast = cv2.dilate(mean_over(sum(colour, brightness), 3), np.ones((5, 5), np.uint8))
    flicker = cv2.multiply(change.lit, change.lit, scale=FLICKER**2)
    least: np.ndarray = cv2.addWeighted(contrast, HALO**2, flicker, 1, LEAST_NOISE**2)
    variance = cv2.scaleAdd(contrast, TEXTURE_HALO**2, least)
    variance += noise[1]
    total: np.ndarray = cv2.divide(texture, variance, scale=TEXTURE_WEIGHT)
    if colour:
        total += cv2.divide(colour[0], noise[2] + least + LIGHT_TINT * light, scale=COLOUR_WEIGHT)
    least += noise[0]
    least += light
    total += np.divide(brightness, least, out=least)
    np.clip(total, 0, CAP, out=total)
    total -= BALANCE
    total *= NATS
    return total


def light_variance(change: Change, noise: np.ndarray, keep_shadows: bool) -> np.ndarray:
    """How far shade, or light that no atom describes, may have moved each pixel's brightness."""
    shared, detail = (mean_over(halved(part), 3) for part in (change.shared, change.detail))
    likeness = shared / (detail + halved(noise[1]) + 1)
    deviation = resized(RELIGHTING * np.clip(likeness - CHANCE_LIKENESS, 0, 1), *change.lit.shape)
    if keep_shadows:
        deviation *= change.gain >= 0
    else:
        deviation += np.float32(SHADE) * ((change.gain < 0) & (change.gain > -SHADE_DEPTH))
    deviation *= change.lit
    return np.square(deviation, out=deviation)
