"""How much each pixel changes when nothing is there: a variance for each of `Change.squares`."""

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from ...parallel import each
from ...solver.problem import quantile
from ..stacks import channel_mean, dilated, edges, mean_over, spread
from .change import Change
from .masks import reach_of

# The typical variance is this quantile over the picture.
TYPICAL = 0.3
QUIET_FRAMES = 24
# Before the support is known, the variance is a multiple of the median square, pooled over 5 x 5 pixels.
# A crowd may cover most frames, so it is at most a larger multiple of a low quantile.
MEDIAN_TO_VARIANCE, QUIET_SHARE, QUIET_TO_VARIANCE = 4, 0.12, 20
# Where the fit blends a person with the scene, every frame looks noisy. Such a pixel is believed only up
# to this many times the typical variance, and as far as it changes from each frame to the next, or stirs.
UNEVENNESS, STIRS_TO_VARIANCE = 2, 20
# Scenery has only stirred, like leaves, when its change over such a patch nets less than this share.
STIRRING, NET_SHARE = 9, 0.35
# Displaced texture changes by up to this many times its own mean contrast.
DISPLACED = 3
# What stirs is at least this wide, in pixels, as a person in patterned clothes is not.
STIRRING_EXTENT = 11
# Residuals count as noise up to this many variances, so what recurs in one frame in ten is noise.
CLIP, ROUNDS = 10.0, 3
LEAST_FRAMES = 4
# An edge trembles by this share of its height.
TREMBLING = 0.05
# Each pixel's variance gets this share of the typical one, as a low estimate may be luck.
EVENING = 0.3
# A body fills this share of a square whose half side is so many reaches, and its limbs extend so many.
BODY_FILL, BODY_SIZE, LIMBS = 0.8, 1.25, 7


def quiet_noise(
    frames: np.ndarray, backgrounds: np.ndarray, changes: Sequence[Change], crowded: np.ndarray
) -> np.ndarray:
    """A first estimate, which needs no support."""

    def quiet(pictures: list[np.ndarray]) -> np.ndarray:
        pooled = np.sort([mean_over(picture, 5) for picture in pictures], axis=0)
        median, low = pooled[(len(pooled) - 1) // 2], pooled[int(QUIET_SHARE * len(pooled))]
        return np.minimum(MEDIAN_TO_VARIANCE * median, QUIET_TO_VARIANCE * low)

    chosen = spread(len(changes), QUIET_FRAMES)
    kinds = zip(*(changes[index].squares for index in chosen), strict=True)
    noise = np.stack([quiet(list(kind)) for kind in kinds])
    flutter = quiet([channel_mean(np.square(frames[one] - frames[other])) for one, other in pairwise(chosen)])
    stirs = [changes[index].squares[0] * _stirred(frames[index], backgrounds[index]) for index in chosen]
    extent = np.ones((STIRRING_EXTENT,) * 2, np.uint8)
    stirring = STIRS_TO_VARIANCE * cv2.morphologyEx(
        mean_over(np.mean(stirs, axis=0), 5), cv2.MORPH_OPEN, extent
    )
    typical = np.array([quantile(plane[::2, ::2], TYPICAL) for plane in noise], np.float32)[:, None, None]
    believed = np.minimum(noise + typical / 2, UNEVENNESS * (typical + 1.5) + flutter / 2 + stirring)
    return np.where(crowded, 2 * typical, believed)


def _stirred(frame: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Where the residual cancels out nearby, and is no more than the scene's own texture displaced."""
    residual = frame - background
    net, gross = channel_mean(np.abs(mean_over(residual, STIRRING))), channel_mean(np.abs(residual))
    texture = channel_mean(cv2.absdiff(background, mean_over(background, STIRRING)))
    gross, texture = mean_over(gross, STIRRING), mean_over(texture, STIRRING)
    return (net < NET_SHARE * gross) & (gross < DISPLACED * texture)


def learn_noise(changes: Sequence[Change], support: np.ndarray) -> np.ndarray:
    """Heavy tails included. Spray and leaves may be in the support, but have no body, and count too."""
    kinds = [np.stack(planes) for planes in zip(*(change.squares for change in changes), strict=True)]
    first = each(lambda squares: _variance(squares, ~support, 1) + 2, kinds[::2])
    reach = reach_of(support.shape[1:])
    square = (2 * round(BODY_SIZE * reach) + 1,) * 2

    def shown(index: int) -> np.ndarray:
        surprise = sum(squares[index] / variance for squares, variance in zip(kinds[::2], first, strict=True))
        changed = (support[index] & (surprise > CLIP)).view(np.uint8) * np.uint8(255)
        bodies = dilated(cv2.blur(changed, square) > 255 * BODY_FILL, round(LIMBS * reach))
        return ~(support[index] & bodies)

    visible = np.stack(each(shown, range(len(changes))))
    trembling = np.square(TREMBLING * edges(changes[len(changes) // 2].lit))
    return np.stack(each(lambda squares: _variance(squares, visible, ROUNDS), kinds)) + trembling


def _variance(squares: np.ndarray, shown: np.ndarray, rounds: int) -> np.ndarray:
    def nearby(stack: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(stack.sum(axis=0, dtype=stack.dtype).astype(np.float32), (0, 0), 1.2)

    kept, counts = squares * shown, nearby(shown.view(np.uint8))
    variance = nearby(kept) / np.maximum(counts, 1)
    for _ in range(rounds):
        variance = nearby(np.minimum(kept, CLIP * variance, out=kept)) / np.maximum(counts, 1)
    known = counts >= min(LEAST_FRAMES, len(squares) / 2)
    typical = quantile(variance[known][::7], TYPICAL) if known.any() else 0.0
    return np.where(known, variance, typical) + EVENING * typical
