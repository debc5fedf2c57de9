"""A first background for places that are covered most of the time.

A robust fit then blends the passers-by. But they all differ, and the scene between them is always the same.
"""

import cv2
import numpy as np

from ..stacks import channel_mean, dilated, spread

PROBED_FRAMES = 40
# In 8-bit levels: patches this far apart count as half alike, and further apart as different things.
ALIKE, DIFFERENT = 3, 10
# A crowd makes most frames differ from the background, on at least this share of the picture.
CROWDED_SHARE = 0.05
# Ripples match by chance, and then far more often just miss. Each such miss counts this much against.
NEAR_MISS = 0.3
# What is left of that luck is less than this share of the covered places.
CHANCE_SHARE = 0.25
PATCH = (11, 11)


def see_through_crowds(frames: np.ndarray, backgrounds: np.ndarray) -> np.ndarray:
    """Where the backgrounds are blends, overwrite them with the frame most like others. Returns where."""
    chosen = np.array(spread(len(frames), PROBED_FRAMES))
    # Over a patch, the changes of water and leaves cancel out, and a person's do not.
    nets = [channel_mean(np.abs(cv2.blur(frames[index] - backgrounds[index], PATCH))) for index in chosen]
    covered = np.mean(np.greater(nets, DIFFERENT), axis=0) > 0.4
    if covered.mean() < CROWDED_SHARE:
        return np.zeros_like(covered)
    fitted = np.sum([_likeness(_distance(frames[index], backgrounds[index])) for index in chosen], axis=0)
    votes = np.zeros((len(chosen), *covered.shape), np.float32)
    for first, one in enumerate(chosen):
        # Someone who pauses is also alike from frame to frame, so only what comes back counts.
        interrupted = np.zeros_like(covered)
        for second in range(first + 1, len(chosen)):
            distance = _distance(frames[one], frames[chosen[second]])
            near_miss = (distance > 2 * ALIKE) & (distance < DIFFERENT)
            votes[[first, second]] += _likeness(distance) * interrupted - np.float32(NEAR_MISS) * near_miss
            interrupted |= distance > DIFFERENT
    blended = covered & (votes.max(axis=0) > 1.5 * fitted + 1)
    if blended.mean() < CHANCE_SHARE * covered.mean():
        return np.zeros_like(covered)
    blended = dilated(blended, 2)
    backgrounds[:, blended] = frames[(chosen[votes.argmax(axis=0)[blended]], *np.nonzero(blended))]
    return blended


def _distance(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return cv2.blur(channel_mean(cv2.absdiff(one, other)), (3, 3))


def _likeness(distance: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.square(np.square(distance / ALIKE)))
