"""A clip of any length, however it is stored: looked through once, then read again in any part."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Protocol

import numpy as np

from ...errors import InputError
from ...parallel import stream
from ...tasks.stacks import magnitude
from ..pictures.decoding import is_picture, read_pages
from ..pictures.frames import Frame, Kind, Skips, frames_of_files, numbered_stem, of_one_size, reduced
from ..pictures.headers import header_shape, page_rate
from .listing import distinct
from .memory import check_memory

DEFAULT_RATE = Fraction(25)
# A clip this small is decoded only once.
CACHE_BYTES = 128e6
# What a run needs for each value of one frame, whatever the clip's length.
WORKING_BYTES = 60


class Store(Protocol):
    """Where a clip's frames are kept. `rate` is in frames a second, and `shape` is from the header."""

    rate: Fraction | None
    shape: tuple[int, int, int] | None

    def survey(self, selection: slice, skips: Skips) -> Iterator[Frame]:
        """Every selected frame that can be read."""

    def read(self, indices: Sequence[int]) -> Iterator[np.ndarray]:
        """Again, the surveyed frames at these rising positions."""


@dataclass(frozen=True)
class Clip:
    """`size` is (rows, columns) before any scaling; `shape`, `dtype` and `white` describe the frames read."""

    files: list[Path]
    stems: list[str]
    size: tuple[int, int]
    shape: tuple[int, ...]
    dtype: np.dtype
    white: float
    rate: Fraction
    _stored: Callable[[Sequence[int]], Iterator[np.ndarray]] = field(repr=False)

    @property
    def count(self) -> int:
        return len(self.stems)

    def read(self, indices: Sequence[int]) -> Iterator[np.ndarray]:
        """The frames at these rising positions."""
        frames = self._stored(indices)
        for _ in indices:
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
) -> Clip:
    """Decode every frame once, so that the count is true and damage shows before any work.

    `files` are pictures, or one video, or one file of many pages. `tick` is called once a frame.
    """
    store = _store(files)
    check_memory(files[0], store.shape, scale, gray, WORKING_BYTES)
    stems, kind, white, cache = [], Kind(), 0.0, []
    for frame in of_one_size(store.survey(selection, skips)):
        size, pixels = frame.pixels.shape, reduced(frame.pixels, scale, gray)
        stems.append(frame.stem)
        kind.include(replace(frame, pixels=pixels))
        white = max(white, magnitude(pixels))
        cache.append(pixels)
        if len(cache) < len(stems) or len(cache) * pixels.nbytes > CACHE_BYTES:
            cache.clear()
        tick()
    if len(stems) < least:
        raise skips.too_few(len(stems), files[0], selection, "at least 2 are needed to learn a background")

    def stored(indices: Sequence[int]) -> Iterator[np.ndarray]:
        if cache:
            return (kind.raised(cache[index]) for index in indices)
        return (kind.raised(reduced(frame, scale, gray)) for frame in store.read(indices))

    return Clip(
        files=files if len(files) == 1 else files[selection],
        stems=distinct(stems),
        size=(size[0], size[1]),
        shape=kind.raised(pixels).shape,
        dtype=kind.dtype,
        white=white if len(kind.types) == 1 else 65535.0,
        rate=(store.rate or DEFAULT_RATE) / (selection.step or 1),
        _stored=stored,
    )


def _store(files: list[Path]) -> Store:
    if len(files) > 1:
        return _Files(files)
    if is_picture(files[0]):
        return _Pages(files[0])
    from ..video.reading import Video

    return Video(files[0])


class _Files:
    rate: Fraction | None = None

    def __init__(self, files: list[Path]) -> None:
        self.shape, self._files = header_shape(files[0]), files
        # For each frame: which of the files read it is in, that file, and its page there.
        self._places: list[tuple[int, Path, int]] = []

    def survey(self, selection: slice, skips: Skips) -> Iterator[Frame]:
        entry = 0
        for frame in frames_of_files(self._files[selection], skips):
            entry += frame.page == 0
            self._places.append((entry, frame.path, frame.page))
            yield frame

    def read(self, indices: Sequence[int]) -> Iterator[np.ndarray]:
        def pages(places: list[tuple[int, Path, int]]) -> list[np.ndarray]:
            wanted = {page for *_, page in places}
            return [pixels for page, pixels in enumerate(read_pages(places[0][1])) if page in wanted]

        files = groupby((self._places[index] for index in indices), lambda place: place[0])
        return chain.from_iterable(stream(pages, (list(places) for _, places in files)))


class _Pages:
    def __init__(self, path: Path) -> None:
        self.shape, self.rate, self._path = header_shape(path), page_rate(path), path
        self._numbers: list[int] = []

    def survey(self, selection: slice, skips: Skips) -> Iterator[Frame]:
        pages = islice(enumerate(read_pages(self._path)), selection.start, selection.stop, selection.step)
        try:
            for number, pixels in pages:
                self._numbers.append(number)
                yield Frame(self._path, numbered_stem(number), pixels)
        except InputError as error:
            if not self._numbers:
                raise
            rest = f"{self._path} after {numbered_stem(self._numbers[-1])}"
            skips.add(rest, InputError(f"{rest} cannot be read. {error}"))

    def read(self, indices: Sequence[int]) -> Iterator[np.ndarray]:
        wanted = {self._numbers[index] for index in indices}
        return (pixels for number, pixels in enumerate(read_pages(self._path)) if number in wanted)
