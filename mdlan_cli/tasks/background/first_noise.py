"""A first estimate of the noise, for finding the support, when nobody yet knows where the objects are."""

from collections.abc import Iterable, Sequence

import cv2
import numpy as np

from ..stacks import channel_mean, mean_over, seen_quantile, spread
from .change import Change
from .noise import LEAST_FRAMES, evenly, surf_in, typical_variance

FRAMES = 24
# The variance is a multiple of the median square, pooled over 5 x 5 pixels. A crowd may cover most frames,
# so it is at most a larger multiple of a low quantile.
MEDIAN_TO_VARIANCE, QUIET_SHARE, QUIET_TO_VARIANCE = 4, 0.12, 20
# Where someone stands, every frame looks noisy. So a pixel is believed only up to this many times the
# typical variance, unless it lies in surf or stirs.
UNEVENNESS = 1.2
# Scenery has only stirred, like leaves, when its change over such a patch nets less than this share.
STIRRING, NET_SHARE = 9, 0.35
# Displaced texture changes by up to this many times its own mean contrast.
DISPLACED = 3
# What stirs is at least this wide, in pixels, as a person in patterned clothes is not.
STIRRING_EXTENT = 11
# The variance of what stirs lies between these multiples of its mean square.
STIRS_TO_VARIANCE = (3, 11)
# In levels: the least noise, and the most under a crowd.
LEAST_NOISE, CROWD_NOISE = 2.0, 4


def first_noise(
    frames: np.ndarray,
    backgrounds: np.ndarray,
    changes: Sequence[Change],
    shown: np.ndarray,
    crowded: np.ndarray,
) -> np.ndarray:
    """A variance for each of `Change.squares`, from each pixel's quieter frames."""
    chosen = spread(len(changes), FRAMES)

    def quiet(pictures: Iterable[np.ndarray]) -> np.ndarray:
        pooled = np.stack([mean_over(picture, 5) for picture in pictures])
        median, low = seen_quantile(pooled, shown[chosen], 0.5, QUIET_SHARE)
        return np.minimum(MEDIAN_TO_VARIANCE * median, QUIET_TO_VARIANCE * low)

    noise = np.stack(
        [quiet(kind) for kind in zip(*(changes[index].squares for index in chosen), strict=True)]
    )
    stirs = [changes[index].squares[0] * _stirred(frames[index], backgrounds[index]) for index in chosen]
    extent = np.ones((STIRRING_EXTENT,) * 2, np.uint8)
    # Stirring is judged over a patch, and so is missed along its own edge.
    stirring = cv2.dilate(cv2.erode(mean_over(np.mean(stirs, axis=0), 5), extent), extent, iterations=2)
    # At the picture's border, half of the patch is missing.
    stirring = np.where(_inner(stirring.shape), stirring, cv2.dilate(stirring, extent, iterations=2))
    surf = cv2.dilate(surf_in(cv2.blur(noise[0], (9, 3))), np.ones((3, 9), np.uint8))
    calm = (shown[chosen].sum(axis=0) >= min(LEAST_FRAMES, len(chosen))) & ~crowded
    typical = np.array([typical_variance(plane, calm) for plane in noise], np.float32)[:, None, None]
    most = np.maximum(UNEVENNESS * typical + 3, np.maximum(STIRS_TO_VARIANCE[1] * stirring, surf))
    believed = np.maximum(
        np.minimum(noise + typical / 2, most), evenly(STIRS_TO_VARIANCE[0] * stirring, len(noise))
    )
    return np.where(crowded, np.minimum(2 * typical, CROWD_NOISE**2), believed) + LEAST_NOISE**2


def _inner(size: tuple[int, ...]) -> np.ndarray:
    inner = np.zeros(size, bool)
    inner[STIRRING:-STIRRING, STIRRING:-STIRRING] = True
    return inner


def _stirred(frame: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Where the residual cancels out nearby, and is no more than the scene's own texture displaced."""
    residual = frame - background
    net, gross = channel_mean(np.abs(mean_over(residual, STIRRING))), channel_mean(np.abs(residual))
    texture = channel_mean(cv2.absdiff(background, mean_over(background, STIRRING)))
    gross, texture = mean_over(gross, STIRRING), mean_over(texture, STIRRING)
    return (net < NET_SHARE * gross) & (gross < DISPLACED * texture)
