"""From radiance to a picture for the screen.

Large steps in brightness are shrunk and small ones kept, with the fast local Laplacian filter of
Aubry, Paris, Hasinoff, Kautz and Durand (2014), which leaves no halo at an edge.
"""

import cv2
import numpy as np

from ...parallel import each, row_blocks
from ..stacks import resized, size_within, stretched_rows
from .response import linear_to_srgb

WORKING_PIXELS = 1_000_000
LUMINANCE = np.array([[0.2126, 0.7152, 0.0722]], np.float32)
# In stops: the steps that count as detail, and the span that the picture is pressed into.
DETAIL = 1.0
SHOWN_RANGE = 4.3
LEAST_SLOPE = 0.2
# The display's light for the typical pixel, and where the toe ends and the shoulder begins.
MIDDLE_GREY = 0.21
TOE = 0.04
KNEE = 0.35
# With less contrast in brightness, the same colours look too strong.
GREYING = 0.06
BLOCK_PIXELS = 100_000

_ENCODED = np.rint(255 * linear_to_srgb(np.linspace(0, 1, 16384))).astype(np.uint8)


def tone_map(radiance: np.ndarray) -> np.ndarray:
    """An 8-bit sRGB picture of linear radiance, (rows, columns[, 3]), at any scale."""
    light = np.atleast_3d(np.asarray(radiance, np.float32))
    small = _luminance(resized(light, *size_within(light.shape, WORKING_PIXELS)))
    if not (small > 0).any():
        return np.zeros(radiance.shape, np.uint8)
    # Below this there is only noise, which must not be lifted into view.
    floor = float(np.quantile(small[small > 0], 0.1)) / 2
    stops = np.log2(small + floor)
    slope, offset = _gain_planes(stops, _shown_stops(stops) - stops)
    picture = np.empty(light.shape, np.uint8)

    def finish(rows: slice) -> None:
        its_slope, its_offset = (stretched_rows(plane, rows, light.shape) for plane in (slope, offset))
        luminance = _luminance(light[rows])
        gain = np.exp2(its_slope * np.log2(luminance + floor) + its_offset)
        shown = _developed((np.moveaxis(light[rows], 2, 0) * (1 - GREYING) + GREYING * luminance) * gain)
        picture[rows] = np.moveaxis(
            _ENCODED.take((shown * (len(_ENCODED) - 1) + 0.5).astype(np.int16), mode="clip"), 0, 2
        )

    each(finish, row_blocks(len(light), light.shape[1], entries=BLOCK_PIXELS))
    return picture.reshape(radiance.shape)


def _luminance(light: np.ndarray) -> np.ndarray:
    return (cv2.transform(light, LUMINANCE) if light.shape[2] == 3 else light).reshape(light.shape[:2])


def _shown_stops(stops: np.ndarray) -> np.ndarray:
    """The logarithm of the display's light, before the film curve."""
    low, high = np.quantile(stops[::2, ::2], [0.01, 0.995])
    excess = max(high - low - 2 * DETAIL, 1e-3)
    pressed = _local_laplacian(stops, float(np.clip((SHOWN_RANGE - 2 * DETAIL) / excess, LEAST_SLOPE, 1)))
    middle, top = pressed.mean(), np.quantile(pressed[::2, ::2], 0.99)
    # Between exposing for the middle and for the highlights, so that a night stays dark.
    for_middle, for_highlights = np.log2(MIDDLE_GREY) - middle, -top
    return pressed + np.float32(for_middle + np.clip(0.6 * (for_highlights - for_middle), -1.0, 0.5))


def _local_laplacian(stops: np.ndarray, slope: float) -> np.ndarray:
    """Steps beyond DETAIL are multiplied by `slope`."""
    gaussians = [stops]
    while max(gaussians[-1].shape) > 1:
        gaussians.append(cv2.pyrDown(gaussians[-1]))
    low, high = float(stops.min()), float(stops.max())
    pivots = np.linspace(low, high + 1e-3, min(int((high - low) / DETAIL) + 2, 32), dtype=np.float32)
    spacing = pivots[1] - pivots[0]
    bands = [np.zeros_like(level) for level in gaussians[:-1]]
    for pivot in pivots:
        steps = stops - pivot
        level = slope * steps + (1 - slope) * DETAIL * np.tanh(steps / DETAIL)
        for band, gaussian in zip(bands, gaussians, strict=False):
            smaller = cv2.pyrDown(level)
            band += np.maximum(1 - np.abs(gaussian - pivot) / spacing, 0) * (
                level - _expanded(smaller, level)
            )
            level = smaller
    result = slope * gaussians[-1]
    for band in reversed(bands):
        result = _expanded(result, band) + band
    return result


def _expanded(picture: np.ndarray, like: np.ndarray) -> np.ndarray:
    return cv2.pyrUp(picture, dstsize=like.shape[::-1])


def _gain_planes(stops: np.ndarray, gain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gain as a local straight line in the brightness, so that it follows edges at full size.

    This is the guided filter of He, Sun and Tang (2010).
    """

    def mean(picture: np.ndarray) -> np.ndarray:
        return cv2.blur(picture, (3, 3))

    variance = np.maximum(mean(stops * stops) - mean(stops) ** 2, 0)
    slope = (mean(stops * gain) - mean(stops) * mean(gain)) / (variance + 0.02)
    # A steeper slope would turn fine edges over.
    np.clip(slope, LEAST_SLOPE - 1, 0, out=slope)
    return mean(slope), mean(mean(gain) - slope * mean(stops))


def _developed(light: np.ndarray) -> np.ndarray:
    """A film's curve, from light to 0 to 1: a toe for depth, and a shoulder on which lights burn to white."""
    light = light * (light + TOE / 4) / (light + TOE)
    over = np.maximum(light - KNEE, 0)
    return light - over + (1 - KNEE) * over / np.hypot(over, 1 - KNEE)
