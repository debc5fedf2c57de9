"""Salt, pepper and other lone wrong values: found in each picture, and mended from their neighbours."""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy.special import bdtrc

from ...imaging import factor_for, in_type
from ...parallel import each
from ..stacks import median_picture
from .face_set import BRIGHT_QUANTILE, ERROR_FLOOR, WORKING_PIXELS, FaceSet, LightScale
from .lighting import ENOUGH_PICTURES

# The side of the square in which extremes are counted.
WINDOW = 5
# Extremes form a real black or white area where noise would crowd them so with less than this chance.
CROWDING_CHANCE = 1e-4
# Rarer extremes are no noise, and are judged like any other value.
LEAST_DENSITY = 0.005
# Any other value is a speck if it stands out by this share of the picture's brightness,
LEAST_CONTRAST = 0.15
# plus this many times what the face's own detail does there.
DETAIL_FACTOR = 4
# In pixels: the deviations of the Gaussians over which a speck is mended.
MENDING_REACHES = (0.8, 3.0)
# The wider has this say, and so matters only where all the nearer neighbours are specks too.
WIDER_SAY = 1e-3


def without_specks(pictures: Sequence[np.ndarray]) -> FaceSet:
    """`pictures` are (rows, columns, channels). Each channel has specks of its own."""
    lowest = min(float(picture.min()) for picture in pictures)
    white = max(float(picture.max()) for picture in pictures)
    black, indices = min(lowest, 0), range(len(pictures))

    def without_extremes(picture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        suspects = _scattered(picture, lowest, white)
        guess = _mended(picture, suspects).astype(np.float32)
        step = factor_for(picture.shape, WORKING_PIXELS)
        brightness = np.quantile(guess[::step, ::step], BRIGHT_QUANTILE) - black
        # An extreme within the noise of its neighbours is as good as they are.
        specks = suspects & (np.abs(guess - picture) > ERROR_FLOOR * brightness)
        return _mended(picture, specks), specks

    mended, specks = map(list, zip(*each(without_extremes, pictures), strict=True))
    levels = LightScale.of(mended, black, white)

    def contrast(index: int) -> np.ndarray:
        light = levels.light(mended[index], index)
        return np.abs(light - cv2.medianBlur(light, 3).reshape(light.shape))

    # An odd number of pictures, so that their median leans neither way.
    brightest = np.argsort(levels.gains.mean(axis=1), kind="stable")[-(ENOUGH_PICTURES | 1) :]
    limit = LEAST_CONTRAST + DETAIL_FACTOR * median_picture(each(contrast, brightest.tolist()))

    def mend_strays(index: int) -> None:
        specks[index] |= _lone(levels.light(mended[index], index), contrast(index) > limit)
        mended[index] = _mended(pictures[index], specks[index])

    each(mend_strays, indices)
    return FaceSet(mended, specks, [np.ones(pictures[0].shape[:2], bool)] * len(pictures), levels)


def _scattered(picture: np.ndarray, lowest: float, white: float) -> np.ndarray:
    """The extremes that noise explains, at the density that it has between values far from them."""
    ordinary, scattered = (picture > lowest) & (picture < white), np.zeros(picture.shape, bool)
    margin = LEAST_CONTRAST * (white - lowest)
    for extreme, far in (
        (picture == lowest, picture > lowest + margin),
        (picture == white, picture < white - margin),
    ):
        far &= ordinary
        between = far[:, :-2] & far[:, 2:]
        density = np.count_nonzero(extreme[:, 1:-1] & between) / max(int(np.count_nonzero(between)), 1)
        if density > LEAST_DENSITY:
            chances = bdtrc(np.arange(WINDOW**2), WINDOW**2 - 1, density)
            crowd = cv2.boxFilter(extreme.view(np.uint8), -1, (WINDOW, WINDOW), normalize=False)
            most = np.count_nonzero(chances > CROWDING_CHANCE) + 1
            scattered |= extreme & (crowd.reshape(extreme.shape) <= most)
    return scattered


def _lone(light: np.ndarray, suspects: np.ndarray) -> np.ndarray:
    """Those that stand out from all their neighbours but one. The end of a line or of a glint does not."""
    rows, columns, channels = np.nonzero(suspects)
    padded = np.pad(light, ((1, 1), (1, 1), (0, 0)), "reflect")
    around = np.array([padded[rows + down, columns + across, channels] for down, across in np.ndindex(3, 3)])
    lone = suspects.copy()
    # Each is counted among its own neighbours.
    lone[suspects] = np.count_nonzero(np.abs(around - light[suspects]) < LEAST_CONTRAST, axis=0) <= 2
    return lone


def _mended(picture: np.ndarray, specks: np.ndarray) -> np.ndarray:
    if not specks.any():
        return picture
    sound = (~specks).astype(np.float32)
    values, where = picture.astype(np.float32) * sound, specks.ravel()
    total, weight = 0.0, 1e-20
    for order, reach in enumerate(MENDING_REACHES):
        say = WIDER_SAY**order
        total += say * cv2.GaussianBlur(values, (0, 0), reach).ravel()[where]
        weight += say * cv2.GaussianBlur(sound, (0, 0), reach).ravel()[where]
    mended = picture.copy()
    mended[specks] = in_type(np.asarray(total / weight), picture.dtype)
    return mended
