"""What the task takes from a clip while that is first read, which saves decoding it again for each."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..camera import FIXED, MOVING, CameraPath, CameraTracker, Erased, Shot
from ..footage import Cropped, Footage, at_size, working_size
from .samples import Sampled, kept_in_full
from .spans import Span, spans_of

Kept = Callable[[], np.ndarray]
# A header that promises more frames is not believed.
MOST_FRAMES = 10**7


def _no_room(picture: np.ndarray) -> Kept | None:
    return None


class FirstPass:
    """Is shown every frame in order. It tracks the camera, and keeps the frames likely to be learned from.

    `keep` puts a picture aside, and returns the way to get it back, or None if it has no room.
    """

    def __init__(self, keep: Callable[[np.ndarray], Kept | None] = _no_room) -> None:
        self.tracker, self._keep = CameraTracker(), keep
        self._spans: list[Span] = []
        self._wanted, self._in_full = set[int](), set[int]()
        self._kept: dict[int, list[Kept]] = {}
        self._kinds: set[tuple[tuple[int, ...], np.dtype]] = set()

    def expect(self, count: int) -> None:
        """Guess at so many frames from a fixed camera."""
        if 0 < count <= MOST_FRAMES:
            self._spans = spans_of(Shot(range(count), FIXED, None), ())
            self._wanted = {index for span in self._spans for index in span.sampled}

    def see(self, frame: np.ndarray) -> None:
        index = self.tracker.count
        self.tracker.see(frame)
        if index not in self._wanted:
            return
        inside = np.ascontiguousarray(self.tracker.last_inside)
        self._kinds.add((inside.shape, inside.dtype))
        self._in_full = self._in_full or kept_in_full(self._spans, self._spans[-1].frames.stop, inside.nbytes)
        pictures = [at_size(inside, working_size(inside.shape)), *[inside] * (index in self._in_full)]
        self._kept[index] = list(filter(None, map(self._keep, pictures)))
        if len(self._kept[index]) < len(pictures):
            self._wanted, self._kept = set(), {}

    def samples(self, footage: Footage, spans: list[Span]) -> Iterator[Sampled] | None:
        """In order, those of these spans, if the guess was right. They are given once, and then freed."""
        kept, self._kept, self._keep = self._kept, {}, _no_room
        guessed, found = (
            [(one.frames, one.sampled, one.canvas) for one in each] for each in (self._spans, spans)
        )
        if not kept or guessed != found or self._kinds != {(footage.shape, footage.dtype)}:
            return None
        return (Sampled(*(get() for get in kept.pop(index))) for index in sorted(kept))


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
