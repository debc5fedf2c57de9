"""One or more video files as one recording, whose frame numbers and times run on from file to file."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from ...errors import InputError, warn_of_input
from ..pictures.frames import Entry, Skips, numbered_stem
from ..pictures.pixels import Refusal, dimensions
from .display import Turn, glance_at, shown, target_format
from .reading import Video

# Encoders round sizes to 16 pixels, so proportions that differ by this factor are the same.
_SAME_PROPORTIONS = 1.04


@dataclass
class _Clock:
    """Seconds from the recording's first frame. Where a file's clock starts again, this one runs on."""

    offset: float | None = None
    now: float | None = None
    step: float = 0.0

    def next_file(self) -> None:
        self.offset = None

    def tick(self, stamp: float | None, duration: float) -> float:
        due = 0.0 if self.now is None else self.now + self.step
        if stamp is not None and (self.offset is None or stamp + self.offset < (self.now or 0) - self.step):
            self.offset = due - stamp
        now = due if stamp is None or self.offset is None else max(stamp + self.offset, self.now or 0)
        self.step, self.now = duration or now - (self.now or 0), now
        return now


class PlacedVideo(NamedTuple):
    """A file that begins at `start`, in the recording's seconds.

    Those are its own timestamps plus `offset`. That is None if it has none, or if they start again.
    """

    path: Path
    start: float
    offset: float | None


@dataclass(eq=False)
class _Part:
    """A file of the recording. `first` is the position of its first frame."""

    video: Video
    first: int = 0
    turn: Turn | None = None
    placed: PlacedVideo | None = None


class Recording:
    """Every frame comes at the size of the first, as FFmpeg's own tools give it."""

    def __init__(self, files: Sequence[Path], skips: Skips) -> None:
        self._parts = [_Part(video) for video in _readable(files, skips)]
        first = self._parts[0].video
        self.rate: Fraction | None = first.rate
        self.shape: tuple[int, int, int] | None = first.shape
        self.aspect, self.count = first.aspect, sum(part.video.count for part in self._parts)
        self._size: tuple[int, int] | None = None
        self._places: list[tuple[_Part, int]] = []

    def survey(self, selection: slice, skips: Skips) -> Iterator[Entry]:
        wanted = range(2**62)[selection]
        clock, first = _Clock(), 0
        for part in self._parts:
            if first < wanted.stop:
                part.first = first
                first += yield from self._survey(part, wanted, clock, skips)
                clock.next_file()

    @property
    def videos(self) -> list[PlacedVideo]:
        return [part.placed for part in self._parts if part.placed]

    def read(self, indices: Iterable[int]) -> Iterator[np.ndarray]:
        for part, places in groupby((self._places[index] for index in indices), lambda place: place[0]):
            converter = VideoReformatter()
            for frame in part.video.frames_again(number for _, number in places):
                yield self._pixels(part, frame, converter)

    def _survey(self, part: _Part, wanted: range, clock: _Clock, skips: Skips) -> Generator[Entry, None, int]:
        """Returns how many positions the file takes. Damage that lasts to its end is a cut."""
        video, converter = part.video, VideoReformatter()
        damaged: list[int] = []
        count, good, before = 0, 0, None
        for position, frame in zip(range(part.first, wanted.stop), video.frames(), strict=False):
            count += 1
            duration = float(frame.duration * frame.time_base) if frame and frame.time_base else 0
            seconds = clock.tick(
                video.stamp(frame) if frame else None, duration or float(1 / (video.rate or 25))
            )
            part.placed = part.placed or PlacedVideo(
                video.path, seconds, clock.offset if video.has_showing_times else None
            )
            if part.placed.offset not in (None, clock.offset):
                part.placed = part.placed._replace(offset=None)
            # After lost packets a player shows the decoder's repair, and so do we, unless asked to skip it.
            repaired = bool(video.losses) and not skips.allowed
            if frame is None or (frame.is_corrupt and not repaired and not video.cut):
                damaged += [position] * (position in wanted and not repaired)
                continue
            if frame.is_corrupt and not repaired:
                continue
            _skip(video.path, damaged, skips)
            good += 1
            form = (frame.width, frame.height, target_format(frame))
            if form != before:
                self._look_at(part, frame, position)
            if position in wanted:
                self._places.append((part, position - part.first))
                pixels = partial(self._pixels, part, frame, converter)
                glance = partial(glance_at, frame, part.turn or Turn())
                is_new = form != before or len(self._places) == 1
                time = seconds if video.timed else None
                yield Entry(video.path, numbered_stem(position), position, time, pixels, is_new, glance)
            before = form
        if part.first + count == wanted.stop:
            _skip(video.path, damaged, skips)
        elif not good and len(self._parts) > 1:
            skips.add(str(video.path), InputError(f"No frame of {video.path} can be decoded."))
        elif good and (damaged or video.cut):
            _warn_of_cut(video, count, good)
        _warn_of_losses(part, wanted)
        return count

    def _look_at(self, part: _Part, frame: av.VideoFrame, position: int) -> None:
        """At a file's first frame, and wherever the frames' form changes."""
        path, starts_file = part.video.path, part.turn is None
        part.turn = part.turn or Turn.of(frame)
        size = part.turn.size_of(frame)
        if starts_file and part.turn.left_over >= 1:
            warn_of_input(
                f"{path} is meant to be shown at a slant. Its frames are read at the nearest quarter turn."
            )
        if self._size is None:
            self._size, self.aspect = size, self.aspect ** (-1 if part.turn.transposed else 1)
        stretch = size[0] * self._size[1] / (size[1] * self._size[0])
        alike = 1 / _SAME_PROPORTIONS < stretch < _SAME_PROPORTIONS
        sizes = f"is {dimensions(size)}, but the recording begins at {dimensions(self._size)}"
        if starts_file and not alike:
            raise InputError(f"{path} {sizes}. If they are separate recordings, run mdlan on each.")
        if size != self._size and (starts_file or not alike):
            warn_of_input(
                f"From {numbered_stem(position)} on, {path} {sizes}. The frames are resized to that."
            )

    def _pixels(self, part: _Part, frame: av.VideoFrame, converter: VideoReformatter) -> np.ndarray:
        assert part.turn and self._size
        try:
            return shown(frame, part.turn, self._size, converter)
        except Refusal as refusal:
            raise InputError(f"{part.video.path} {refusal}") from refusal


def _readable(files: Sequence[Path], skips: Skips) -> list[Video]:
    videos, failures = [], {}
    for path in files:
        try:
            videos.append(Video(path))
        except InputError as error:
            failures[str(path)] = error
    for name, failure in failures.items():
        if not videos:
            raise failure
        skips.add(name, failure)
    return videos


def _skip(path: Path, damaged: list[int], skips: Skips) -> None:
    for name in map(numbered_stem, damaged):
        skips.add(f"{path}: {name}", InputError(f"In {path}, {name} is damaged."))
    damaged.clear()


def _warn_of_cut(video: Video, count: int, good: int) -> None:
    if video.stated:
        warn_of_input(
            f"{video.path} ends early: it should hold {video.stated} frames, and {good} could be read."
        )
    elif count > good:
        warn_of_input(
            f"{video.path} ends early: {good} frames could be read, and what follows them could not."
        )
    else:
        warn_of_input(f"{video.path} ends early, within its last frame, which may be wrong.")


def _warn_of_losses(part: _Part, wanted: range) -> None:
    numbers = sorted({*part.video.losses, *part.video.faults})
    if losses := [part.first + number for number in numbers if part.first + number < wanted.stop]:
        others = f", and in {len(losses) - 1} more places" if len(losses) > 1 else ""
        warn_of_input(
            f"{part.video.path} has lost data near {numbered_stem(losses[0])}{others}. "
            "Frames may be missing there, and those up to the next key frame may be wrong."
        )
