"""Camera shake: where each frame lies on the scene.

A pose is the warp that takes a point of the scene to its place in a frame; None means at rest.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ...parallel import each
from ..registration.fitting import STEADY_HAND
from ..registration.reference import LEAST_AGREEMENT, NEGLIGIBLE_SHIFT, Reference
from ..registration.warps import largest_shift, moved_points, rescaled, warped
from ..stacks import channel_mean, median_picture, spread
from .footage import in_levels

Pose = np.ndarray | None

CORNERS, WINDOW = 64, 15
PROBED_FRAMES = 7
# In pixels. Smaller tremors are left to the atoms and the noise level.
LEAST_SHAKE = 1.0
# Leaves can sway as one. So a pose must improve this many times more patches than it spoils, and this share.
LEAST_GAIN = 3
LEAST_IMPROVED = 0.1


@dataclass(frozen=True)
class Landmarks:
    """Corners of one picture of the scene, to be found again in each frame."""

    reference: Reference

    @classmethod
    def of(cls, picture: np.ndarray) -> Self:
        """Pictures here are float32, in 8-bit levels."""
        return cls(Reference.of(_grey(picture), STEADY_HAND, CORNERS, WINDOW))

    def locate(self, frame: np.ndarray) -> Pose:
        grey = _grey(frame)
        found = self.reference.refine(grey)
        if found.agreement < LEAST_AGREEMENT or largest_shift(found.warp, grey.shape) < NEGLIGIBLE_SHIFT:
            return None
        at_rest, posed = self._mismatch(grey), self._mismatch(onto_scene(grey, found.warp))
        better, worse = np.count_nonzero(posed < 0.8 * at_rest), np.count_nonzero(at_rest < 0.8 * posed)
        return found.warp if better > LEAST_GAIN * worse and better > LEAST_IMPROVED * posed.size else None

    def _mismatch(self, grey: np.ndarray) -> np.ndarray:
        return cv2.blur(cv2.absdiff(self.reference.picture, grey), (16, 16))[::8, ::8] + 1.0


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
    middle = np.array([[size[1] / 2, size[0] / 2]])
    return 0.0 if pose is None else float(np.linalg.norm(moved_points(pose, middle) - middle))


def onto_scene(picture: np.ndarray, pose: Pose) -> np.ndarray:
    return picture if pose is None else warped(picture, pose)


def onto_frame(picture: np.ndarray, pose: Pose) -> np.ndarray:
    return picture if pose is None else warped(picture, np.linalg.inv(pose))


def enlarged_pose(pose: Pose, small: tuple[int, ...], large: tuple[int, ...]) -> Pose:
    return None if pose is None else rescaled(pose, small, large)


def _grey(picture: np.ndarray) -> np.ndarray:
    """Relative to the local brightness, which a change of light leaves alone."""
    grey = channel_mean(picture)
    return cv2.convertScaleAbs(grey / (np.abs(cv2.blur(grey, (31, 31))) + 10), alpha=110)
