"""The warp that most matches agree on, and whether a camera could have made it."""

from dataclasses import dataclass

import cv2
import numpy as np

from .warps import corners_of, largest_shift, moved_points

MIN_MATCHES = 12
# In pixels: the error of a good match.
MATCH_ERROR = 1.0
# A homography's four extra parameters must cut the error to this share.
HOMOGRAPHY_GAIN = 0.85
# In match errors: what any movement must save on each match, or noise would move a camera on a tripod.
MOVEMENT_COST = 0.1


@dataclass(frozen=True)
class Limits:
    """How far a corner may move, as a share of the diagonal, and by what share an edge may grow or shrink."""

    shift: float
    stretch: float

    def allow(self, warp: np.ndarray, size: tuple[int, ...]) -> bool:
        before, after = corners_of(size), moved_points(warp, corners_of(size))
        edges = [np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1) for corners in (before, after)]
        return bool(
            np.abs(edges[1] / edges[0] - 1).max() < self.stretch
            and largest_shift(warp, size) < self.shift * np.hypot(size[0], size[1])
        )


# What a hand that means to hold still can do.
STEADY_HAND = Limits(shift=0.2, stretch=0.08)


def fit_similarity(points: np.ndarray, found: np.ndarray, error: float) -> np.ndarray | None:
    if len(points) < MIN_MATCHES:
        return None
    matrix, inliers = cv2.estimateAffinePartial2D(points.copy(), found.copy(), ransacReprojThreshold=error)
    return None if matrix is None or inliers.sum() < MIN_MATCHES else np.vstack([matrix, [0, 0, 1]])


def fit_warp(
    points: np.ndarray, found: np.ndarray, size: tuple[int, ...], limits: Limits
) -> tuple[np.ndarray, int] | None:
    """The simplest of rest, a similarity and a homography that fits, and how many matches agree with it."""
    simple = fit_similarity(points, found, MATCH_ERROR)
    if simple is None or not limits.allow(simple, size):
        return None

    def errors(warp: np.ndarray) -> np.ndarray:
        return np.minimum(np.linalg.norm(moved_points(warp, points) - found, axis=1) / MATCH_ERROR, 1)

    full, _ = cv2.findHomography(points, found, cv2.RANSAC, MATCH_ERROR)
    worthwhile = (
        full is not None
        and limits.allow(full, size)
        and errors(full).sum() < HOMOGRAPHY_GAIN * errors(simple).sum()
    )
    warp = full if worthwhile else simple
    if errors(np.eye(3)).sum() < errors(warp).sum() + MOVEMENT_COST * np.count_nonzero(errors(warp) < 1):
        warp = np.eye(3)
    return warp, int(np.count_nonzero(errors(warp) < 1))
