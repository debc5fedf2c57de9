"""Camera shake: where each frame lies on the scene.

A pose is the 2 x 3 matrix that takes a point of the scene to its place in a frame; None means at rest.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ...parallel import each
from ...solver.problem import quantile
from ..stacks import channel_mean, median_picture, spread
from .footage import in_levels

Pose = np.ndarray | None

CORNERS, LEAST_CORNERS = 64, 12
PROBED_FRAMES = 7
# In pixels. Smaller tremors are left to the atoms and the noise level.
LEAST_SHAKE = 1.0
# In pixels: corners that move less have stayed, and one that is further from the fitted pose disagrees.
STILL, AGREEMENT = 0.4, 1.5
AGREEING_SHARE = 0.2
# Leaves can sway as one. So a pose must improve this many times more patches than it spoils, and this share.
LEAST_GAIN = 3
LEAST_IMPROVED = 0.1
MAX_ZOOM = 0.05


@dataclass(frozen=True)
class Landmarks:
    """Corners of one picture of the scene, to be found again in each frame."""

    grey: np.ndarray
    corners: np.ndarray

    @classmethod
    def of(cls, picture: np.ndarray) -> Self:
        """Pictures here are float32, in 8-bit levels."""
        grey = _grey(picture)
        corners = cv2.goodFeaturesToTrack(grey, CORNERS, 0.01, max(grey.size**0.5 / 20, 2))
        return cls(grey, np.zeros((0, 2), np.float32) if corners is None else corners.reshape(-1, 2))

    def locate(self, frame: np.ndarray) -> Pose:
        if len(self.corners) < LEAST_CORNERS:
            return None
        grey = _grey(frame)
        found, tracked, _ = cv2.calcOpticalFlowPyrLK(
            self.grey, grey, self.corners, self.corners.copy(), winSize=(15, 15), maxLevel=3
        )
        before, after = self.corners[tracked.ravel() > 0], found[tracked.ravel() > 0]
        if len(before) < LEAST_CORNERS or quantile(np.linalg.norm(after - before, axis=1), 0.5) < STILL:
            return None
        pose, agreeing = cv2.estimateAffinePartial2D(before, after, ransacReprojThreshold=AGREEMENT)
        if pose is None or agreeing.sum() < AGREEING_SHARE * len(self.corners):
            return None
        at_rest, posed = self._mismatch(grey), self._mismatch(onto_scene(grey, pose))
        better, worse = np.count_nonzero(posed < 0.8 * at_rest), np.count_nonzero(at_rest < 0.8 * posed)
        helps = better > LEAST_GAIN * worse and better > LEAST_IMPROVED * posed.size
        return pose if helps and abs(np.hypot(*pose[0, :2]) - 1) < MAX_ZOOM else None

    def _mismatch(self, grey: np.ndarray) -> np.ndarray:
        return cv2.blur(cv2.absdiff(self.grey, grey), (16, 16))[::8, ::8] + 1.0


def find_landmarks(frames: np.ndarray, level: float) -> Landmarks | None:
    """Landmarks on a scene that lies amid all the frames, or None if the camera holds still."""
    probes = in_levels(frames[spread(len(frames), PROBED_FRAMES)], level)
    # The median is blurred by the shake but shows nobody, and sharpens once the frames are aligned to it.
    landmarks = Landmarks.of(median_picture(probes))
    for _ in range(2):
        poses = each(landmarks.locate, probes)
        if sum(_shift(pose, probes.shape[1:]) > LEAST_SHAKE for pose in poses) < min(2, len(probes) - 1):
            return None
        landmarks = Landmarks.of(median_picture(list(map(onto_scene, probes, poses))))
    return landmarks


def _shift(pose: Pose, size: tuple[int, ...]) -> float:
    """How far the pose moves the middle of the picture."""
    middle = np.array([size[1] / 2, size[0] / 2, 1])
    return 0.0 if pose is None else float(np.linalg.norm(pose @ middle - middle[:2]))


def onto_scene(picture: np.ndarray, pose: Pose) -> np.ndarray:
    return _warped(picture, pose, cv2.WARP_INVERSE_MAP)


def onto_frame(picture: np.ndarray, pose: Pose) -> np.ndarray:
    return _warped(picture, pose, 0)


def enlarged_pose(pose: Pose, small: tuple[int, ...], large: tuple[int, ...]) -> Pose:
    if pose is None:
        return None
    across, down = large[1] / small[1], large[0] / small[0]
    zoom = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])
    return (zoom @ np.vstack([pose, (0, 0, 1)]) @ np.linalg.inv(zoom))[:2]


def out_of_view(size: tuple[int, ...], pose: np.ndarray) -> np.ndarray:
    """The pixels of the scene that a frame in this pose does not show."""
    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(np.ones(size[:2], np.uint8), pose, size[1::-1], flags=flags) == 0


def _warped(picture: np.ndarray, pose: Pose, direction: int) -> np.ndarray:
    if pose is None:
        return picture
    flags, size = cv2.INTER_LINEAR | direction, picture.shape[1::-1]
    warped = cv2.warpAffine(picture, pose, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return warped.reshape(picture.shape)


def _grey(picture: np.ndarray) -> np.ndarray:
    """Relative to the local brightness, which a change of light leaves alone."""
    grey = channel_mean(picture)
    return cv2.convertScaleAbs(grey / (np.abs(cv2.blur(grey, (31, 31))) + 10), alpha=110)
