"""How much shorter each pixel codes as part of an object than as background, in nats."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ..stacks import at_most, halved, mean_over, resized
from .change import Change

# Squared residuals in variances: both codes are as long at the first, and no pixel counts beyond the second.
BALANCE, CAP = 7.4, 17.0
NATS = 0.45
# Neighbouring channels and pixels share their noise, so texture and colour count for less than brightness.
TEXTURE_WEIGHT, COLOUR_WEIGHT = 0.12, 0.7
# Blur and compression smear this share of a change over its neighbours, and its outline is no texture.
HALO, TEXTURE_HALO, POOLED_HALO = 0.035, 0.1, 0.25
# Darkening by less than this share may be a soft shadow, whose gain has this deviation.
SHADE_DEPTH, SHADE = 0.35, 0.07
# Where the scene's texture still shows, only the light has changed, with up to this deviation.
RELIGHTING = 0.3
CHANCE_LIKENESS = 0.15
# Light changes colour too, with this share of the variance.
LIGHT_TINT = 0.1


@dataclass(frozen=True)
class Surprise:
    """Squared residuals in variances: of all the kinds of change, and of brightness if light is no excuse."""

    total: np.ndarray
    unlit: np.ndarray

    @classmethod
    def of(cls, change: Change, noise: np.ndarray, light: np.ndarray | float = 0.0) -> Self:
        """`noise` has a variance for each of the change's squares, and `light` is the light's own."""
        brightness, texture, pooled, *colour = change.squares
        contrast = cv2.dilate(mean_over(sum(colour, brightness), 3), np.ones((5, 5), np.uint8))

        def variance(kind: int, halo: float) -> np.ndarray:
            return cv2.scaleAdd(contrast, halo**2, noise[kind])

        total: np.ndarray = cv2.divide(texture, variance(1, TEXTURE_HALO), scale=TEXTURE_WEIGHT)
        if colour:
            total += cv2.divide(colour[0], variance(3, HALO) + LIGHT_TINT * light, scale=COLOUR_WEIGHT)
        fine, coarse = variance(0, HALO), _pooled_variance(pooled, contrast, noise)
        unlit = np.maximum(brightness / fine, pooled / coarse)
        fine += light
        coarse += light
        total += np.maximum(np.divide(brightness, fine, out=fine), np.divide(pooled, coarse, out=coarse))
        return cls(total, unlit)

    def times(self, sensitivity: float) -> Self:
        """As if the noise were this many times smaller."""
        factor = np.float32(min(sensitivity, 1e6) ** 2)
        return self if sensitivity == 1 else type(self)(self.total * factor, self.unlit * factor)


def _pooled_variance(pooled: np.ndarray, contrast: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Pooling spreads a change, and must not widen one that single pixels show well enough."""
    beyond_noise = cv2.scaleAdd(noise[0], -4, contrast)
    return cv2.scaleAdd(
        cv2.dilate(np.maximum(beyond_noise, pooled / 4), np.ones((5, 5), np.uint8)), POOLED_HALO**2, noise[2]
    )


def evidence_of(surprise: np.ndarray) -> np.ndarray:
    evidence = at_most(surprise, CAP)
    evidence -= BALANCE
    evidence *= NATS
    return evidence


def light_variance(change: Change, noise: np.ndarray, shade: float | None) -> np.ndarray:
    """How far shade, or light that no atom describes, may have moved each pixel's brightness.

    `shade` is the most that soft shadows do, in levels; with None they count as objects.
    """
    shared, detail = (mean_over(halved(part), 3) for part in (change.shared, change.detail))
    likeness = shared / (detail + halved(noise[1]) + 1)
    deviation = resized(RELIGHTING * np.clip(likeness - CHANCE_LIKENESS, 0, 1), *change.lit.shape)
    deviation *= change.lit
    if shade is None:
        deviation *= change.gain >= 0
    else:
        deviation += at_most(SHADE * change.lit, shade) * ((change.gain < 0) & (change.gain > -SHADE_DEPTH))
    return np.square(deviation, out=deviation)
