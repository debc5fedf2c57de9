"""Following the camera from frame to frame. While it rests, that costs a few hundred pixels a frame."""

from collections import deque
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Self

import numpy as np

from ....imaging import edges, mean_over, size_within
from ....solver.problem import quantile
from ....solver.regions import Levels
from ...registration.fitting import FREE_CAMERA, simplest_like
from ...registration.likeness import CELL, Correlation, detail_of
from ...registration.reference import SURE_AGREEMENT, Reference
from ...registration.warps import enlarging, largest_shift, translation
from ..footage import at_size
from ..lighting import OTHER_LIGHT, deviation_of, relit
from .border import Border
from .canvas import CORNERS, WINDOW_PX
from .overlay import LEAST_VIEWS, grey_view, overlay_in, shifts_behind
from .path import SAME_SCENE, CameraPath, Step

# Frames are tracked at this size, and not at all if they are thinner than two cells.
TRACKING_PIXELS = 80_000
LEAST_SIDE = 2 * CELL
# Rest is judged at the strongest edge in each square of a grid of this side.
EDGE_GRID = 12
# An edge holds while its value changes by less than this share of its height.
RESTING_CHANGE = 0.2
# The camera rests while this share of the edges hold.
RESTING_SHARE = 0.65
# So near its key frame, a view still has its edges in the same places.
NEAR_KEY_PX = 2
# A new key frame is taken once the view has moved by this share of its side,
KEY_SHIFT = 0.25
# or once less than this share of it matches.
KEY_MATCH = 0.2
# A camera at rest in a restless scene is tracked only once in so many frames.
SETTLED_FRAMES = 8
# A movement is checked against the view of this many frames ago.
LAG_FRAMES = 4
# In pixels: a change finer than the first may be noise, and one broader than the second may be light.
WAVE_PX = (11, 41)
# Noise, even blurred or compressed, changes less between those sizes than this share of its finer change.
NOISE_WAVES = 0.45


@dataclass(frozen=True)
class _View:
    """A frame at the tracking size, and where the camera stood for it."""

    grey: np.ndarray
    detail: np.ndarray
    pose: np.ndarray


@dataclass(frozen=True)
class _Key:
    """A view that later ones are registered to. `places` are its strongest edges, in the frame itself.

    `values` are those of the last frame tracked close to it, whose pose was `resting`.
    """

    view: _View
    reference: Reference
    places: tuple[np.ndarray, np.ndarray]
    values: np.ndarray
    slack: np.ndarray
    resting: np.ndarray

    @classmethod
    def of(cls, view: _View, frame: np.ndarray, earlier: _View | None = None) -> Self:
        """An `earlier` view shows which corners belong to things that move."""
        heights, (tall, wide) = edges(view.grey), (side // EDGE_GRID for side in view.grey.shape)
        slopes = np.abs(np.gradient(view.grey))[:, : tall * EDGE_GRID, : wide * EDGE_GRID]
        cells = (
            slopes.reshape(2, EDGE_GRID, tall, EDGE_GRID, wide).swapaxes(2, 3).reshape(2, EDGE_GRID**2, -1)
        )
        down, across = np.divmod(cells.argmax(axis=2), wide)
        row, column = np.divmod(np.arange(EDGE_GRID**2), EDGE_GRID)
        strong = np.argsort(cells.max(axis=2), axis=1)[:, EDGE_GRID**2 // 2 :]
        rows, columns = (
            np.take_along_axis(at, strong, 1) for at in (down + tall * row, across + wide * column)
        )
        zoom = np.divide(frame.shape[:2], heights.shape)
        places = ((rows + 0.5) * zoom[0]).astype(int), ((columns + 0.5) * zoom[1]).astype(int)
        reference = Reference.of(view.detail, FREE_CAMERA, CORNERS, WINDOW_PX)
        if earlier and earlier is not view:
            reference = reference.without_movers(earlier.detail, earlier.pose @ np.linalg.inv(view.pose))
        return cls(
            view,
            reference,
            places,
            _values(frame, places),
            RESTING_CHANGE * heights[rows, columns],
            view.pose,
        )

    def resting_share(self, frame: np.ndarray) -> float:
        """Of the upright edges or of the level ones, whichever have changed more."""
        return float(np.mean(np.abs(_values(frame, self.places) - self.values) <= self.slack, axis=1).min())

    def find(self, detail: np.ndarray, guess: np.ndarray | None) -> tuple[np.ndarray, float] | None:
        """The camera's pose in this picture, and the share of it that matches. No `guess` searches widely."""
        own, rest = self.view, Correlation.of(self.view.detail, detail)
        if guess is None:
            warp = self.reference.register(detail).warp
        else:
            found = self.reference.refine(detail, start := guess @ np.linalg.inv(own.pose))
            warp = found.warp
            # A long stride, as between photographs, brings perspective that no guess foresaw.
            if (
                found.agreement < SURE_AGREEMENT
                and largest_shift(warp @ np.linalg.inv(start), detail.shape) > WINDOW_PX
            ):
                warp = self.reference.register(detail).warp
        if largest_shift(warp, detail.shape) > 0 and (
            posed := Correlation.of(own.detail, detail, warp)
        ).beats(rest):
            pose = warp @ own.pose
            return pose / np.cbrt(np.linalg.det(pose)), posed.share
        return (own.pose, rest.share) if rest.share > SAME_SCENE else None


class CameraTracker:
    """Is shown every frame in order, and then gives the camera's path."""

    def __init__(self) -> None:
        self._steps: list[Step] = []
        self._recent: deque[_View] = deque(maxlen=LAG_FRAMES)
        self._border: Border | None = None
        self._border_holds = True
        self._key: _Key | None = None
        self._last = self._second_last = np.empty((0, 0))
        self._rested, self._usual_share = 0, 1.0
        # Frames from all over the clip, each with the second before it.
        self._views: list[tuple[np.ndarray, np.ndarray]] = []
        self._view_step = 1

    @property
    def count(self) -> int:
        return len(self._steps)

    @property
    def last_inside(self) -> np.ndarray:
        """The last frame, without the blank border that the first one had."""
        return self._last

    @property
    def has_border(self) -> bool:
        return self._border is not None

    def rests_on(self) -> bool:
        """Take the next frame for one like the last, unless that one moved or this one is needed."""
        if self.count % self._view_step == 0 or not self._rested or self._steps[-1].match < 1:
            return False
        self._rested += 1
        self._steps.append(self._steps[-1])
        self._recent.extend(list(self._recent)[-1:])
        return True

    def see(self, frame: np.ndarray) -> None:
        if not self._steps:
            self._border, self._whole = Border.of(frame), frame.shape[:2]
        if self._border:
            self._border_holds = self._border_holds and self._border.holds_in(frame)
            frame = frame[self._border.window]
        self._size = size_within(frame.shape, TRACKING_PIXELS)
        if min(self._size) < LEAST_SIDE:
            step = Step(np.eye(3))
        elif self._key is None:
            self._key = _Key.of(self._view_of(frame, np.eye(3)), frame)
            step = Step(self._key.view.pose)
        elif match := self._resting_match(self._key, frame):
            step = Step(self._key.resting, match=match)
            # Hours at rest then take no memory.
            step = self._steps[-1] if step.is_like(self._steps[-1]) else step
            self._recent.append(self._recent[-1] if self._recent else self._key.view)
        else:
            step = self._track(frame, self._key)
        self._rested = self._rested + 1 if self._steps and step.pose is self._steps[-1].pose else 0
        if min(self._size) >= LEAST_SIDE and self.count % self._view_step == 0:
            before = self._second_last if self.count > 1 else frame
            self._views.append((grey_view(before, self._size), grey_view(frame, self._size)))
            if len(self._views) == 2 * LEAST_VIEWS:
                self._views, self._view_step = self._views[::2], 2 * self._view_step
        self._steps.append(step)
        self._second_last, self._last = self._last, frame

    def path(self, cut_border: bool) -> CameraPath:
        border = self._border if cut_border and self._border_holds else None
        to_frame = enlarging(self._size, self._last.shape)
        if self._border and not border:
            to_frame = translation(self._border.window[1].start, self._border.window[0].start) @ to_frame
        size = self._last.shape[:2] if border else self._whole
        path = CameraPath.of(self._steps, to_frame, size, border)
        is_unsteady = any(map(path.is_unsteady, path.shots))
        return replace(path, is_restless=is_unsteady and _is_restless(self._views))

    def overlay(self, is_known_to_move: bool) -> np.ndarray | None:
        """A small mask of what is burnt into `last_inside`, if the scene moves behind it."""
        found = overlay_in([view for _, view in self._views])
        return (
            found if found is not None and (is_known_to_move or shifts_behind(found, self._views)) else None
        )

    def _resting_match(self, key: _Key, frame: np.ndarray) -> float:
        """How well the frame matches the key if a glance says that the camera rests, and else 0."""
        share, usual, last = key.resting_share(frame), self._usual_share, self._steps[-1]
        self._usual_share = (3 * usual + share) / 4 if self._rested else share
        if share > RESTING_SHARE:
            return 1.0
        # In a restless scene few edges hold. Then it is enough, for a while, that as many do as lately.
        settled = (
            self._rested >= SETTLED_FRAMES / 2
            and self._rested % SETTLED_FRAMES > 0
            and last.pose is key.resting
        )
        return last.match if settled and share > max(RESTING_SHARE * usual, SAME_SCENE) else 0.0

    def _view_of(self, frame: np.ndarray, pose: np.ndarray) -> _View:
        grey = grey_view(frame, self._size)
        return _View(grey, detail_of(grey), pose)

    def _track(self, frame: np.ndarray, key: _Key) -> Step:
        last = self._steps[-1].pose
        view, earlier = self._view_of(frame, last), self._recent[0] if self._recent else None
        guess = last @ np.linalg.inv(self._steps[-2].pose) @ last if self._is_gliding() else last
        found = key.find(view.detail, guess)
        if found is None or found[1] < KEY_MATCH / 2:
            previous = _Key.of(self._view_of(self._last, last), self._last, earlier)
            again = previous.find(view.detail, guess)
            if not again and not any(step.lost for step in self._steps[-SETTLED_FRAMES:]):
                again = previous.find(view.detail, None)
            if again and (found is None or (found[0] is not key.view.pose and again[1] > found[1])):
                key, found = previous, again
        pose, share = found or (last, 0.0)
        shift = largest_shift(from_key := pose @ np.linalg.inv(key.view.pose), self._size)
        stale = pose is not key.view.pose and (shift > KEY_SHIFT * min(self._size) or share < KEY_MATCH)
        if stale and pose is not last:
            pose = simplest_like(from_key, self._size) @ key.view.pose
        view = _View(view.grey, view.detail, pose)
        if pose is last and found and self._is_new_scene(frame):
            found = None
        if stale or not found:
            self._key = _Key.of(view, frame, earlier if found else None)
        else:
            self._key = (
                replace(key, values=_values(frame, key.places), resting=pose) if shift < NEAR_KEY_PX else key
            )
        step = Step(pose, not found, share, self._lasting_match(view))
        self._recent.append(view)
        return step

    def _is_gliding(self) -> bool:
        """Whether the last two steps were alike, as in a pan and not in a shake."""
        if len(self._steps) < 3:
            return False
        first, second, third = (step.pose for step in self._steps[-3:])
        earlier, later = second @ np.linalg.inv(first), third @ np.linalg.inv(second)
        return largest_shift(later @ np.linalg.inv(earlier), self._size) < largest_shift(later, self._size)

    def _lasting_match(self, view: _View) -> float | None:
        """How well a movement explains the view of some frames ago. Drifting water and leaves lose shape."""
        if not self._recent or self._recent[0].pose is view.pose:
            return None
        earlier = self._recent[0]
        posed = Correlation.of(earlier.detail, view.detail, view.pose @ np.linalg.inv(earlier.pose))
        return posed.share / max(float(posed.shown.mean()), 1 / 3)

    def _is_new_scene(self, frame: np.ndarray) -> bool:
        """Whether things have kept their places but changed their tones, as under infrared light."""
        pictures = self._second_last, self._last, frame
        if len({(picture.shape, picture.dtype) for picture in pictures}) > 1:
            return False
        size = size_within(frame.shape, TRACKING_PIXELS // 16)
        small = (at_size(picture, size).astype(np.float32) for picture in pictures)
        earlier, before, after = (Levels.of_scene(picture).read(picture) for picture in small)
        limit = max(OTHER_LIGHT, 3 * deviation_of(before - earlier))
        # A lamp is easier to explain going out than coming on, so both ways are tried.
        return deviation_of(after - before) > limit and all(
            deviation_of(relit(one, other) - other) > limit for one, other in permutations((before, after))
        )


def _is_restless(pairs: list[tuple[np.ndarray, np.ndarray]]) -> bool:
    """Whether most pixels, in most of these pairs of views, change in waves."""

    def has_waves(change: np.ndarray) -> bool:
        near, far = (mean_over(change, side) for side in WAVE_PX)
        waves, own, fine = (
            quantile(np.abs(part[::3, ::3]), 0.5) for part in (near - far, near, change - near)
        )
        # A large object spills into the broad mean around it, where nothing has changed.
        return bool(min(waves, own) > NOISE_WAVES * fine)

    return 2 * sum(has_waves(after - before) for before, after in pairs) > len(pairs)


def _values(frame: np.ndarray, places: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    return frame[places].reshape(*places[0].shape, -1).mean(axis=2, dtype=np.float32)
