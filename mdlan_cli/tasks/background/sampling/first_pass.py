"""What the task takes from a clip while that is first read, which saves decoding it again for each."""

from collections.abc import Callable, Container, Iterator
from dataclasses import replace

import cv2
import numpy as np

from ....imaging import edges
from ..camera import FIXED, MOVING, RESTING_CHANGE, CameraPath, CameraTracker, Erased, Shot
from ..footage import Cropped, Footage, at_size, working_size
from . import spans
from .changes import ChangeLog
from .samples import Kept, Sampled, kept_in_full, read_samples
from .spans import Span, long_grid, whole_span

Glance = Callable[[tuple[int, int]], list[np.ndarray] | None]
ENDLESS = range(2**62)


def _no_room(picture: np.ndarray) -> Kept | None:
    return None


class FirstPass:
    """Is shown every frame in order. It tracks the camera, and keeps the frames likely to be learned from.

    `keep` puts a picture aside, and returns the way to get it back, or None if it has no room.
    """

    def __init__(self, keep: Callable[[np.ndarray], Kept | None] = _no_room) -> None:
        self.tracker, self.log, self._keep = CameraTracker(), ChangeLog(), keep
        self._guess = Span(Shot(range(0), FIXED, None), range(0), [])
        self._wanted: Container[int] = ()
        self._kept: dict[int, list[Kept]] = {}
        self._kinds: set[tuple[tuple[int, ...], np.dtype]] = set()
        # The brightness of the last glance that the tracker was shown in full, and how much it may change.
        self._tracked: tuple[np.ndarray, float] | None = None
        self._glanced = -1

    def expect(self, count: int) -> None:
        """Guess at so many frames from a fixed camera, or with 0 at a long clip."""
        if count and not spans.is_long(count):
            self._guess = whole_span(Shot(range(count), FIXED, None), ())
            self._wanted = set(self._guess.sampled)
        else:
            self._wanted = long_grid(ENDLESS)
            self._guess = Span(Shot(ENDLESS, FIXED, None), ENDLESS, self._wanted)

    def makes_do(self, glance: Glance) -> bool:
        """Whether a glance tells all that is needed of the next frame. If not, `see` must be shown it."""
        index, tracker = self.tracker.count, self.tracker
        # In a short clip, the sampled frames are too close together to leave a lull between them.
        # Beyond the frames that the header promised, none is sampled, and the log would only pile up glances.
        is_logged = len(self._guess.frames) >= spans.SPAN / 2 and index in self._guess.frames
        if tracker.has_border:
            return False
        planes = glance(working_size(tracker.last_inside.shape))
        self.log.see(index, planes if is_logged else None, index in self._wanted)
        self._glanced = index
        if planes is None:
            return False
        if (
            self._tracked
            and index not in self._wanted
            and cv2.norm(planes[0], self._tracked[0], cv2.NORM_L1) < self._tracked[1]
            and tracker.rests_on()
        ):
            return True
        self._tracked = planes[0], RESTING_CHANGE * cv2.norm(edges(planes[0]), cv2.NORM_L1)
        return False

    def see(self, frame: np.ndarray) -> None:
        index = self.tracker.count
        self.tracker.see(frame)
        if self._glanced != index:
            self.log.see(index, None, False)
        if index not in self._wanted:
            return
        inside = np.ascontiguousarray(self.tracker.last_inside)
        self._kinds.add((inside.shape, inside.dtype))
        is_full = index in kept_in_full(self._guess, len(self._guess.frames), inside.nbytes)
        pictures = [at_size(inside, working_size(inside.shape)), *[inside] * is_full]
        if small := self._keep(pictures[0]):
            self._kept[index] = [small, *filter(None, map(self._keep, pictures[1:]))]

    def samples(self, footage: Footage, needed: list[Span]) -> Iterator[Sampled]:
        """As `read_samples`, from those that were kept as far as they go. Each is freed once it is given."""
        kept, self._kept, self._keep = self._kept, {}, _no_room
        return read_samples(
            footage, needed, kept if self._kinds == {(footage.shape, footage.dtype)} else None
        )


def camera_path(footage: Footage, first_pass: FirstPass | None, cut_border: bool) -> CameraPath:
    """The footage is read for it, unless a first pass has seen every frame."""
    if first_pass is None:
        first_pass = FirstPass()
        for frame in footage.read(range(footage.count)):
            first_pass.see(frame)
    path = first_pass.tracker.path(cut_border)
    if (
        path.size != first_pass.tracker.last_inside.shape[:2]
        or (overlay := first_pass.tracker.overlay(path.kind == MOVING)) is None
    ):
        return path
    # The overlay may have pinned the camera, which is therefore followed again without it.
    inside, tracker = Cropped(footage, path.border.window) if path.border else footage, CameraTracker()
    for frame in Erased(inside, overlay).read(range(footage.count)):
        tracker.see(frame)
    freed = tracker.path(cut_border=False)
    return replace(freed, border=path.border, overlay=overlay) if freed.kind == MOVING else path
