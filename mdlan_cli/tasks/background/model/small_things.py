"""Things too small for the search for the support, which would otherwise be learned as scene or as noise.

Both kinds show only on a plain ground, and only on one side of it: all are darker, or all brighter. So the
ground is each pixel's second most extreme value over time, on the other side.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from ....imaging import channel_mean, dilated, edges, resized, spread
from ....solver.problem import quantile
from ....solver.regions import LEAST_NOISE
from ..footage import MEDIAN_FRAMES, Window

# They are narrower than this.
WIDTH_PX = 15
# A thing at rest stands out from the ground by so many times the usual distance between the two.
CLEAR_FACTOR = 8
# Its edges, and its depth against its surroundings', are so many times as strong as the ground's.
PLAIN_FACTOR = 3
# Particles are dense if, in this share of the squares of a grid, the fine changes are this skewed.
DENSE_SHARE = 0.7
GRID = 6
LEAST_SKEW = 0.7
# They outlast glitter: the fine changes of one sampled frame correlate this well with the next one's.
LEAST_PERSISTENCE = 0.5
# They correlate no better than this with those half a width away.
STREAKY = 0.15
# A particle reaches as far as this share of a strong one's depth.
DEPTH_SHARE = 0.25
# A ground is plain if spots as deep as that cover less than this share of it.
PLAIN_SHARE = 0.2


class SmallThings(NamedTuple):
    """A generous mask for each frame. Blurred particles lie between the sharp, up to `haze` levels deep."""

    masks: np.ndarray
    haze: float = 0.0


def small_things(frames: np.ndarray) -> SmallThings | None:
    """Those in a fixed camera's frames, which are in levels, if there are any.

    Where particles never uncover the ground, they are painted out of the frames, in place.
    """
    if len(frames) < MEDIAN_FRAMES or min(frames.shape[1:3]) < GRID * WIDTH_PX / 2:
        return None
    chosen = spread(len(frames) - 1, MEDIAN_FRAMES)
    probed = np.stack([_smooth(frames[index]) for index in chosen])
    ordered = np.sort(probed, axis=0)
    median, grounds = ordered[len(ordered) // 2], {1: ordered[1], -1: ordered[-2]}
    if sign := _sign_of_particles(frames, chosen, probed, median):
        return _particles(frames, sign, grounds[sign])
    masks = None
    for sign, ground in grounds.items():
        for window, spot in _resting_spots(median, ground, sign):
            depths = np.array(
                [(channel_mean(frame[window]) - ground[window])[spot].mean() for frame in frames]
            )
            is_there = depths / (median - ground)[window][spot].mean() > 0.5
            # What comes and goes again and again is a lamp or a star.
            if np.count_nonzero(np.diff(is_there)) <= 2:
                masks = np.zeros(frames.shape[:3], bool) if masks is None else masks
                masks[is_there, *window] |= dilated(spot, 3)
    return None if masks is None else SmallThings(masks)


def _particles(frames: np.ndarray, sign: int, ground: np.ndarray) -> SmallThings:
    depths = np.stack([_peaks(sign * (_smooth(frame) - ground)) for frame in frames])
    least, slow = DEPTH_SHARE * quantile(depths[:: len(depths) // MEDIAN_FRAMES], 0.99), _peaks(sign * ground)
    # Spots on a plain ground are particles that stayed. On any other, they are its texture.
    if np.mean(slow > least) < PLAIN_SHARE:
        depths += slow
    masks = np.stack([dilated(depth > least, 2) for depth in depths])
    covered = masks.mean(axis=0) > 1 - PLAIN_SHARE
    frames[:, covered] -= sign * depths[:, covered].reshape(len(frames), -1, *[1] * (frames.ndim - 3))
    return SmallThings(masks, least)


def _smooth(frame: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(channel_mean(frame), (3, 3), 0)


def _peaks(picture: np.ndarray) -> np.ndarray:
    """Less its wide parts."""
    return cv2.morphologyEx(picture, cv2.MORPH_TOPHAT, np.ones((WIDTH_PX,) * 2, np.uint8))


def _sign_of_particles(frames: np.ndarray, chosen: list[int], probed: np.ndarray, median: np.ndarray) -> int:
    """1 if dense particles are brighter than the ground, -1 if they are darker, and 0 without any."""

    def fine(picture: np.ndarray) -> np.ndarray:
        return (change := picture - median) - cv2.blur(change, (WIDTH_PX,) * 2)

    changes = np.stack(list(map(fine, probed)))
    squares = changes * changes
    second, third = (resized(power.mean(axis=0), GRID, GRID) for power in (squares, squares * changes))
    skews = third / (second**1.5 + 1e-9)
    sign = int(np.sign(quantile(skews, 0.5)))
    if np.mean(sign * skews > LEAST_SKEW) < DENSE_SHARE:
        return 0
    # Streaks of foam are like themselves further off than a particle is wide.
    if (
        max((changes * np.roll(changes, WIDTH_PX // 2, axis)).sum() for axis in (1, 2))
        > STREAKY * squares.sum()
    ):
        return 0
    following = np.stack([fine(_smooth(frames[index + 1])) for index in chosen])
    return sign * bool((changes * following).sum() > LEAST_PERSISTENCE * squares.sum())


def _resting_spots(median: np.ndarray, ground: np.ndarray, sign: int) -> Iterator[tuple[Window, np.ndarray]]:
    """Each place where the median shows a small thing, and the ground nothing: a window, and a mask in it."""
    depth = sign * (median - ground)
    clear = depth > CLEAR_FACTOR * (quantile(depth[::3, ::3], 0.5) + LEAST_NOISE / 2)
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(clear.view(np.uint8))
    for label, (left, top, width, height, _) in enumerate(boxes.tolist()):
        if label and max(width, height) < WIDTH_PX:
            margin = WIDTH_PX // 3
            window = np.s_[
                max(top - margin, 0) : top + height + margin, max(left - margin, 0) : left + width + margin
            ]
            spot, near = labels[window] == label, dilated(labels[window] == label, 2)
            has_outline = edges(median[window])[near].max() > PLAIN_FACTOR * edges(ground[window])[near].max()
            if has_outline and depth[window][spot].max() > PLAIN_FACTOR * depth[window][~near].max(initial=0):
                yield window, spot
