"""Lulls: runs of frames in which nothing changes by more than noise. They share one mask.

Each is held against the sampled frames beside it, so nothing can creep in either. Its frames are
neither split nor, unless their pictures are wanted, decoded again.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from operator import le
from statistics import median

import numpy as np

from ....imaging import dilated, resized
from ....parallel import each
from ..footage import Footage
from ..model import Learned
from ..sampling import Change, Peaks
from ..settings import Settings
from .blends import Blend
from .small_objects import CANDIDATE_SQUARE
from .splitting import Sketch, Split

# In deviations: noise strays no farther, even among the millions of values in a lull.
NOISE_REACH = 10
# From one lull to the next, its farthest value differs by less than this factor.
USUAL_MARGIN = 1.3
# In deviations: no mask takes in a change that is smaller everywhere.
UNSEEN_REACH = math.sqrt(CANDIDATE_SQUARE)

SplitAll = Callable[[Iterable[tuple[Blend, np.ndarray]]], Iterator[Split]]


@dataclass(frozen=True, eq=False)
class Lull:
    """`empty` is the split of a sampled frame beside it, at the working size, if that shows nothing."""

    frames: range
    empty: Split | None


def lulls_in(
    learned: Learned, smalls: Mapping[int, np.ndarray], changes: Mapping[int, Change], settings: Settings
) -> list[Lull]:
    """Those that start in a fixed camera's span. `smalls` are its sampled frames, at the working size."""
    own = {
        start: change
        for start in smalls
        if start in learned.span.frames and (change := changes.get(start)) and change.stop in smalls
    }
    if not own:
        return []
    deviations = [
        np.sqrt(resized(noise, *peaks.shape)) * (learned.model.levels.step / settings.sensitivity)
        for noise, peaks in zip(learned.model.noise, own[min(own)].peaks, strict=False)
    ]
    calm, least = _within_noise(own, deviations), np.array([plane.min() for plane in deviations])

    @cache
    def judged(index: int) -> tuple[np.ndarray, Split | None]:
        sketch = Sketch.of(Blend(learned.model), smalls[index], settings)
        suspects = sketch.suspects()
        return suspects, None if suspects.any() else replace(sketch.split(suspects), known=None)

    each(judged, {index for start in calm for index in (start, own[start].stop)})
    lulls = []
    for start, change in own.items():
        frames = range(start, change.stop)
        if start in calm and _agree(judged(start)[0], judged(change.stop)[0]):
            lulls.append(Lull(frames, judged(start)[1]))
            continue
        # Something comes or goes. The frames at either end may still be as empty as the sampled one there.
        is_alike = (change.apart[..., : len(least)] <= UNSEEN_REACH * least).all(axis=2)
        first = int(np.cumprod(is_alike[0]).sum())
        last = max(len(frames) - int(np.cumprod(is_alike[1, ::-1]).sum()), first)
        for run, sampled in ((frames[:first], start), (frames[last:], change.stop)):
            if len(run) > 1 and (empty := judged(sampled)[1]):
                lulls.append(Lull(run, empty))
    return lulls


def _within_noise(changes: Mapping[int, Change], deviations: list[np.ndarray]) -> set[int]:
    """The changes that are too small to be masked, or hardly larger than this clip's noise usually makes."""
    reaches = {start: list(map(Peaks.reach, change.peaks, deviations)) for start, change in changes.items()}
    small = {start: reach for start, reach in reaches.items() if max(reach) < NOISE_REACH}
    limits = [max(USUAL_MARGIN * median(kind), UNSEEN_REACH) for kind in zip(*small.values(), strict=True)]
    return {start for start, reach in small.items() if all(map(le, reach, limits))}


def split_around(
    lulls: deque[Lull], footage: Footage, blends: Iterable[Blend], split_all: SplitAll, with_frames: bool
) -> Iterator[Split]:
    """Every frame's split. `lulls` is in order, and may fill up as the `blends` are made.

    Unless `with_frames`, a lull repeats one split, whose frame may be at the working size.
    """
    asked: deque[int] = deque()
    frames, nothing = footage.read(iter(asked.popleft, None)), np.zeros(footage.shape[:2], bool)

    def read(index: int) -> np.ndarray:
        asked.append(index)
        return next(frames)

    def lull_at(numbered: tuple[int, Blend]) -> Lull | None:
        while lulls and lulls[0].frames.stop <= numbered[0]:
            lulls.popleft()
        return lulls[0] if lulls and numbered[0] in lulls[0].frames else None

    def all_of(run: Iterator[tuple[int, Blend]], lull: Lull | None) -> Iterator[Split]:
        if lull is None:
            yield from split_all((blend, read(index)) for index, blend in run)
            return
        index, blend = next(run)
        if lull.empty is None:
            (split,) = split_all([(blend, read(index))])
        else:
            frame = read(index) if with_frames else lull.empty.frame
            split = replace(lull.empty, frame=frame, mask=nothing, blend=blend)
        yield split
        for index, blend in run:
            yield replace(split, frame=read(index), blend=blend, known=None) if with_frames else split

    for lull, run in groupby(enumerate(blends), lull_at):
        yield from all_of(run, lull)


def _agree(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two masks differ only along their outlines."""
    return not ((one & ~dilated(other, 1)) | (other & ~dilated(one, 1))).any()
