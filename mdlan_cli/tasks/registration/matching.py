"""Finding the same places in two grey pictures, from which the task has taken the lighting away."""

import cv2
import numpy as np

from ...imaging import resized, size_within
from .fitting import MIN_MATCHES, fit_similarity
from .warps import moved_points, rescaled, translation, warped

# A rough warp is sought at this size.
COARSE_PIXELS = 400_000
# Unrelated pictures correlate by less than this, even at their best shift.
LEAST_CORRELATION = 0.15
# The value of a featureless pixel in the 8-bit pictures that are matched.
FLAT = 128


def shift_by_phase(fixed: np.ndarray, moving: np.ndarray) -> np.ndarray | None:
    """A plain shift of any size, by phase correlation."""
    size = size_within(fixed.shape, COARSE_PIXELS // 4)
    pictures = [resized(picture, *size).astype(np.float32) - FLAT for picture in (fixed, moving)]
    (across, down), peak = cv2.phaseCorrelate(*pictures, cv2.createHanningWindow(size[::-1], cv2.CV_32F))  # type: ignore[call-overload]
    factor = fixed.shape[0] / size[0]
    return translation(across * factor, down * factor) if peak > LEAST_CORRELATION else None


def warp_by_features(fixed: np.ndarray, moving: np.ndarray) -> np.ndarray | None:
    """A rough turn, zoom and shift, from matched corners, however far they moved."""
    size, orb = size_within(fixed.shape, COARSE_PIXELS), cv2.ORB.create(1500, nlevels=3, fastThreshold=10)
    (here, these), (there, those) = (
        orb.detectAndCompute(resized(each, *size), None) for each in (fixed, moving)
    )
    if min(len(here), len(there)) < MIN_MATCHES:
        return None
    matches = cv2.BFMatcher(cv2.NORM_HAMMING, crossCheck=True).match(these, those)
    points = np.array([(here[match.queryIdx].pt, there[match.trainIdx].pt) for match in matches], np.float32)
    warp = fit_similarity(points[:, 0], points[:, 1], 2.0) if len(points) else None
    return None if warp is None else rescaled(warp, size, fixed.shape)


def find_corners(picture: np.ndarray, most: int) -> np.ndarray:
    """(corners, 2): places that can be tracked in both directions, spread over the picture."""
    factor = 2 if picture.size > COARSE_PIXELS / 2 else 1
    small = cv2.pyrDown(picture) if factor == 2 else picture
    spacing = max(0.6 * (small.size / most) ** 0.5, 2)
    corners = cv2.goodFeaturesToTrack(small, most, 0.01, spacing, blockSize=7)
    return np.zeros((0, 2), np.float32) if corners is None else factor * corners.reshape(-1, 2)


def track(
    fixed: np.ndarray, moving: np.ndarray, points: np.ndarray, start: np.ndarray | None, window: int
) -> tuple[np.ndarray, np.ndarray]:
    """Those of the points that were found again, near where `start` puts them, and where in `moving`."""
    if not len(points):
        return points, points
    near = moving if start is None else warped(moving, start, size=fixed.shape)
    found, status, _ = cv2.calcOpticalFlowPyrLK(
        fixed, near, points, points.copy(), winSize=(window, window), maxLevel=2
    )
    tracked = status.ravel() > 0
    places = found[tracked] if start is None else moved_points(start, found[tracked]).astype(np.float32)
    return points[tracked], places
