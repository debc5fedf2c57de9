"""A first background for places that are covered most of the time.

A robust fit then blends the passers-by. But they all differ, and the scene between them is always the same.
"""

from itertools import combinations

import cv2
import numpy as np

from ..stacks import channel_mean, dilated, spread

PROBED_FRAMES = 40
# In 8-bit levels: patches this far apart count as half alike, and further apart as different things.
ALIKE, DIFFERENT = 3, 10
# A crowd makes most frames differ from the background, on at least this share of the picture.
CROWDED_SHARE = 0.05


def see_through_crowds(frames: np.ndarray, backgrounds: np.ndarray) -> np.ndarray:
    """Where the backgrounds are blends, overwrite them with the frame most like others. Returns where."""
    chosen = np.array(spread(len(frames), PROBED_FRAMES))
    distances = np.stack([_distance(frames[index], backgrounds[index]) for index in chosen])
    covered = (distances > DIFFERENT).mean(axis=0) > 0.5
    if covered.mean() < CROWDED_SHARE:
        return np.zeros_like(covered)
    votes = np.zeros_like(distances)
    for one, other in combinations(range(len(chosen)), 2):
        votes[[one, other]] += _likeness(_distance(frames[chosen[one]], frames[chosen[other]]))
    blended = dilated(covered & (votes.max(axis=0) > 1.5 * _likeness(distances).sum(axis=0) + 1), 2)
    backgrounds[:, blended] = frames[(chosen[votes.argmax(axis=0)[blended]], *np.nonzero(blended))]
    return blended


def _distance(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return cv2.blur(channel_mean(cv2.absdiff(one, other)), (5, 5))


def _likeness(distance: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.square(np.square(distance / ALIKE)))
