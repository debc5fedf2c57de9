"""The warp that most matches agree on, and whether a camera could have made it."""

from dataclasses import dataclass

import cv2
import numpy as np

from ...solver.regression import robust_fit
from .warps import corners_of, moved_points

# Fewer matches than this may agree by chance.
MIN_MATCHES = 12
# In pixels: the error of a good match.
MATCH_ERROR = 1.0
# Shear and perspective are held back as if by this many matches at the picture's edge that show none.
STIFFNESS = 4
# The same for a camera that may turn freely.
FREE_STIFFNESS = 0.5
# Unless this share of the matches then fit, a free homography is tried.
WELL_FITTED = 0.8
# It must cut the error to this share.
HOMOGRAPHY_GAIN = 0.85
# Fitted to points that lie closer together than this, it would be wild everywhere else.
LEAST_SPREAD = 0.13
# RANSAC draws at most this many sets of matches for it.
HOMOGRAPHY_TRIALS = 500
# In match errors: what any movement must save on each match, or noise would move a camera on a tripod.
MOVEMENT_COST = 0.1
# In pixels: warps that are no further apart than this, on average, cannot be told apart.
UNTOLD_ERROR = 0.18


@dataclass(frozen=True)
class Limits:
    """How far a corner may move, as a share of the diagonal, and by what share an edge may grow or shrink."""

    shift: float
    stretch: float

    def allow(self, warp: np.ndarray, size: tuple[int, ...]) -> bool:
        before = corners_of(size)
        after = moved_points(warp, before)
        sides = np.hypot(*(after - after[[3, 0, 1, 2]]).T) / np.hypot(*(before - before[[3, 0, 1, 2]]).T)
        shift = np.hypot(*(after - before).T).max()
        return bool(
            np.abs(sides - 1).max() < self.stretch and shift < self.shift * np.hypot(size[0], size[1])
        )


# What a hand that means to hold still can do.
STEADY_HAND = Limits(shift=0.2, stretch=0.08)
# What a camera can do between two frames that still have much in common.
FREE_CAMERA = Limits(shift=0.6, stretch=0.35)


def fit_similarity(points: np.ndarray, found: np.ndarray, error: float) -> np.ndarray | None:
    if len(points) < MIN_MATCHES:
        return None
    matrix, inliers = cv2.estimateAffinePartial2D(points.copy(), found.copy(), ransacReprojThreshold=error)
    return None if matrix is None or inliers.sum() < MIN_MATCHES else np.vstack([matrix, [0, 0, 1]])


def fit_warp(
    points: np.ndarray, found: np.ndarray, size: tuple[int, ...], limits: Limits, free: bool
) -> tuple[np.ndarray, int] | None:
    """The warp, or rest if that fits as well, and how many matches agree. `free` allows any perspective."""
    simple = fit_similarity(points, found, MATCH_ERROR)
    if simple is None or not limits.allow(simple, size):
        return None

    def errors(warp: np.ndarray) -> np.ndarray:
        return np.minimum(np.hypot(*(moved_points(warp, points) - found).T) / MATCH_ERROR, 1)

    warp = _polished(simple, points, found, size, FREE_STIFFNESS if free else STIFFNESS)
    misses = errors(warp)
    if free and np.mean(misses < 1) < WELL_FITTED:
        full, _ = cv2.findHomography(points, found, cv2.RANSAC, MATCH_ERROR, maxIters=HOMOGRAPHY_TRIALS)
        if full is not None and limits.allow(full, size):
            fewer = errors(full)
            if (
                fewer.sum() < HOMOGRAPHY_GAIN * misses.sum()
                and _spread(points[fewer < 1], size) > LEAST_SPREAD
            ):
                warp, misses = full, fewer
    if (at_rest := errors(np.eye(3))).sum() < misses.sum() + MOVEMENT_COST * np.count_nonzero(misses < 1):
        warp, misses = np.eye(3), at_rest
    return warp, int(np.count_nonzero(misses < 1))


def simplest_like(warp: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    """A plain shift, or else a turn and zoom, if no match could tell it from this warp; otherwise the warp.

    Where warps are chained, any freedom that only fits their noise adds up to a drift.
    """
    grid = np.reshape(np.meshgrid(*(np.linspace(0, side - 1, 9) for side in size[1::-1])), (2, -1)).T
    moved = moved_points(warp, grid)
    shown = ((moved >= 0) & (moved < size[1::-1])).all(axis=1)
    if np.count_nonzero(shown) < MIN_MATCHES:
        return warp
    before, after = (points[shown] @ [1, 1j] for points in (grid, moved))
    for factor in (1 + 0j, np.polyfit(before, after, 1)[0]):
        shift = (after - factor * before).mean()
        if np.abs(after - factor * before - shift).mean() < UNTOLD_ERROR:
            return np.array(
                [[factor.real, -factor.imag, shift.real], [factor.imag, factor.real, shift.imag], [0, 0, 1]]
            )
    return warp


def _polished(
    similarity: np.ndarray, points: np.ndarray, found: np.ndarray, size: tuple[int, ...], stiffness: float
) -> np.ndarray:
    """With as much shear and perspective as the matches bear out, by robust least squares."""
    radius = max(size) / 2
    to_unit = np.array(
        [[1 / radius, 0, -size[1] / 2 / radius], [0, 1 / radius, -size[0] / 2 / radius], [0, 0, 1]]
    )
    x, y = moved_points(to_unit, points).T
    shifts = moved_points(np.linalg.inv(similarity), found) - points
    one, zero = np.ones_like(x), np.zeros_like(x)
    basis = np.array(
        [[one, zero], [zero, one], [x, y], [-y, x], [x, -y], [y, x], [x * x, x * y], [x * y, y * y]]
    )
    widths, ridge = MATCH_ERROR * np.array([1.0, 1.0, 0.7, 0.5]), np.repeat([1e-3, stiffness], 4)
    terms = robust_fit(basis.T, shifts, np.zeros(len(basis)), widths, ridge)
    right, down, zoom, turn, stretch, shear, pan, tilt = terms / radius
    change = np.array(
        [
            [1 + zoom + stretch, shear - turn, right],
            [shear + turn, 1 + zoom - stretch, down],
            [-pan, -tilt, 1],
        ]
    )
    return similarity @ np.linalg.inv(to_unit) @ change @ to_unit


def _spread(points: np.ndarray, size: tuple[int, ...]) -> float:
    """The points' deviation along their narrowest direction, as a share of the picture."""
    return float(np.sqrt(max(np.linalg.eigvalsh(np.cov((points / size[1::-1]).T))[0], 0)))
