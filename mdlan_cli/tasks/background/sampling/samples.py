"""Reading the frames that each span learns from, in one pass and with only those still needed in memory."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import starmap

import numpy as np

from ..footage import Footage, at_size, working_size
from .spans import SAMPLE_FRAMES, Span

# So many of a span's frames are kept at full size, as far as they fit in `FULL_BYTES`.
FULL_FRAMES = range(4, 25)
FULL_BYTES = 400e6
# Up to this many frames are a set of photographs, which are all kept.
PHOTOGRAPHS = 16

# Gives back a picture that was put aside.
Kept = Callable[[], np.ndarray]


@dataclass(frozen=True)
class Sampled:
    """A frame at the working size, and for some the frame itself.

    `movers` and `missing` are masks, of any size, of what is known to move and of where it has no data.
    """

    small: np.ndarray
    full: np.ndarray | None = None
    movers: np.ndarray | None = None
    missing: np.ndarray | None = None


def kept_in_full(span: Span, count: int, frame_bytes: int) -> Sequence[int]:
    """Which of its sampled frames, in a clip of `count`."""
    affordable = min(max(int(FULL_BYTES / frame_bytes), FULL_FRAMES[0]), FULL_FRAMES[-1])
    own = span.sampled if span.canvas is None else [index for index in span.sampled if index in span.frames]
    if isinstance(own, range):
        # Neighbouring spans share most of their frames, and so their large ones too.
        every = -(-SAMPLE_FRAMES // affordable)
        return own[-(own.start // own.step) % every :: every]
    return own[:: -(-len(own) // (count if count <= PHOTOGRAPHS else affordable))]


def read_samples(
    footage: Footage, spans: Sequence[Span], kept: Mapping[int, Sequence[Kept]] | None = None
) -> Iterator[Sampled]:
    """In order, every frame that some span learns from. Some may have been `kept`, small and then in full."""
    frame_bytes, size = math.prod(footage.shape) * footage.dtype.itemsize, working_size(footage.shape)
    in_full = {index for span in spans for index in kept_in_full(span, footage.count, frame_bytes)}
    sizes = {index: 1 + (index in in_full) for index in sorted({at for span in spans for at in span.sampled})}
    at_hand = {index: gets for index, gets in (kept or {}).items() if len(gets) >= sizes.get(index, math.inf)}
    frames = footage.read([index for index in sizes if index not in at_hand])
    del kept
    for index, wanted in sizes.items():
        if index in at_hand:
            yield Sampled(*(get() for get in at_hand.pop(index)[:wanted]))
        else:
            frame = next(frames)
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
