"""How much each pixel changes when nothing is there: a variance for each of `Change.squares`."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...parallel import each
from ...solver.problem import quantile
from ..stacks import channel_mean, dilated, edges, mean_over, resized, seen_quantile, size_within
from .change import POOLED_PIXELS, Change

# The typical variance is this quantile over the picture.
TYPICAL = 0.3
# Residuals count as noise up to this many variances, so what recurs in one frame in ten is noise.
CLIP, ROUNDS = 10.0, 3
LEAST_FRAMES = 4
# An edge trembles by at most this share of its height, beyond what its own frames showed.
MAX_TREMOR = 0.035
# Each pixel's variance gets this share of the typical one, as a low estimate may be luck.
EVENING = 0.3
# A body fills this share of a square of so many pixels, and its limbs extend so many.
BODY_FILL, BODY_SIZE, LIMBS = 0.9, 7, 12
# A change of this many usual variances is no noise, unless the edges around it could have moved there.
LONE = 16
# In pixels: restless scenery is at least this wide, and a place never seen takes its noise from so far.
WIDE = 25
# A narrower spot may be this many times noisier than its surroundings, and by this share of its own edge.
SPOT_GAIN, SPOT_EDGE = 2.5, 0.1
# Surf spans this share of the picture's width, and now and then runs this share of its height further.
SURF, SURF_REACH = 0.35, 0.25
# Pooling leaves this share of what is not the sensor's own noise.
POOLED_SHARE = 0.25
# An encoder repeats a still scene exactly, and now and then redraws a block. That leaves a variance under the
# first, and a grain over the second, as no sensor does.
FROZEN, BLOCKY = 0.3, 1.5
# The change that this share of such a picture stays under is to count as so many variances.
JUMP_QUANTILE, JUMP = 0.9999, 5


@dataclass(frozen=True)
class Noise:
    """`grain` pixels in a row share their noise, and edges move by `tremor` of their height.

    `jumps` is the variance that would cover the rare steps of a picture that an encoder holds still, or 0.
    """

    variances: np.ndarray
    grain: float
    tremor: float
    jumps: float


def learn_noise(changes: Sequence[Change], support: np.ndarray, seen: np.ndarray) -> Noise:
    """Heavy tails included. Spray and leaves may be in the support, but have no body, and count too."""
    kinds = [np.stack(planes) for planes in zip(*(change.squares for change in changes), strict=True)]
    clear, heights = seen & ~support, edges(changes[len(changes) // 2].lit)
    first = each(lambda squares: _variance(squares, clear, 1) + 2, kinds[::3])
    fine_limit, pooled_limit = _lone_limits(kinds, clear, heights)

    def shown(index: int) -> np.ndarray:
        surprise = sum(squares[index] / variance for squares, variance in zip(kinds[::3], first, strict=True))
        changed = (support[index] & (surprise > CLIP)).view(np.uint8) * np.uint8(255)
        bodies = dilated(cv2.blur(changed, (BODY_SIZE, BODY_SIZE)) > 255 * BODY_FILL, LIMBS)
        lone = dilated((kinds[0][index] > fine_limit) | (kinds[2][index] > pooled_limit), 2)
        lone &= ~surf_in(lone.view(np.uint8)).view(bool)
        return seen[index] & ~(support[index] & bodies) & ~lone

    visible = np.stack(each(shown, range(len(changes))))
    raw = each(lambda squares: _variance(squares, visible, ROUNDS), kinds)
    noise, tremor = np.stack([_without_spots(plane, heights) for plane in raw]), _tremor(raw[0], heights)
    grain = _grain(noise)
    is_frozen = (
        clear.any()
        and grain > BLOCKY
        and typical_variance(noise[0], np.count_nonzero(seen, axis=0) > 0) < FROZEN
    )
    jumps = max(quantile(squares[clear], JUMP_QUANTILE) for squares in kinds[::3]) / JUMP if is_frozen else 0
    return Noise(noise + evenly(np.square(tremor * heights), len(noise)), grain, tremor, jumps)


def _lone_limits(
    kinds: list[np.ndarray], clear: np.ndarray, heights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Beyond these, a change of brightness, or of its mean, is neither usual noise nor scenery displaced."""
    displaced, (fine, pooled) = (
        np.square(edges(heights) + heights),
        each(lambda one: _usual(one, clear), kinds[:3:2]),
    )
    # Scenery that moves changes the texture too, and a faint object only the mean.
    ruffled = _variance(kinds[1], clear, 0)
    ruffled = np.maximum(ruffled - 1.5 * typical_variance(ruffled, ruffled > 0), 0)
    return LONE * fine + displaced + 1, LONE / 2 * pooled + np.minimum(displaced, LONE * ruffled) / 2 + 0.1


def _tremor(variance: np.ndarray, heights: np.ndarray) -> float:
    """Twice the share of their height by which the strongest edges are noisier than the rest."""
    strong = heights >= quantile(heights[::3, ::3], 0.9)
    excess = np.maximum(variance[strong] - 2 * typical_variance(variance, ~strong), 0)
    return min(2 * quantile(np.sqrt(excess) / (heights[strong] + 1), 0.8), MAX_TREMOR)


def _usual(squares: np.ndarray, clear: np.ndarray) -> np.ndarray:
    pooled = np.stack([mean_over(one, 5)[::2, ::2] for one in squares[::2]])
    median = resized(seen_quantile(pooled, clear[::2, ::2, ::2], 0.5)[0], *squares.shape[1:])
    return median + typical_variance(median, median > 0)


def _grain(noise: np.ndarray) -> float:
    """How many pixels in a row share their noise: the less that pooling lowers it, the more."""
    fine, pooled = (typical_variance(plane, np.ones(plane.shape, bool)) for plane in noise[::2])
    return float(np.clip(POOLED_PIXELS * pooled / (fine + 1e-9), 1, POOLED_PIXELS)) ** 0.5


def evenly(variance: float | np.ndarray, kinds: int) -> np.ndarray:
    """A variance of brightness, as it shows in each of a change's squares."""
    return np.array([1, 1, POOLED_SHARE, 1], np.float32)[:kinds, None, None] * variance


def noise_of_picture(picture: np.ndarray, kinds: int) -> np.ndarray:
    """The variances of a later frame's change from this single one, from the grain of its flattest parts."""
    grey = channel_mean(picture)
    curvature = np.array([1, -2, 1], np.float32)
    # This filter takes away any slope, and multiplies the variance of white noise by 36.
    rough = mean_over(np.square(cv2.sepFilter2D(grey, -1, curvature, curvature)), 7) / 36
    variance = 2 * quantile(rough, 0.5)
    return np.array([variance, variance, 4 * variance / POOLED_PIXELS, 3 * variance], np.float32)[
        :kinds, None, None
    ]


def _variance(squares: np.ndarray, shown: np.ndarray, rounds: int) -> np.ndarray:
    def nearby(stack: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(stack.sum(axis=0, dtype=stack.dtype).astype(np.float32), (0, 0), 1.2)

    kept, counts = squares * shown, nearby(shown.view(np.uint8))
    variance = nearby(kept) / np.maximum(counts, 1)
    for _ in range(rounds):
        variance = nearby(np.minimum(kept, CLIP * variance, out=kept)) / np.maximum(counts, 1)
    known = counts >= min(LEAST_FRAMES, len(squares) / 2)
    typical = typical_variance(variance, known)
    side = (WIDE, WIDE)
    around = (cv2.blur(variance * known, side) + 0.05 * typical) / (
        cv2.blur(known.astype(np.float32), side) + 0.05
    )
    return np.where(known, variance, around) + EVENING * typical


def typical_variance(variances: np.ndarray, known: np.ndarray) -> float:
    """Places that never change are blank or clipped, and say nothing about the rest."""
    live = known & (variances > 1e-4)
    return quantile(variances[live][::3], TYPICAL) if live.mean() > 1 / 20 else 0.0


def surf_in(variance: np.ndarray) -> np.ndarray:
    """The part of the noise that runs across much of the picture, as no one who dawdles does."""
    band = np.ones((3, round(SURF * variance.shape[1]) | 1), np.uint8)
    return cv2.dilate(cv2.erode(variance, band, borderValue=(0,)), band)


def _without_spots(variance: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Restless scenery is wide. A lone noisy spot is where something dawdled, and a calm one is luck."""
    patchy = cv2.morphologyEx(variance, cv2.MORPH_CLOSE, np.ones((WIDE // 3 | 1,) * 2, np.uint8))
    wide = SPOT_GAIN * cv2.morphologyEx(patchy, cv2.MORPH_OPEN, np.ones((WIDE, WIDE), np.uint8))
    most = cv2.dilate(wide, np.ones((5, 5), np.uint8))
    around = np.minimum(cv2.blur(np.minimum(variance, most), (WIDE // 2,) * 2), wide)
    small = resized(patchy, *size_within(patchy.shape, 4000))
    spray = resized(cv2.GaussianBlur(surf_in(small), (0, 0), SURF_REACH * len(small)), *variance.shape)
    return np.maximum(np.minimum(variance, most + np.square(SPOT_EDGE * heights)), np.maximum(around, spray))
