"""Splitting a long clip's frames in worker processes, which take turns. Pictures pass in shared memory."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import cv2
import numpy as np

from ....allocator import reuse_freed_memory
from ....parallel import thread_count
from ..footage import Footage, Window, working_size
from ..model import Model
from ..settings import Settings
from .blends import Blend
from .splitting import Split, split_frame

# In working pixels: the work that repays the half second in which a worker loads.
WORK_A_WORKER = 15e6
# On larger frames, threads do as well in less memory.
MOST_FRAME_BYTES = 8e6
# One process reads and writes for all, and cannot keep more of them busy.
MOST_WORKERS = 6
# So many frames wait for each worker, which keeps it busy while the others are read and written.
FRAMES_A_WORKER = 4


@contextmanager
def workers_for(footage: Footage, settings: Settings) -> Iterator["Workers | None"]:
    """None where threads will do, or must. A library call must not start workers."""
    work = footage.count * math.prod(working_size(footage.shape))
    count, workers = min(1 + int(work / WORK_A_WORKER), thread_count(), MOST_WORKERS), None
    with ExitStack() as running:
        if count > 1 and math.prod(footage.shape) * footage.dtype.itemsize <= MOST_FRAME_BYTES:
            # A container may have too little shared memory.
            with suppress(OSError):
                workers = Workers(count, footage, settings, running)
        yield workers


class Workers:
    """Each frame on its way has a *slot* in the shared memory, with room for its pixels and its mask."""

    def __init__(self, count: int, footage: Footage, settings: Settings, running: ExitStack) -> None:
        from ....parallel.processes import shared_memory, started

        layout = np.dtype(
            [("frame", footage.dtype, footage.shape), ("mask", bool, footage.shape[:2])], align=True
        )
        memory = shared_memory(FRAMES_A_WORKER * count * layout.itemsize)
        self._slots = np.frombuffer(memory.buffer, layout)
        self._workers = running.enter_context(started(count, _Splitter, memory, layout, settings))
        self._models: list[Model] = []

    def have_loaded(self) -> bool:
        """Waits until that is known."""
        return bool(self._workers) and all(worker.has_loaded() for worker in self._workers)

    def split_frames(self, pairs: Iterable[tuple[Blend, np.ndarray]]) -> Iterator[Split]:
        """The same as `splitting.split_frames` gives."""
        waiting: deque[Callable[[], Split]] = deque()
        for index, pair in enumerate(pairs):
            if len(waiting) == len(self._slots):
                yield waiting.popleft()()
            waiting.append(self._hand_over(index, *pair))
        while waiting:
            yield waiting.popleft()()

    def _hand_over(self, index: int, blend: Blend, frame: np.ndarray) -> Callable[[], Split]:
        """Returns a function that waits for the split."""
        slot, worker = index % len(self._slots), self._workers[index % len(self._workers)]
        self._slots["frame"][slot] = frame
        self._share([blend.model, *filter(None, [blend.next_model])])
        answer = worker.call("split", slot, blend.guess, blend.share, blend.window)

        def split() -> Split:
            findings = answer()
            return Split(frame, self._slots["mask"][slot].copy(), blend, *findings)

        return split

    def _share(self, models: list[Model]) -> None:
        """A model is large, so it is sent once. One that the workers have is named by its place."""
        if models != self._models:
            parts = [self._models.index(model) if model in self._models else model for model in models]
            for worker in self._workers:
                worker.call("use", parts)
            self._models = models


class _Splitter:
    """What runs in each worker."""

    def __init__(self, memory: Any, layout: np.dtype, settings: Settings) -> None:
        cv2.setNumThreads(1)
        reuse_freed_memory()
        self._slots, self._settings = np.frombuffer(memory.buffer, layout), settings
        self._models: list[Model] = []

    def use(self, models: list[Model | int]) -> None:
        self._models = [self._models[model] if isinstance(model, int) else model for model in models]

    def split(
        self, slot: int, guess: np.ndarray | None, share: float, window: Window | None
    ) -> tuple[float, int, float]:
        blend = Blend(self._models[0], guess, self._models[1] if self._models[1:] else None, share, window)
        split = split_frame(blend, self._slots["frame"][slot], self._settings)
        self._slots["mask"][slot] = split.mask
        return split.misfit, split.unmasked, split.ghosts
