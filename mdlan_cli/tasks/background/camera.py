"""What the camera did: its shots, and its pose in each frame.

A pose is the warp from a shot's own coordinates to a frame's. A shot is a run of frames without a cut.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from ..registration.likeness import Likeness, detail_of
from ..registration.warps import largest_shift, rescaled
from ..stacks import channel_mean
from .border import Border
from .footage import working_size

KINDS = FIXED, KNOCKED, SHAKING, MOVING = "fixed", "knocked", "shaking", "moving"
# In working pixels. Smaller tremors are left to the atoms and the noise level.
LEAST_SHAKE = 1.0
# A camera that shakes or is knocked stays within this share of the diagonal.
MAX_SHAKE = 0.15
# Two views are of one scene if this share of their cells match. Captions and logos cover less.
SAME_SCENE = 0.08
# If no more than this share of the frames are out of place, each finds its own pose on a fixed model.
STRAY_SHARE = 0.02
# A knock takes no more than this share of a shot's frames, or this many.
KNOCK_SHARE, KNOCK_FRAMES = 0.05, 3
# A shot needs so many frames to learn from, and so many on each side of a cut must match this well.
LEAST_SHOT, STEADY_FRAMES, STEADY_MATCH = 5, 3, 0.4
# Within this many frames of a cut, the scene must otherwise stay in sight.
CALM_FRAMES = 150
# A movement is the camera's if the first share of the picture keeps its shape, and explained at the second.
RIGID, EXPLAINED = 0.1, 0.3


@dataclass(frozen=True)
class Step:
    """What tracking made of one frame.

    Attributes:
        lost: it shares nothing with the frame before, whose pose it keeps.
        returned: it shows the last resting view again.
        match: the share of it that matches its key frame.
        lasting_match: the share that matches a somewhat earlier frame, if the camera has moved since.
    """

    pose: np.ndarray
    lost: bool = False
    returned: bool = False
    match: float = 1.0
    lasting_match: float | None = None

    def is_like(self, other: "Step") -> bool:
        mine, theirs = ((one.lost, one.returned, one.match, one.lasting_match) for one in (self, other))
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
    """`size` is that of a frame inside its `border`. No warp explains the `unexplained` frames."""

    shots: list[Shot]
    size: tuple[int, ...]
    border: Border | None
    unexplained: list[int]

    @classmethod
    def of(
        cls,
        steps: list[Step],
        views: dict[int, np.ndarray],
        to_frame: np.ndarray,
        size: tuple[int, ...],
        border: Border | None,
    ) -> Self:
        """`to_frame` takes the coordinates of the steps, and of the `views` of some frames, to a frame's."""
        small, shots, unexplained = working_size(size), [], []
        for start, stop in pairwise([0, *_cuts(steps), len(steps)]):
            poses = _believed(steps[start:stop])
            own = {index - start: view for index, view in views.items() if start <= index < stop}
            if all(pose is poses[0] for pose in poses) or _rest_fits_better(poses, own, steps[start:stop]):
                shots.append(Shot(range(start, stop), FIXED, None))
                continue
            moved = rescaled(to_frame @ np.stack(poses) @ np.linalg.inv(to_frame @ poses[0]), size, small)
            kind = _kind(moved, small)
            shots.append(Shot(range(start, stop), kind, None if kind == FIXED else moved))
            if kind == MOVING:
                unexplained += [index for index in range(start + 1, stop) if _is_unexplained(steps[index])]
        return cls(shots, size, border, unexplained)

    @property
    def kind(self) -> str:
        return max((shot.kind for shot in self.shots), key=KINDS.index)


def _cuts(steps: list[Step]) -> list[int]:
    """Something that passes close to the lens also hides the scene, but is not steady before and after."""

    def is_clean(index: int) -> bool:
        around = steps[max(index - STEADY_FRAMES, 0) : index] + steps[index + 1 : index + 1 + STEADY_FRAMES]
        return all(other.match > STEADY_MATCH and not _is_unexplained(other) for other in around)

    muddled = np.array([index for index, step in enumerate(steps) if step.lost and not is_clean(index)])
    cuts = [0]
    for index, step in enumerate(steps[: max(len(steps) - LEAST_SHOT + 1, 0)]):
        abrupt = step.lost or (step.returned and len(cuts) > 1 and step.match < STEADY_MATCH)
        if abrupt and index - cuts[-1] >= LEAST_SHOT and is_clean(index):
            cuts += [index] * bool(np.count_nonzero(np.abs(muddled - index) < CALM_FRAMES) <= STEADY_FRAMES)
    return cuts[1:]


def _believed(steps: list[Step]) -> list[np.ndarray]:
    """The poses, without the excursions on which tracking followed something that was not the scene."""
    poses = [step.pose for step in steps]
    ends = [index for index, step in enumerate(steps) if step.returned]
    misled = False
    for start, stop in pairwise([0, *ends, len(steps)]):
        lasting = [step.lasting_match for step in steps[start + 1 : stop] if step.lasting_match is not None]
        # Tracks that ended in the wrong place are in doubt, and so are any after they have once misled.
        if stop == len(steps):
            needed = EXPLAINED if misled else RIGID
        else:
            needed = 2 * EXPLAINED if any(step.lost for step in steps[start:stop]) else 1.5 * RIGID
        if start < stop and (not lasting or np.mean(lasting) < needed):
            poses[start:stop], misled = [poses[start]] * (stop - start), misled or bool(lasting)
    return poses


def _rest_fits_better(poses: list[np.ndarray], views: dict[int, np.ndarray], steps: list[Step]) -> bool:
    """Whether distant views match more as they are than as the poses lay them: tracks can go astray."""
    views = {index: detail_of(channel_mean(view.astype(np.float32))) for index, view in views.items()}
    usual, frames = np.mean([step.lasting_match or 0 for step in steps]), list(views)
    at_rest = posed = 0.0
    for one, other in (pair for gap in (1, 3, 8) for pair in zip(frames, frames[gap:], strict=False)):
        warp = poses[other] @ np.linalg.inv(poses[one])
        if largest_shift(warp, views[one].shape) > 2 * LEAST_SHAKE:
            share, moved = (
                Likeness.of(views[one], views[other]).share,
                Likeness.of(views[one], views[other], warp),
            )
            at_rest += share * (share > SAME_SCENE)
            # What has left the view gets the benefit of the doubt.
            posed += moved.share + usual * (1 - moved.shown.mean()) / 2
    return at_rest > posed


def _kind(poses: np.ndarray, size: tuple[int, ...]) -> str:
    back = np.linalg.inv(poses[len(poses) // 2])
    reach = np.array([largest_shift(pose @ back, size) for pose in poses])
    if np.count_nonzero(reach > 2 * LEAST_SHAKE) <= STRAY_SHARE * len(poses):
        return FIXED
    if not reach.max() < MAX_SHAKE * np.hypot(size[0], size[1]):
        return MOVING
    strides = np.array([largest_shift(step, size) for step in poses[1:] @ np.linalg.inv(poses[:-1])])
    if np.count_nonzero(strides > LEAST_SHAKE) <= max(KNOCK_SHARE * len(poses), KNOCK_FRAMES) and (
        strides.max() > reach.max() / 4
    ):
        return KNOCKED
    # A shake goes back and forth, and so covers far more ground than it gains.
    return SHAKING if strides.sum() > min(4, len(poses) / 8) * reach.max() else MOVING


def _is_unexplained(step: Step) -> bool:
    return step.lost or (step.lasting_match is not None and step.lasting_match < EXPLAINED)
