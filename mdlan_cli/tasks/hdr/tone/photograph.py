"""From radiance to a photograph: each pixel is given an exposure of its own, and goes through the film."""

from collections.abc import Callable

import cv2
import numpy as np

from ....imaging import mean_over, resized, size_within, stretched_rows
from ....parallel import each, row_blocks
from ..bracket import BLOCK_PIXELS, FADE, TABLE_STEPS, glance
from .local_contrast import AREA_PARTS, DETAIL, local_contrast
from .look import LEEWAY, MAX_LIFT, STEP, STOPS, Look

# Local contrast is worked out at this size.
WORKING_PIXELS = 1_000_000
# The weights of red, green and blue in luma (ITU-R BT.601).
LUMA = (0.299, 0.587, 0.114)
# A pixel's strongest channel counts this much in its brightness, so that strong colours get less exposure.
PEAK_SHARE = 0.2
# Local contrast keeps this share of the range free for each stop up to the brightest thing nearby.
ROOM_A_STOP = 0.06
# A colour too bright for the screen gives up this share of the excess in brightness, and the rest in colour.
DIMMING = 0.6
# In squared stops: variation below this says nothing of how exposure should follow the light.
FLAT = 0.004
# Exposure falls by at most this many stops for each stop of light. At -1, fine edges would vanish.
LEAST_SLOPE = -0.8
# This far below white, in stops, even the brightest frame shows nothing.
DEPTH = 11
# The root of no light at all, kept finite for its logarithm.
LEAST_ROOT = np.float32(2.0 ** (STOPS[0] / 2))

# Takes rows of the picture and their stops of radiance, and gives their exposure in stops.
Exposure = Callable[[slice, np.ndarray], np.ndarray]


def tone_map(
    radiance: np.ndarray, look: Look, brightness: float = 0, strength: float = 1, dtype: type = np.uint8
) -> np.ndarray:
    """A picture for the screen, from float32 radiance of (rows, columns, channels).

    `brightness` is in stops, and `strength` scales the local contrast. Work is on the roots of the light.
    """
    exposure = _exposure(radiance, look, brightness, strength)
    film = look.shown(2 * np.log2(np.linspace(0, 1, TABLE_STEPS) + LEAST_ROOT)).astype(np.float32)
    # Clipping shifts hues, so a colour is taken from an exposure at which no channel nears white.
    highest = np.float32(2 ** (look.needed(FADE[0]) / 2))
    drift, tint = look.tints.astype(np.float32)[..., None, None] / 2
    picture: np.ndarray = np.empty(radiance.shape, dtype)
    white = np.float32(np.iinfo(picture.dtype).max)

    def developed(roots: np.ndarray) -> np.ndarray:
        return film.take((np.minimum(roots, 1) * (TABLE_STEPS - 1) + 0.5).astype(np.intp))

    def finish(rows: slice) -> None:
        roots = np.sqrt(cv2.split(radiance[rows]))
        luma = _luma(roots)
        scene = _stops(luma, roots)
        stops = exposure(rows, scene)
        gain = np.exp2(stops / 2)
        shown = developed(luma * gain)[None]
        if len(roots) > 1:
            roots *= np.exp2(tint + drift * np.clip(stops, look.darkest, look.brightest))
            roots *= np.minimum(gain, highest / (roots.max(axis=0) + LEAST_ROOT))
            colours = developed(roots)
            # The luma of a deep blue lies in the film's toe, though the blue itself does not.
            shown = _coloured(np.maximum(shown[0], _luma(colours)), colours)
        cv2.merge(list((shown * white + 0.5).astype(dtype)), picture[rows])

    each(finish, row_blocks(len(radiance), radiance.shape[1], entries=BLOCK_PIXELS))
    return picture


def histogram(radiance: np.ndarray) -> np.ndarray:
    """The share of the scene at each of STOPS."""
    places = _places(_small_stops(glance(radiance)))
    return np.bincount(places.ravel(), minlength=len(STOPS)) / places.size


def _places(stops: np.ndarray) -> np.ndarray:
    return np.clip((stops - float(STOPS[0])) / STEP + 0.5, 0, len(STOPS) - 1).astype(np.intp)


def _small_stops(radiance: np.ndarray) -> np.ndarray:
    """Each pixel's brightness, at the working size."""
    small = resized(radiance, *size_within(radiance.shape, WORKING_PIXELS))
    roots = np.sqrt(cv2.split(small))
    return _stops(_luma(roots), roots)


def _stops(luma: np.ndarray, roots: np.ndarray) -> np.ndarray:
    return 2 * np.log2((1 - PEAK_SHARE) * luma + PEAK_SHARE * roots.max(axis=0) + LEAST_ROOT)


def _luma(planes: np.ndarray) -> np.ndarray:
    return planes[0] if len(planes) == 1 else LUMA[0] * planes[0] + LUMA[1] * planes[1] + LUMA[2] * planes[2]


def _exposure(radiance: np.ndarray, look: Look, brightness: float, strength: float) -> Exposure:
    # Local contrast may lift detail as far past the brightest frame as past any other.
    least, most = look.darkest - LEEWAY, look.brightest + MAX_LIFT

    def exposure_for(shown: np.ndarray, stops: np.ndarray) -> np.ndarray:
        needed = _brightened(look.needed(shown), brightness)
        return np.clip(needed - stops, least + min(brightness, 0), most + max(brightness, 0)).astype(
            np.float32
        )

    if not strength:
        table = exposure_for(look.curve, STOPS)
        return lambda rows, stops: np.interp(stops, STOPS, table).astype(np.float32)

    # Far below anything that a frame shows, the logarithm would only magnify noise.
    floor = np.float32(-look.brightest - DEPTH)
    small = np.maximum(_small_stops(radiance), floor)
    shown = np.interp(small, STOPS, look.curve)
    detail = strength * local_contrast(small, look)
    highest = np.maximum(np.minimum(look.shown(small + most), _ceiling(small)), shown)
    room = np.abs(np.where(detail > 0, highest, look.shown(small + least)) - shown) + 1e-9
    # Detail bends over as it runs out of room, and so never clips.
    shown += room * np.tanh(detail / room)
    slope, offset = _lines(small, exposure_for(shown, small))

    def exposure(rows: slice, stops: np.ndarray) -> np.ndarray:
        its_slope, its_offset = (stretched_rows(plane, rows, radiance.shape) for plane in (slope, offset))
        return np.minimum(its_slope * np.maximum(stops, floor) + its_offset, most + max(brightness, 0))

    return exposure


def _ceiling(stops: np.ndarray) -> np.ndarray:
    """The shown value that leaves room for what is brighter nearby, as a moon is than its glow."""
    side = round(stops.size**0.5 / AREA_PARTS) | 1
    peaks = cv2.blur(cv2.dilate(stops, np.ones((side, side), np.uint8)), (side, side))
    return 1 - ROOM_A_STOP * np.minimum(peaks - stops, DETAIL)


def _brightened(stops: np.ndarray, brightness: float) -> np.ndarray:
    """Stops below white, raised by `brightness` in the shadows and middle, and less towards white."""
    return stops + brightness - np.log2(1 + (4.0**brightness - 1) * 4**stops) / 2


def _lines(stops: np.ndarray, exposure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The exposure as a local straight line in the brightness, so that it follows edges at full size.

    The slope is that of the guided filter of He, Sun and Tang (2010).
    """
    mean = mean_over(stops, 3)
    variance = np.maximum(mean_over(stops * stops, 3) - mean**2, 0)
    slope = (mean_over(stops * exposure, 3) - mean * mean_over(exposure, 3)) / (variance + FLAT)
    slope = mean_over(np.clip(slope, LEAST_SLOPE, 1), 3)
    return slope, exposure - slope * stops


def _coloured(luma: np.ndarray, colours: np.ndarray) -> np.ndarray:
    """The hue of `colours` at this brightness, with as much of their strength as the screen can show."""
    colours -= _luma(colours)
    above, below = colours.max(axis=0) + 1e-6, 1e-6 - colours.min(axis=0)
    # What is nearly white is a light, and must not be dimmed.
    luma = luma - DIMMING * np.maximum(luma + above - 1, 0) * np.minimum(3 * (1 - luma), 1)
    colours *= np.minimum(np.minimum((1 - luma) / above, luma / below), 1)
    colours += luma
    return colours
