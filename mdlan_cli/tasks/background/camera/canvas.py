"""Frames of a camera that moves, laid on one canvas. What a frame does not show is missing data.

Here a pose is the warp from the canvas to a frame, at the working size.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ....imaging import channel_mean, eroded, seen_quantile, spread
from ....parallel import each
from ...registration.fitting import FREE_CAMERA, MIN_MATCHES, STEADY_HAND
from ...registration.likeness import Correlation, detail_of
from ...registration.matching import find_corners, shift_by_phase
from ...registration.reference import SURE_AGREEMENT, Reference
from ...registration.warps import in_view, largest_shift, moved_points, warped, warped_mask
from ..footage import MEDIAN_FRAMES

# So many corners are tracked for each frame's area, each with a window of this side.
CORNERS = 150
WINDOW_PX = 15
# A frame adds to that picture if it shows this share of the canvas for the first time.
FRESH_SHARE = 0.02
# The share of a frame's side that is left out at its edge.
RIM_SHARE = 0.01
# Which frames cover the canvas is worked out in cells of this side.
COVER_PX = 8
# The share of the corners in view that must bear a correction out.
LEAST_AGREEMENT = 0.25


@dataclass(frozen=True)
class Landmarks:
    """Corners of the scene, to be found again in each frame. That keeps errors from adding up."""

    detail: np.ndarray
    corners: np.ndarray

    @classmethod
    def of(cls, scene: np.ndarray, known: np.ndarray, size: tuple[int, ...]) -> Self:
        """`size` is a frame's."""
        detail = detail_of(channel_mean(scene))
        corners = find_corners(detail, round(CORNERS * known.size / (size[0] * size[1])))
        across, down = corners.astype(int).T
        return cls(detail, corners[eroded(known, WINDOW_PX // 2)[down, across]])

    def locate(self, frame: np.ndarray, guess: np.ndarray | None) -> np.ndarray | None:
        """The frame's pose. Without a guess the canvas is a frame's size, and None means at rest."""
        if len(self.corners) < MIN_MATCHES:
            return guess
        detail = detail_of(channel_mean(frame))
        if guess is None:
            warp = Reference(self.detail, self.corners, WINDOW_PX, FREE_CAMERA).register(detail).warp
            moved = largest_shift(warp, detail.shape) > 0
            return (
                warp
                if moved
                and Correlation.of(self.detail, detail, warp).beats(Correlation.of(self.detail, detail))
                else None
            )
        corners = moved_points(guess, self.corners).astype(np.float32)
        corners = corners[((corners > 2) & (corners < np.subtract(detail.shape[::-1], 3))).all(axis=1)]
        expected = warped(self.detail, np.linalg.inv(guess), size=detail.shape)
        reference = Reference(expected, corners, WINDOW_PX, STEADY_HAND)
        found = reference.refine(detail)
        if found.agreement < SURE_AGREEMENT and (shift := shift_by_phase(expected, detail)) is not None:
            found = max(found, reference.refine(detail, shift, free=True), key=lambda one: one.agreement)
        return found.warp @ guess if found.agreement > LEAST_AGREEMENT else guess


def rim_of(shape: tuple[int, ...]) -> int:
    """So many pixels at a frame's edge are often dark or smeared, and move with the camera."""
    return min(round(RIM_SHARE * max(shape[:2])), min(shape[:2]) // 4)


def laid_out(
    frames: np.ndarray, scenery: np.ndarray, guesses: list[np.ndarray], size: tuple[int, ...], first: int
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """The frames on a canvas of this size, where each shows it, and their corrected poses.

    They are registered to a mosaic that grows from the frame `first`, and then to the median of them all.
    Both are made of each frame's `scenery` alone.
    """
    shape, poses = frames.shape[1:3], list(guesses)
    greys = [channel_mean(frame) for frame in frames]
    mosaic, known = (
        warped(greys[first], poses[first], size=size),
        warped_mask(scenery[first], poses[first], size),
    )
    landmarks, chosen = Landmarks.of(mosaic, known, shape), _covering(guesses, shape, size)
    for index in sorted(chosen, key=lambda index: abs(index - first)):
        poses[index] = _located(landmarks, greys[index], poses[index])
        fresh = warped_mask(scenery[index], poses[index], size) & ~known
        if fresh.mean() > FRESH_SHARE:
            mosaic[fresh], known = warped(greys[index], poses[index], size=size)[fresh], known | fresh
            landmarks = Landmarks.of(mosaic, known, shape)
    seen = np.stack([warped_mask(scenery[index], poses[index], size) for index in chosen])
    median = seen_quantile(
        np.stack([warped(greys[index], poses[index], size=size) for index in chosen]), seen, 0.5
    )
    known = np.count_nonzero(seen, axis=0) > 0
    landmarks = Landmarks.of(np.where(known, median[0], mosaic), known, shape)

    def placed(index: int) -> np.ndarray:
        nearest = min(chosen, key=lambda other: abs(other - index))
        return _located(
            landmarks, greys[index], guesses[index] @ np.linalg.inv(guesses[nearest]) @ poses[nearest]
        )

    inner = np.pad(np.ones(np.subtract(shape, 2 * rim_of(shape)), bool), rim_of(shape))
    final = each(placed, range(len(frames)))
    laid = np.empty((len(frames), *size, *frames.shape[3:]), frames.dtype)
    shown = np.empty(laid.shape[:3], bool)

    def lay(index: int) -> None:
        laid[index] = warped(frames[index], final[index], cv2.INTER_CUBIC, size)
        shown[index] = warped_mask(inner, final[index], size)

    each(lay, range(len(frames)))
    return laid, shown, final


def extend(atoms: np.ndarray, known: np.ndarray) -> None:
    """Give each place that no frame showed the atoms of the nearest that one did, in place."""
    if known.any() and not known.all():
        unknown = (~known).view(np.uint8)
        _, nearest = cv2.distanceTransformWithLabels(unknown, cv2.DIST_L1, 3, labelType=cv2.DIST_LABEL_PIXEL)
        atoms[:, ~known] = atoms[:, known][:, nearest[~known] - 1]


def _located(landmarks: Landmarks, grey: np.ndarray, guess: np.ndarray) -> np.ndarray:
    pose = landmarks.locate(grey, guess)
    return guess if pose is None else pose


def _covering(poses: list[np.ndarray], shape: tuple[int, ...], size: tuple[int, ...]) -> list[int]:
    """An even spread of the frames, and any others that show a part of the canvas that those do not."""
    chosen, coarse = spread(len(poses), MEDIAN_FRAMES), (size[0] // COVER_PX + 1, size[1] // COVER_PX + 1)
    views = [in_view(shape, pose @ np.diag([COVER_PX, COVER_PX, 1]), coarse) for pose in poses]
    covered = np.any([views[index] for index in chosen], axis=0)
    for index, view in enumerate(views):
        if (view & ~covered).mean() > FRESH_SHARE:
            chosen, covered = [*chosen, index], covered | view
    return sorted(chosen)
