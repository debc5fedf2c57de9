"""What the camera did: its shots, and its pose in each frame.

A pose is the warp from a shot's own coordinates to a frame's. A shot is a run of frames without a cut.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, repeat
from typing import Self

import numpy as np

from ....solver.problem import quantile
from ...registration.warps import largest_shift, moved_points, rescaled
from ..footage import working_size
from .border import Border

KINDS = FIXED, KNOCKED, SHAKING, MOVING = "fixed", "knocked", "shaking", "moving"
# In working pixels. Smaller tremors are left to the atoms and the noise level.
LEAST_SHAKE = 1.0
# A camera that shakes or is knocked stays within this share of the diagonal.
MAX_SHAKE = 0.15
# Two views are of one scene if this share of their cells match. Captions and logos cover less.
SAME_SCENE = 0.08
# If no more than this share of the frames are out of place, each finds its own pose on a fixed model.
STRAY_SHARE = 0.02
# A knock takes no more than this share of a shot's frames, or a few frames of a short one.
KNOCK_SHARE = 0.05
FEW_FRAMES = 3
# A shot needs this many frames to learn from.
LEAST_SHOT = 5
# A picture plainly shows its scene, as it must on each side of a cut, if this share of it matches.
STEADY_MATCH = 0.4
# A movement is the camera's if this share of the picture keeps its shape through it.
RIGID = 0.1
# With less than this share, the warp does not explain the frame.
EXPLAINED = 0.3
# That share is judged over so many frames on each side.
MATCH_FRAMES = 15


@dataclass(frozen=True)
class Step:
    """What tracking made of one frame.

    Attributes:
        lost: it shares nothing with the frame before, whose pose it keeps.
        match: the share of it that matches its key frame.
        lasting_match: the share that matches a somewhat earlier frame, if the camera has moved since.
    """

    pose: np.ndarray
    lost: bool = False
    match: float = 1.0
    lasting_match: float | None = None

    def is_like(self, other: "Step") -> bool:
        mine, theirs = ((one.lost, one.match, one.lasting_match) for one in (self, other))
        return self.pose is other.pose and mine == theirs


@dataclass(frozen=True)
class Shot:
    """`poses` is (frames, 3, 3) at the working size, or None for a fixed camera."""

    frames: range
    kind: str
    poses: np.ndarray | None

    def pose(self, index: int) -> np.ndarray:
        return np.eye(3) if self.poses is None else self.poses[index - self.frames.start]


@dataclass(frozen=True)
class CameraPath:
    """`size` is that of a frame inside its `border`. No warp explains the `unexplained` frames.

    `matches` has the share of each frame that matches its key frame. `overlay` is a small mask of what is
    burnt into the picture of a camera that moves. `is_restless` says that a shot is unsteady, and that most
    of the picture changes by more than noise, as water does and a blank floor does not.
    """

    shots: list[Shot]
    size: tuple[int, ...]
    border: Border | None
    unexplained: list[int]
    matches: np.ndarray
    overlay: np.ndarray | None = None
    is_restless: bool = False

    @classmethod
    def of(
        cls,
        steps: list[Step],
        to_frame: np.ndarray,
        size: tuple[int, ...],
        border: Border | None,
    ) -> Self:
        """`to_frame` takes the coordinates of the steps to a frame's."""
        small, shots, unexplained = working_size(size), [], []
        for start, stop in pairwise([0, *_cuts(steps), len(steps)]):
            poses = [step.pose for step in steps[start:stop]]
            if not _has_moved(steps[start:stop]):
                shots.append(Shot(range(start, stop), FIXED, None))
                continue
            moved = rescaled(to_frame @ np.stack(poses) @ np.linalg.inv(to_frame @ poses[0]), size, small)
            kind = _kind(moved, small)
            shots.append(Shot(range(start, stop), kind, None if kind == FIXED else moved))
            if kind == MOVING:
                unexplained += [index for index in range(start + 1, stop) if _is_unexplained(steps[index])]
        return cls(shots, size, border, unexplained, np.array([step.match for step in steps], np.float32))

    @classmethod
    def at_rest(cls, count: int, size: tuple[int, ...]) -> Self:
        return cls([Shot(range(count), FIXED, None)], size, None, [], np.ones(count, np.float32))

    @property
    def kind(self) -> str:
        return max((shot.kind for shot in self.shots), key=KINDS.index)

    def may_move(self, shot: Shot) -> bool:
        """Over water, no warp and no rest explains the picture, so a camera that seems fixed may not be."""
        return shot.kind == MOVING or (self.is_restless and self.is_unsteady(shot))

    def is_unsteady(self, shot: Shot) -> bool:
        """Whether it seems to hold still, but matches poorly."""
        return shot.kind != MOVING and quantile(self.matches[shot.frames], 0.5) < STEADY_MATCH

    def match_around(self, index: int) -> float:
        """The usual share that matches, in the second or so around this frame."""
        return float(np.median(self.matches[max(index - MATCH_FRAMES, 0) : index + MATCH_FRAMES + 1]))

    def offsets(self) -> Iterator[tuple[float, float]]:
        """How far each frame's middle has gone over the scene since its shot began, as (x, y) in pixels."""
        middle = np.array([self.size[1::-1]]) / 2
        for shot in self.shots:
            if shot.poses is None:
                yield from repeat((0.0, 0.0), len(shot.frames))
                continue
            steps = rescaled(
                shot.poses[:-1] @ np.linalg.inv(shot.poses[1:]), working_size(self.size), self.size
            )
            moves = [np.zeros((1, 2)), *(moved_points(step, middle) - middle for step in steps)]
            yield from ((x, y) for x, y in np.vstack(moves).cumsum(axis=0).tolist())


def _cuts(steps: list[Step]) -> list[int]:
    """Something that passes close to the lens also hides the scene, but is not steady before and after."""

    def is_clean(index: int) -> bool:
        around = steps[max(index - FEW_FRAMES, 0) : index] + steps[index + 1 : index + 1 + FEW_FRAMES]
        return all(other.match > STEADY_MATCH and not _is_unexplained(other) for other in around)

    cuts = [0]
    for index, step in enumerate(steps[: max(len(steps) - LEAST_SHOT + 1, 0)]):
        if step.lost and index - cuts[-1] >= LEAST_SHOT and is_clean(index):
            cuts.append(index)
    return cuts[1:]


def _has_moved(steps: list[Step]) -> bool:
    """Whether tracking followed the scene. Water, leaves and crowds soon lose their shape."""
    lasting = [step.lasting_match for step in steps[1:] if step.lasting_match is not None]
    return bool(lasting) and bool(np.mean(lasting) >= RIGID)


def _kind(poses: np.ndarray, size: tuple[int, ...]) -> str:
    back = np.linalg.inv(poses[len(poses) // 2])
    reach = np.array([largest_shift(pose @ back, size) for pose in poses])
    if np.count_nonzero(reach > 2 * LEAST_SHAKE) <= STRAY_SHARE * len(poses):
        return FIXED
    if not reach.max() < MAX_SHAKE * np.hypot(size[0], size[1]):
        return MOVING
    strides = np.array([largest_shift(step, size) for step in poses[1:] @ np.linalg.inv(poses[:-1])])
    if np.count_nonzero(strides > LEAST_SHAKE) <= max(KNOCK_SHARE * len(poses), FEW_FRAMES) and (
        strides.max() > reach.max() / 4
    ):
        return KNOCKED
    # A shake goes back and forth, and so covers far more ground than it gains.
    return SHAKING if strides.sum() > min(4, len(poses) / 8) * reach.max() else MOVING


def _is_unexplained(step: Step) -> bool:
    return step.lost or (step.lasting_match is not None and step.lasting_match < EXPLAINED)
