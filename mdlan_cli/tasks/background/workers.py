"""Splitting a long clip's frames in worker processes, which take turns. Pictures pass in shared memory."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ...allocator import reuse_freed_memory
from ...parallel import Item, thread_count
from .expectation import Window
from .footage import WORKING_PIXELS, Footage, working_size
from .model import Model
from .settings import Settings
from .splitting import Blend, Split, Weighed, decide, weigh, with_neighbours

# In working pixels: the work that repays the half second in which a worker loads.
WORK_A_WORKER = 15e6
# On larger frames, threads do as well in less memory.
MOST_FRAME_BYTES = 8e6
# One process reads and writes for all, and cannot keep more of them busy.
MOST_WORKERS = 6
# How many frames each worker has waiting at each of its two steps.
AHEAD = 2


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


@dataclass(frozen=True)
class _Turn:
    """A frame on its way. `slot` is its place in the shared memory."""

    worker: int
    slot: int
    frame: np.ndarray
    blend: Blend


class Workers:
    def __init__(self, count: int, footage: Footage, settings: Settings, running: ExitStack) -> None:
        from ...parallel.processes import shared_memory, started

        # Votes are at most of the working size, whose sides are rounded.
        most_votes = min(math.prod(footage.shape[:2]), 2 * WORKING_PIXELS)
        layout = np.dtype(
            [
                ("frame", footage.dtype, footage.shape),
                ("mask", bool, footage.shape[:2]),
                ("votes", np.float32, most_votes),
            ],
            align=True,
        )
        # Besides those waiting, a frame is being read, and one on each side is needed for its votes.
        memory = shared_memory((2 * AHEAD * count + 3) * layout.itemsize)
        self._slots = np.frombuffer(memory.buffer, layout)
        self._remotes = running.enter_context(started(count, _Worker, memory, layout, settings))
        self._models: list[Model] = []

    def have_loaded(self) -> bool:
        """Waits until that is known."""
        return bool(self._remotes) and all(remote.has_loaded() for remote in self._remotes)

    def split_frames(self, footage: Footage, blends: Iterable[Blend]) -> Iterator[Split]:
        """The same as `splitting.split_frames` gives."""
        ahead = AHEAD * len(self._remotes)
        pairs = enumerate(zip(blends, footage.read(range(footage.count)), strict=False))
        weighed = _answered((self._weigh(index, *pair) for index, pair in pairs), ahead)
        decided = _answered(
            (self._decide(turn, around) for (turn, _), around in with_neighbours(weighed)), ahead
        )
        for turn, (misfit, unmasked) in decided:
            yield Split(turn.frame, self._slots["mask"][turn.slot].copy(), turn.blend, misfit, unmasked)

    def _weigh(self, index: int, blend: Blend, frame: np.ndarray) -> tuple[_Turn, Callable[[], Any]]:
        turn = _Turn(index % len(self._remotes), index % len(self._slots), frame, blend)
        self._slots["frame"][turn.slot] = frame
        self._share([blend.model, *filter(None, [blend.next_model])])
        return turn, self._remotes[turn.worker].call(
            "weigh", turn.slot, blend.guess, blend.share, blend.window
        )

    def _decide(
        self, turn: _Turn, around: list[tuple[_Turn, tuple[int, int]]]
    ) -> tuple[_Turn, Callable[[], Any]]:
        votes = [(other.slot, shape) for other, shape in around]
        return turn, self._remotes[turn.worker].call("decide", turn.slot, votes)

    def _share(self, models: list[Model]) -> None:
        """A model is large, so it is sent once. One that the workers have is named by its place."""
        if models != self._models:
            parts = [self._models.index(model) if model in self._models else model for model in models]
            for remote in self._remotes:
                remote.call("use", parts)
            self._models = models


def _answered(calls: Iterable[tuple[Item, Callable[[], Any]]], ahead: int) -> Iterator[tuple[Item, Any]]:
    """Each item with its answer, which is waited for only once so many later calls have been made."""
    waiting: deque[tuple[Item, Callable[[], Any]]] = deque()
    for call in calls:
        waiting.append(call)
        if len(waiting) > ahead:
            item, answer = waiting.popleft()
            yield item, answer()
    while waiting:
        item, answer = waiting.popleft()
        yield item, answer()


class _Worker:
    """Keeps what it has weighed until the neighbours' votes are in."""

    def __init__(self, memory: Any, layout: np.dtype, settings: Settings) -> None:
        cv2.setNumThreads(1)
        reuse_freed_memory()
        self._slots, self._settings = np.frombuffer(memory.buffer, layout), settings
        self._models: list[Model] = []
        self._weighed: dict[int, Weighed] = {}

    def use(self, models: list[Model | int]) -> None:
        self._models = [self._models[model] if isinstance(model, int) else model for model in models]

    def weigh(
        self, slot: int, guess: np.ndarray | None, share: float, window: Window | None
    ) -> tuple[int, ...]:
        """Returns the shape of the votes."""
        blend = Blend(self._models[0], guess, self._models[1] if self._models[1:] else None, share, window)
        self._weighed[slot] = weighed = weigh(blend, self._slots["frame"][slot], self._settings)
        self._votes(slot, weighed.votes.shape)[:] = weighed.votes
        return weighed.votes.shape

    def decide(self, slot: int, around: list[tuple[int, tuple[int, ...]]]) -> tuple[float, int]:
        split = decide(self._weighed.pop(slot), [self._votes(*place) for place in around], self._settings)
        self._slots["mask"][slot] = split.mask
        return split.misfit, split.unmasked

    def _votes(self, slot: int, shape: tuple[int, ...]) -> np.ndarray:
        return self._slots["votes"][slot, : math.prod(shape)].reshape(shape)
