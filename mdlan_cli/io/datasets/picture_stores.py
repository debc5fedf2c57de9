"""Clips whose frames are pictures: the files of a folder, or the pages of a stack or an animation."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...parallel import stream
from ..pictures.axes import Place
from ..pictures.decoding import read_pages
from ..pictures.frames import Entry, Skips, frames_of_files, numbered_stem
from ..pictures.headers import frame_times, header_shape


class Files:
    """`selection` picks among the files. `stacks` names the pages to take of each, or is None for all."""

    rate: Fraction | None = None
    aspect = Fraction(1)
    videos = ()

    def __init__(self, files: list[Path], stacks: list[list[Place]] | None) -> None:
        self.shape, self.count, self._files = header_shape(files[0]), len(files), files
        self._pages = stacks and {
            path: {place.page for place in places} for path, places in zip(files, stacks, strict=True)
        }
        # For each frame: which of the files it is in, and its page there.
        self._places: list[tuple[int, int]] = []

    def survey(self, selection: slice, skips: Skips) -> Iterator[Entry]:
        numbers, more = range(len(self._files))[selection], 0
        files = [self._files[number] for number in numbers]
        # Animations, one after another, share a clock.
        times, start = [0.0], 0.0
        for index, frame in frames_of_files(files, skips, self._pages or {}):
            if self._places and self._places[-1][0] == numbers[index]:
                more += 1
            elif times:
                start += times[-1]
                times = frame_times(frame.path) if frame.stem != frame.path.stem else []
            self._places.append((numbers[index], frame.page))
            seconds = start + times[frame.page] if frame.page < len(times) else None
            yield Entry.of(frame.path, frame.stem, numbers[index] + more, seconds, frame.pixels)

    def read(self, indices: Iterable[int]) -> Iterator[np.ndarray]:
        def pages(places: list[tuple[int, int]]) -> list[np.ndarray]:
            return list(read_pages(self._files[places[0][0]], {page for _, page in places}))

        files = groupby((self._places[index] for index in indices), lambda place: place[0])
        return chain.from_iterable(stream(pages, (list(places) for _, places in files)))


class Pages:
    """`selection` picks among the `places`, if the user has `chosen` a plane, and else among all pages."""

    aspect = Fraction(1)
    videos = ()

    def __init__(self, path: Path, places: list[Place] | None, chosen: bool) -> None:
        self.shape, self._path = header_shape(path), path
        times = frame_times(path)
        self.rate = Fraction((len(times) - 1) / times[-1]).limit_denominator(1001) if times else None
        self._times = {place.page: place.seconds for place in places} if places else dict(enumerate(times))
        self._order = [place.page for place in places or ()]
        self.count = len(self._times)
        self._is_plain = self._order == list(range(len(self._order))) and not chosen
        self._numbers: list[int] = []

    def survey(self, selection: slice, skips: Skips) -> Iterator[Entry]:
        positions = range(2**62 if self._is_plain else len(self._order))[selection]
        numbers = positions if self._is_plain else self._order[selection]
        try:
            for pixels, position, number in zip(self._read(numbers), positions, numbers, strict=False):
                self._numbers.append(number)
                yield Entry.of(self._path, numbered_stem(position), position, self._times.get(number), pixels)
        except InputError as error:
            if not self._numbers:
                raise
            rest = f"{self._path} after {numbered_stem(positions[len(self._numbers) - 1])}"
            skips.add(rest, InputError(f"{rest} cannot be read. {error}"))

    def read(self, indices: Iterable[int]) -> Iterator[np.ndarray]:
        return self._read([self._numbers[index] for index in indices])

    def _read(self, numbers: Sequence[int]) -> Iterator[np.ndarray]:
        if isinstance(numbers, range):
            return read_pages(self._path, numbers)
        # OME may store its times in any order, and a file is read from front to back.
        runs = np.split(np.array(numbers, int), np.flatnonzero(np.diff(numbers) < 0) + 1)
        return chain.from_iterable(read_pages(self._path, set(run.tolist())) for run in runs)
