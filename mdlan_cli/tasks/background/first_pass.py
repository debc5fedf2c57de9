"""What the task takes from a clip while that is first read, which saves decoding it again for each."""

import numpy as np

from .camera import FIXED, Shot
from .camera_tracker import CameraTracker
from .footage import Footage, at_size, working_size
from .sampling import Sampled, kept_in_full
from .spans import Span, span_count, whole_span


class FirstPass:
    """Is shown every frame in order. It tracks the camera, and keeps the frames likely to be learned from."""

    def __init__(self) -> None:
        self.tracker = CameraTracker()
        self._spans: list[Span] = []
        self._count, self._in_full = 0, set[int]()
        self._samples: dict[int, Sampled] = {}
        self._kinds: set[tuple[tuple[int, ...], np.dtype]] = set()

    def expect(self, count: int) -> None:
        """Guess at a fixed camera and so many frames. The samples of several spans would fill the memory."""
        if count and span_count(count) == 1:
            self._spans, self._count = [whole_span(Shot(range(count), FIXED, None), ())], count

    def see(self, frame: np.ndarray) -> None:
        index = self.tracker.count
        self.tracker.see(frame)
        if self._spans and index in self._spans[0].sampled:
            inside = np.ascontiguousarray(self.tracker.last_inside)
            self._in_full = self._in_full or kept_in_full(self._spans, self._count, inside.nbytes)
            self._kinds.add((inside.shape, inside.dtype))
            small = at_size(inside, working_size(inside.shape))
            self._samples[index] = Sampled(small, inside if index in self._in_full else None)

    def take_samples(self, footage: Footage, spans: list[Span]) -> list[Sampled]:
        """Those of the only span, if the guess was right. They are given once, to free their memory."""
        samples, self._samples = self._samples, {}
        is_right = (
            self._kinds == {(footage.shape, footage.dtype)}
            and footage.count == self._count
            and [(span.sampled, span.canvas) for span in spans] == [(list(samples), None)]
        )
        return list(samples.values()) if is_right else []
