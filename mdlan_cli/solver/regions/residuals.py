"""How a frame differs from its background. Pictures here are float32, in levels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ...imaging import at_most, mean_over, positive_part
from .code import pixel_log_odds
from .field import segment

# The places of the three kinds of residual, in `Residuals.squares` and in the noise's variances.
BRIGHTNESS, LOCAL_MEAN, COLOUR = range(3)
# In levels: the darkest thing seen still gives about this much light, which also keeps ratios finite.
BLACK_OFFSET = 20
# A mean over a patch of this side leaves out the fine detail and most of the noise.
PATCH_PX = 5
# An object too faint for any one pixel shows in a Gaussian mean of this deviation.
LOCAL_MEAN_PX = 1.6
LOCAL_MEAN_PIXELS = 4 * np.pi * LOCAL_MEAN_PX**2
# Video shares its colour among neighbouring pixels, so each pixel's counts for this much.
COLOUR_WEIGHT = 0.7
# The local mean carries this share of an object's contrast past its outline.
LOCAL_MEAN_SPILL = 0.25
# Blur and compression carry this share of it to the single pixels nearby.
PIXEL_SPILL = 0.035
# Brightness, and two axes of colour that are zero for grey.
_OPPONENTS = np.array(
    [[1 / 3, 1 / 3, 1 / 3], [0.5, 0, -0.5], [-(12**-0.5), 3**-0.5, -(12**-0.5)]], np.float32
)


@dataclass(frozen=True)
class Residuals:
    """A frame less its background. Every array is (rows, columns).

    Attributes:
        squares: of the residual in brightness, in its local mean and, unless the frame is grey, in colour.
        light: the background's brightness, above true black.
        gain: the residual in brightness, as a share of `light`.
        shared_detail: the part of `detail` that frame and background have in common.
        detail: the energy of the fine detail of both, once they are equally bright.
    """

    squares: list[np.ndarray]
    light: np.ndarray
    gain: np.ndarray
    shared_detail: np.ndarray
    detail: np.ndarray

    @classmethod
    def between(cls, frame: np.ndarray, background: np.ndarray) -> Self:
        (brightness, *frame_hues), (light, *hues) = _planes(frame), _planes(background)
        difference = brightness - light
        light = positive_part(light)
        light += BLACK_OFFSET
        # Arithmetic is in place from here on, as new arrays cost more than the sums do.
        found, gain = light + difference, difference / light
        found_mean, light_mean = mean_over(found, PATCH_PX), mean_over(light, PATCH_PX)
        found -= found_mean
        expected = light - light_mean
        expected *= np.divide(found_mean, light_mean, out=found_mean)
        shared = cv2.multiply(found, expected, scale=2)
        detail = cv2.accumulateSquare(expected, np.square(found, out=found))
        local_mean = cv2.GaussianBlur(difference, _local_square(), LOCAL_MEAN_PX)
        squares = [np.square(difference, out=difference), np.square(local_mean, out=local_mean)]
        if hues:
            # Only what a change of light alone does not explain.
            factor = at_most(gain, 1)
            factor += 1
            for new, old in zip(frame_hues, hues, strict=True):
                new -= np.multiply(old, factor, out=old)
            colour = np.square(frame_hues[0], out=frame_hues[0])
            squares.append(cv2.accumulateSquare(frame_hues[1], colour))
        return cls(squares, light, gain, shared, detail)

    @property
    def pixel_squares(self) -> list[np.ndarray]:
        """Those of brightness and colour, which add up to a pixel's own squared residual."""
        return self.squares[::COLOUR]

    def standardised(
        self, noise: np.ndarray, light_variance: np.ndarray | float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each pixel's squared residual in variances, and that of its brightness with no allowance for light.

        `noise` has a variance for each of `squares`, and `light_variance` is light's share in brightness.
        """
        brightness, local_mean, *colour = self.squares
        # The local mean must not widen an object that single pixels show well enough.
        contrast = np.maximum(cv2.scaleAdd(noise[BRIGHTNESS], -4, mean_over(brightness, 3)), local_mean / 4)
        nearby = cv2.dilate(contrast, np.ones(_local_square(margin=1), np.uint8))
        local_noise = cv2.scaleAdd(nearby, LOCAL_MEAN_SPILL**2, noise[LOCAL_MEAN])
        pixel_noise = cv2.scaleAdd(nearby, PIXEL_SPILL**2, noise[BRIGHTNESS])
        unexcused = np.maximum(brightness / pixel_noise, local_mean / local_noise)
        total = np.maximum(
            brightness / (pixel_noise + light_variance), local_mean / (local_noise + light_variance)
        )
        if colour:
            colour_noise = cv2.scaleAdd(nearby, PIXEL_SPILL**2, noise[COLOUR])
            total += cv2.divide(colour[0], colour_noise, scale=COLOUR_WEIGHT)
        return total, unexcused

    def regions(
        self, noise: np.ndarray, smoothing_px: float, light_variance: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """The mask of where the frame differs from its background by more than noise and light explain."""
        return segment(pixel_log_odds(self.standardised(noise, light_variance)[0]), smoothing_px)


def _local_square(margin: int = 0) -> tuple[int, int]:
    """The pixels that a local mean reaches, which lie within two deviations, and a margin around them."""
    side = 2 * (round(2 * LOCAL_MEAN_PX) + margin) + 1
    return side, side


def _planes(picture: np.ndarray) -> Sequence[np.ndarray]:
    if picture.shape[2:] != (3,):
        return [picture.reshape(picture.shape[:2])]
    return [cv2.transform(picture, axis[None]) for axis in _OPPONENTS]
