"""What the noise of the sampled frames does not show: how it is shared, and how it may yet surprise."""

from collections.abc import Sequence

import cv2
import numpy as np

from ....imaging import channel_mean, mean_over
from ....solver.problem import quantile
from ....solver.regions import (
    BRIGHTNESS,
    EVEN_SQUARE,
    LEAST_NOISE,
    LOCAL_MEAN,
    LOCAL_MEAN_PIXELS,
    Residuals,
    typical_variance,
)

# An encoder repeats a still scene exactly, and now and then redraws a block. No sensor has noise under
# `LEAST_NOISE` that is shared this widely.
BLOCKY_PX = 1.5
# The residual that this share of such a picture stays under must still count as noise.
REDRAWN_QUANTILE = 0.9999


def noise_correlation_px(noise: np.ndarray) -> float:
    """How many pixels in a row share their noise: the less that a local mean lowers it, the more."""
    fine, mean = (typical_variance(noise[kind], noise[kind] > 0) for kind in (BRIGHTNESS, LOCAL_MEAN))
    return float(np.clip(LOCAL_MEAN_PIXELS * mean / (fine + 1e-9), 1, LOCAL_MEAN_PIXELS)) ** 0.5


def redrawn_variance(sample: Sequence[Residuals], clear: np.ndarray, noise: np.ndarray) -> float:
    """The variance that covers the blocks which an encoder redraws in a still scene; 0 for other footage."""
    is_frozen = (
        clear.any()
        and typical_variance(noise[BRIGHTNESS], np.count_nonzero(clear, axis=0) > 0) < LEAST_NOISE**2
    )
    if not is_frozen or noise_correlation_px(noise) <= BLOCKY_PX:
        return 0
    kinds = zip(*(one.pixel_squares for one in sample), strict=True)
    return max(quantile(np.stack(planes)[clear], REDRAWN_QUANTILE) for planes in kinds) / (
        2 / 3 * EVEN_SQUARE
    )


def noise_of_picture(picture: np.ndarray, kinds: int) -> np.ndarray:
    """(kinds, 1, 1): how a later frame will differ from this single one, by Immerkaer's filter (1996)."""
    curvature = np.array([1, -2, 1], np.float32)
    rough = mean_over(np.square(cv2.sepFilter2D(channel_mean(picture), -1, curvature, curvature)), 7)
    # Both frames have noise, and the filter has multiplied its variance.
    variance = 2 * quantile(rough, 0.5) / np.sum(curvature**2) ** 2
    return variance * np.array([1, 4 / LOCAL_MEAN_PIXELS, 3], np.float32)[:kinds, None, None]
