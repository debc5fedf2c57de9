"""Reading the frames that each span learns from, in one pass and with only those still needed in memory."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import starmap

import numpy as np

from ..footage import Footage, at_size, working_size
from .spans import Span

# So many of a span's frames are kept at full size, as far as they fit in `FULL_BYTES`.
FULL_FRAMES = range(4, 25)
FULL_BYTES = 400e6
# Up to this many frames are a set of photographs, which are all kept.
PHOTOGRAPHS = 16


@dataclass(frozen=True)
class Sampled:
    """A frame at the working size, and for some the frame itself.

    `movers` and `missing` are masks, of any size, of what is known to move and of where it has no data.
    """

    small: np.ndarray
    full: np.ndarray | None = None
    movers: np.ndarray | None = None
    missing: np.ndarray | None = None


def kept_in_full(spans: Sequence[Span], count: int, frame_bytes: int) -> set[int]:
    """Which of the sampled frames, in a clip of `count`."""
    affordable = min(max(int(FULL_BYTES / frame_bytes), FULL_FRAMES[0]), FULL_FRAMES[-1])
    kept, in_full = count if count <= PHOTOGRAPHS else affordable, set[int]()
    for span in spans:
        # Neighbouring spans of a fixed camera share most of their frames, and so their large ones too.
        own = (
            span.sampled if span.canvas is None else [index for index in span.sampled if index in span.frames]
        )
        in_full.update(index for index in own[:: -(-len(own) // kept)] if index > max(in_full, default=-1))
    return in_full


def read_samples(footage: Footage, spans: Sequence[Span]) -> Iterator[Sampled]:
    """In order, every frame that some span learns from."""
    in_full = kept_in_full(spans, footage.count, math.prod(footage.shape) * footage.dtype.itemsize)
    indices, size = sorted({index for span in spans for index in span.sampled}), working_size(footage.shape)
    for index, frame in zip(indices, footage.read(indices), strict=False):
        yield Sampled(at_size(frame, size), frame if index in in_full else None)


def by_span(samples: Iterator[Sampled], spans: Sequence[Span]) -> Iterator[list[Sampled]]:
    """One list a span, read only as it falls due."""
    last_use = {index: number for number, span in enumerate(spans) for index in span.sampled}
    numbered, held = zip(sorted(last_use), samples, strict=False), dict[int, Sampled]()

    def take(number: int, span: Span) -> list[Sampled]:
        while span.sampled[-1] not in held:
            held.update([next(numbered)])
        return [held.pop(index) if last_use[index] == number else held[index] for index in span.sampled]

    # A paused generator would keep its last frames alive.
    return starmap(take, enumerate(spans))
