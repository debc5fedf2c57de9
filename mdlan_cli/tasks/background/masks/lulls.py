"""Lulls: runs of frames in which nothing changes by more than noise. They share one mask.

A lull lies between two sampled frames whose masks agree, so nothing can creep in either. Its frames are
neither split nor, unless their pictures are wanted, decoded again.
"""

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
from ..model import Learned, Model
from ..sampling import Change
from ..settings import Settings
from .blends import Blend
from .small_objects import CANDIDATE_SQUARE
from .splitting import Sketch, Split

# In deviations: noise strays no farther, even among the millions of values in a lull.
NOISE_REACH = 10
# From one lull to the next, its farthest value differs by less than this factor.
USUAL_MARGIN = 1.3

SplitAll = Callable[[Iterable[tuple[Blend, np.ndarray]]], Iterator[Split]]


@dataclass(frozen=True, eq=False)
class Lull:
    """`empty` is the split of its first frame at the working size, unless that frame shows something."""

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
    calm = [range(start, own[start].stop) for start in _within_noise(own, learned.model, settings)]

    def judged(index: int) -> tuple[np.ndarray, Split | None]:
        sketch = Sketch.of(Blend(learned.model), smalls[index], settings)
        suspects = sketch.suspects()
        return suspects, None if suspects.any() else replace(sketch.split(suspects), known=None)

    ends = sorted({index for frames in calm for index in (frames.start, frames.stop)})
    verdicts = dict(zip(ends, each(judged, ends), strict=True))
    return [
        Lull(frames, verdicts[frames.start][1])
        for frames in calm
        if _agree(verdicts[frames.start][0], verdicts[frames.stop][0])
    ]


def _within_noise(changes: Mapping[int, Change], model: Model, settings: Settings) -> list[int]:
    """The changes that are too small to be masked, or hardly larger than this clip's noise usually makes."""

    @cache
    def deviations(kind: int, shape: tuple[int, ...]) -> np.ndarray:
        return np.sqrt(resized(model.noise[kind], *shape)) * (model.levels.step / settings.sensitivity)

    def reaches(change: Change) -> list[float]:
        kinds = zip(range(len(model.noise)), change.peaks, strict=False)
        return [peaks.reach(deviations(kind, peaks.shape)) for kind, peaks in kinds]

    small = {start: reach for start, change in changes.items() if max(reach := reaches(change)) < NOISE_REACH}
    usual = [median(kind) for kind in zip(*small.values(), strict=False)]
    limits = [max(USUAL_MARGIN * reach, CANDIDATE_SQUARE**0.5) for reach in usual]
    return [start for start, reach in small.items() if all(map(le, reach, limits))]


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
