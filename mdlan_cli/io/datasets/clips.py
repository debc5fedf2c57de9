"""A clip of any length, however it is stored: looked through once, then read again in any part."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import islice, tee
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ...errors import InputError
from ...parallel import stream
from ...tasks.stacks import magnitude
from ..pictures.decoding import is_picture, read_pages
from ..pictures.frames import Entry, Frame, Kind, Skips, check_same_size, honest_advice, reduced
from .hyperstacks import Plane, frames_among
from .listing import distinct
from .memory import check_memory
from .picture_stores import Files, Pages
from .pipes import Spool, spooled

if TYPE_CHECKING:
    from ..video.recordings import PlacedVideo

DEFAULT_RATE = Fraction(25)
# A clip this small is decoded only once.
CACHE_BYTES = 128e6
# What a run needs for each value of one frame, whatever the clip's length.
WORKING_BYTES = 60
# The most frames by which decoding may run ahead of showing.
REORDERED_FRAMES = 16
# So many frames are looked at while the next are decoded. More values would leave too many holes in memory.
BATCH_FRAMES, BATCH_VALUES = 16, 100_000_000
ALL_PLANES = Plane()


class Store(Protocol):
    """Where a clip's frames are kept. `rate` is in frames a second; `shape` and `count` are the header's.

    A `count` that is not known is 0.
    """

    rate: Fraction | None
    shape: tuple[int, int, int] | None
    count: int
    aspect: Fraction

    @property
    def videos(self) -> Sequence["PlacedVideo"]:
        """The video files that were surveyed, if any."""

    def survey(self, selection: slice, skips: Skips) -> Iterator[Entry]:
        """Every selected frame that can be read."""

    def read(self, indices: Iterable[int]) -> Iterator[np.ndarray]:
        """Again, the surveyed frames at these rising positions."""


class Watcher(Protocol):
    """Is told how many frames there seem to be, and then shown each, unless it makes do with a glance."""

    def expect(self, count: int) -> None: ...
    def see(self, frame: np.ndarray) -> None: ...
    def makes_do(self, glance: Callable[[tuple[int, int]], list[np.ndarray] | None]) -> bool: ...


@dataclass(frozen=True)
class Clip:
    """`size` is (rows, columns) before any scaling; `shape`, `dtype` and `white` describe the frames read.

    For each frame: `stems` has its name, `sources` its file, `positions` its place in the whole input from 0,
    and `times` its seconds from the recording's start, or None. `aspect` is a pixel's width over its height.
    `videos` are the files of a recording, and `originals` is like `read`, but neither shrinks nor greys.
    """

    files: list[Path]
    stems: list[str]
    sources: list[Path]
    positions: list[int]
    times: list[float | None]
    size: tuple[int, int]
    shape: tuple[int, ...]
    dtype: np.dtype
    white: float
    rate: Fraction
    aspect: Fraction
    videos: Sequence["PlacedVideo"]
    originals: Callable[[Iterable[int]], Iterator[np.ndarray]] = field(repr=False)
    _stored: Callable[[Iterable[int]], Iterator[np.ndarray]] = field(repr=False)

    @property
    def count(self) -> int:
        return len(self.stems)

    def seconds(self) -> np.ndarray:
        """Each frame's time, or else one at the clip's rate, unless all have their own."""
        return np.arange(self.count) / float(self.rate) if None in self.times else np.array(self.times)

    def read(self, indices: Iterable[int]) -> Iterator[np.ndarray]:
        """The frames at these rising positions. A video takes each only when its frame is asked for."""
        asked, handed_on = tee(indices)
        frames = self._stored(handed_on)
        for _ in asked:
            if (frame := next(frames, None)) is None or frame.shape != self.shape:
                raise InputError(f"The clip at {self.files[0]} changed while it was being read. Run again.")
            yield frame


def open_clip(
    files: list[Path],
    selection: slice,
    scale: float,
    gray: bool,
    skips: Skips,
    tick: Callable[[], object],
    least: int = 2,
    plane: Plane = ALL_PLANES,
    watcher: Watcher | None = None,
) -> Clip:
    """Decode every frame once, so that the count is true and damage shows before any work.

    `files` are pictures, or the videos of one recording, or one file of many pages. `tick` is called once a
    frame.
    """
    is_enough = partial(_holds_more_than, selection.stop) if selection.stop and len(files) == 1 else None
    files = [spooled(path, is_enough) for path in files]

    def would_work() -> bool:
        lenient = Skips(allowed=True)
        return (
            len(list(islice(_store(files, selection, plane, lenient).survey(selection, lenient), least)))
            == least
        )

    with honest_advice(would_work):
        store = _store(files, selection, plane, skips)
        check_memory(files[0], store.shape, scale, gray, WORKING_BYTES)
        survey = _Survey(scale, gray, len(range(store.count)[selection]), tick, watcher)
        if watcher:
            watcher.expect(survey.expected)
        entries = store.survey(selection, skips)
        if store.shape and (size := min(BATCH_VALUES // max(math.prod(store.shape), 1), BATCH_FRAMES)):
            batches = iter(lambda: list(islice(entries, size)), [])
            list(stream(survey.add, batches, one_at_a_time=True))
        else:
            survey.add(entries)
    if len(survey.stems) < least or not survey.first:
        raise skips.too_few(
            len(survey.stems), files[0], selection, "at least 2 are needed to learn a background"
        )
    kind, cache = survey.kind, survey.cache

    def stored(indices: Iterable[int]) -> Iterator[np.ndarray]:
        if cache:
            return (kind.raised(cache[index]) for index in indices)
        return (kind.raised(reduced(frame, scale, gray)) for frame in store.read(indices))

    return Clip(
        files=files[selection] if isinstance(store, Files) else files,
        stems=distinct(survey.stems),
        sources=survey.sources,
        positions=survey.positions,
        times=survey.times,
        size=(survey.first.pixels.shape[0], survey.first.pixels.shape[1]),
        shape=kind.raised(reduced(survey.first.pixels, scale, gray)).shape,
        dtype=kind.dtype,
        white=survey.white if len(kind.types) == 1 else 65535.0,
        rate=(store.rate or DEFAULT_RATE) / (selection.step or 1),
        aspect=store.aspect,
        videos=store.videos,
        originals=lambda indices: map(kind.raised, store.read(indices)),
        _stored=stored,
    )


@dataclass
class _Survey:
    """What the frames have shown so far. `cache` holds them all, or is None once they are too many."""

    scale: float
    gray: bool
    expected: int
    tick: Callable[[], object]
    watcher: Watcher | None
    stems: list[str] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    times: list[float | None] = field(default_factory=list)
    first: Frame | None = None
    kind: Kind = field(default_factory=Kind)
    white: float = 0.0
    cache: list[np.ndarray] | None = field(default_factory=list)

    def add(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self.stems.append(entry.stem)
            self.sources.append(entry.path)
            self.positions.append(entry.position)
            self.times.append(entry.seconds)
            # The white of 8 bits is known without a look.
            is_known = not entry.is_new and self.cache is None and self.kind.dtype == np.uint8
            if not is_known or (self.watcher and not (entry.glance and self.watcher.makes_do(entry.glance))):
                self._look_at(Frame(entry.path, entry.stem, entry.pixels()))
            self.tick()

    def _look_at(self, frame: Frame) -> None:
        self.first = self.first or frame
        check_same_size(frame, self.first)
        pixels = reduced(frame.pixels, self.scale, self.gray)
        self.kind.include(replace(frame, pixels=pixels))
        if self.watcher:
            self.watcher.see(pixels)
        self.white = max(self.white, magnitude(pixels))
        if self.cache is not None and max(len(self.cache) + 1, self.expected) * pixels.nbytes <= CACHE_BYTES:
            self.cache.append(pixels)
        else:
            self.cache = None


def _store(files: list[Path], selection: slice, plane: Plane, skips: Skips) -> Store:
    stacks = frames_among(files, plane, selection)
    if len(files) > 1 and any(map(is_picture, files)):
        return Files(files, None if plane == ALL_PLANES else stacks)
    if is_picture(files[0]) and (stacks or not _is_stream_of_pictures(files[0])):
        return Pages(files[0], stacks[0] if stacks else None, plane != ALL_PLANES)
    from ..video.recordings import Recording

    return Recording(files, skips)


def _is_stream_of_pictures(path: Path) -> bool:
    """A camera pipes one JPEG after another, which looks like a single picture to all but FFmpeg."""
    return isinstance(path, Spool) and len(list(islice(read_pages(path), 2))) < 2


def _holds_more_than(count: int, path: Path) -> bool:
    """Whether the start of a video has all the frames that are wanted, with some to spare."""
    from ..video.reading import Video

    try:
        return any(True for _ in islice(Video(path).frames(), count + REORDERED_FRAMES, None))
    except InputError:
        return False
