"""The noise at each pixel: how much it changes when nothing is there. Water and leaves count as noise."""

from collections.abc import Sequence

import cv2
import numpy as np

from ...imaging import dilated, edges, mean_over, resized, seen_quantile
from ...parallel import each
from ..problem import quantile
from .code import LONE_SQUARE
from .levels import TYPICAL_QUANTILE
from .residuals import BRIGHTNESS, COLOUR, LOCAL_MEAN, PATCH_PX, Residuals

# Noise is learned from this many frames.
NOISE_FRAMES = 32
# In levels: no scene is steadier than this.
LEAST_NOISE = 0.6
# Squared residuals are clipped at this many variances, so what recurs in one frame in ten counts as noise.
CLIP_VARIANCES = 10
CLIPPING_ROUNDS = 3
# A pixel shares its estimate with those this near.
POOLING_PX = 1.2
# It needs this many frames for an estimate of its own.
LEAST_FRAMES = 4
# Each pixel's variance is raised by this share of the typical one, as a low estimate may be luck.
TYPICAL_SHARE = 0.3
# An object fills most of a square of this side, as spray and leaves do not.
BODY_PX = 7
BODY_FILL = 0.9
# The margin around such a solid part in which the support is left out of the estimate.
LIMB_PX = 12
# Restless scenery is at least this wide.
SCENERY_PX = 25
# A narrower spot is taken to be at most this many times noisier than what is around it.
SPOT_FACTOR = 2.5
# An expanse of water or smoke fills a square whose side is this share of the picture's width.
EXPANSE_SHARE = 0.25
# A line of surf is thinner, but runs across this share of it.
SURF_SHARE = 0.5
# Scenery is restless where this share of a usual squared residual is left in the local mean.
RESTLESS_SHARE = 0.4
# While the support is unknown, the variance is taken as this many times the median,
MEDIAN_FACTOR = 5
# or as this many times a low quantile, which an object that is often there does not raise.
LOW_QUANTILE = 0.12
LOW_FACTOR = 20
# In levels: less than this is not worth leaving out of a fit.
LEAST_FIRST_NOISE = 2


def first_noise(
    residuals: Sequence[Residuals], seen: np.ndarray, covered: np.ndarray, is_crowd: bool
) -> np.ndarray:
    """Like `learn_noise`, while the support is unknown. `covered` is where things often hide the scene.

    Where someone stands, every frame looks noisy too. So only wide places may be noisier than is
    typical, and none under a crowd. A covered place is judged by its quietest frames.
    """
    clear = ~(covered & is_crowd)

    def variance(squares: np.ndarray) -> np.ndarray:
        patches = np.stack([mean_over(one, PATCH_PX) for one in squares])
        median, low = seen_quantile(patches, seen, 0.5, LOW_QUANTILE)
        usual = MEDIAN_FACTOR * median
        quiet = np.minimum(usual, LOW_FACTOR * low)
        return np.maximum(_wide_part(np.where(covered, quiet, usual)) * clear, typical_variance(quiet, clear))

    return np.stack(list(map(variance, _by_kind(residuals)))) + LEAST_FIRST_NOISE**2


def learn_noise(
    residuals: Sequence[Residuals], support: np.ndarray, seen: np.ndarray, were_warped: bool = False
) -> np.ndarray:
    """(kinds, rows, columns): the variance of each of `Residuals.squares`.

    `support` and `seen` have a mask for each of the residuals. Restless scenery is often in the support, so
    only its solid parts are left out.
    """
    kinds = _by_kind(residuals)
    clear, edge_heights = seen & ~support, edges(residuals[len(residuals) // 2].light)
    first = each(lambda squares: _variance(squares, clear, 1) + 2, kinds[::COLOUR])
    displaced = np.square(edges(edge_heights) + edge_heights)
    usual = each(lambda squares: _usual_square(squares, clear), kinds[:COLOUR])
    # What would be a lone outlier in a usual frame is no noise, unless a nearby edge could cause it.
    most = LONE_SQUARE * usual[BRIGHTNESS] + displaced + 1
    # Scenery that moves raises the noise of single pixels, and a faint object only that of the local mean.
    restless = np.maximum(
        usual[BRIGHTNESS] - 3 * typical_variance(usual[BRIGHTNESS], usual[BRIGHTNESS] > 0), 0
    )
    most_mean = (
        LONE_SQUARE * usual[LOCAL_MEAN] + np.minimum(displaced, LONE_SQUARE * restless) + LEAST_NOISE**2 / 2
    ) / 2

    # Any scenery seems so under a crowd, or once warping has spread each pixel's noise over its neighbours.
    can_tell = 2 * clear.sum() > seen.sum() and not were_warped
    is_restless = (usual[LOCAL_MEAN] > RESTLESS_SHARE * usual[BRIGHTNESS]) & can_tell

    def shows_scenery(index: int) -> np.ndarray:
        squares = sum(
            square / noise for square, noise in zip(residuals[index].pixel_squares, first, strict=True)
        )
        changed = (support[index] & (squares > CLIP_VARIANCES)).view(np.uint8) * np.uint8(255)
        bodies = dilated(cv2.blur(changed, (BODY_PX, BODY_PX)) > 255 * BODY_FILL, LIMB_PX)
        # A breaking wave is solid too, but lies where the scenery is restless, and is as long as surf.
        bodies &= ~(is_restless & dilated(_surf(support[index].view(np.uint8)).view(bool), LIMB_PX))
        rare = dilated((kinds[BRIGHTNESS][index] > most) | (kinds[LOCAL_MEAN][index] > most_mean), 2)
        rare &= ~_wide_part(rare.view(np.uint8)).view(bool)
        return seen[index] & ~(support[index] & bodies) & ~rare

    scenery = np.stack(each(shows_scenery, range(len(residuals))))
    return np.stack(each(lambda squares: _without_spots(_variance(squares, scenery, CLIPPING_ROUNDS)), kinds))


def _by_kind(residuals: Sequence[Residuals]) -> list[np.ndarray]:
    return [np.stack(planes) for planes in zip(*(one.squares for one in residuals), strict=True)]


def _wide_part(picture: np.ndarray) -> np.ndarray:
    """The picture without its peaks that are narrower than water, smoke or a line of surf would be."""
    box = np.ones((round(EXPANSE_SHARE * picture.shape[1]) | 1,) * 2, np.uint8)
    return np.maximum(cv2.morphologyEx(picture, cv2.MORPH_OPEN, box), _surf(picture))


def _surf(picture: np.ndarray) -> np.ndarray:
    line = np.ones((3, round(SURF_SHARE * picture.shape[1]) | 1), np.uint8)
    return cv2.morphologyEx(picture, cv2.MORPH_OPEN, line)


def _usual_square(squares: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Around each pixel, the mean square in its median frame."""
    pooled = np.stack([mean_over(one, PATCH_PX)[::2, ::2] for one in squares[::2]])
    median = resized(seen_quantile(pooled, seen[::2, ::2, ::2], 0.5)[0], *squares.shape[1:])
    return median + typical_variance(median, median > 0)


def typical_variance(variances: np.ndarray, known: np.ndarray) -> float:
    """Places that never change are blank or clipped, and say nothing about the rest."""
    live = known & (variances > 1e-4)
    return quantile(variances[live][::3], TYPICAL_QUANTILE) if live.mean() > 1 / 20 else 0.0


def in_each_kind(variance: float | np.ndarray, kinds: int) -> np.ndarray:
    """(kinds, 1, 1): a variance of brightness that neighbours partly share, as it shows in each square."""
    return np.array([1, 1 / 4, 1], np.float32)[:kinds, None, None] * variance


def _variance(squares: np.ndarray, counted: np.ndarray, rounds: int) -> np.ndarray:
    """Each pixel's mean square where it is `counted`, clipped in so many rounds."""

    def pooled(stack: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(stack.sum(axis=0, dtype=stack.dtype).astype(np.float32), (0, 0), POOLING_PX)

    kept, counts = squares * counted, pooled(counted.view(np.uint8))
    variance = pooled(kept) / np.maximum(counts, 1)
    for _ in range(rounds):
        variance = pooled(np.minimum(kept, CLIP_VARIANCES * variance, out=kept)) / np.maximum(counts, 1)
    known = counts >= min(LEAST_FRAMES, len(squares) / 2)
    typical, side = typical_variance(variance, known), (SCENERY_PX, SCENERY_PX)
    # A pixel that was too seldom seen takes the mean around it, or failing that the typical variance.
    weights = known + np.float32(1 / SCENERY_PX)
    around = cv2.blur(variance * known + typical / SCENERY_PX, side) / cv2.blur(weights, side)
    return np.where(known, variance, around) + TYPICAL_SHARE * typical


def _without_spots(variance: np.ndarray) -> np.ndarray:
    """A small noisy spot is where something dawdled, and a small calm one is luck."""
    patchy = cv2.morphologyEx(variance, cv2.MORPH_CLOSE, np.ones((SCENERY_PX // 3 | 1,) * 2, np.uint8))
    wide = SPOT_FACTOR * cv2.morphologyEx(patchy, cv2.MORPH_OPEN, np.ones((SCENERY_PX,) * 2, np.uint8))
    limited = np.minimum(variance, cv2.dilate(wide, np.ones((PATCH_PX,) * 2, np.uint8)))
    return np.maximum(limited, np.minimum(cv2.blur(limited, (SCENERY_PX // 2,) * 2), wide))
