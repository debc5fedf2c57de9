"""Reading video files. A header's frame count is only a hint, so they are decoded to the end."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import VideoReformatter

from ...errors import InputError, MdlanWarning
from ..pictures.frames import Frame, Skips, numbered_stem
from ..pictures.pixels import Refusal, check_size

# FFmpeg plays text files as pictures of the text.
_TEXT_FORMATS = frozenset(("tty", "bin", "xbin", "adf", "idf"))
# Before PyAV 19, a tag that is not UTF-8 stops a file from opening unless this is given.
_LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)
# In frames and in seconds: headers are off by this much in sound files.
_COUNT_SLACK, _TIME_SLACK = 2, 0.5


class Video:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._numbers: list[int] = []
        with self._opened() as container:
            stream = container.streams.video[0]
            self.rate = stream.average_rate or stream.guessed_rate
            self.shape: tuple[int, int, int] | None = (
                stream.codec_context.height,
                stream.codec_context.width,
                3,
            )
            self._seconds = _stated_seconds(container)
            self._stated = stream.frames or round(self._seconds * (self.rate or 0))
        try:
            check_size(self.shape[1], self.shape[0])
        except Refusal as refusal:
            raise InputError(f"{path} {refusal}") from refusal

    def survey(self, selection: slice, skips: Skips) -> Iterator[Frame]:
        """Damage that lasts to the end of the file is a cut, and gets only a warning."""
        start, step = selection.start or 0, selection.step or 1
        damaged: list[int] = []
        times: list[float] = []
        converter, count = VideoReformatter(), 0
        for number, frame in islice(enumerate(self._decoded()), selection.stop):
            selected = number >= start and (number - start) % step == 0
            if frame is None:
                damaged += [number] * selected
                continue
            self._skip(damaged, skips)
            count, times = number + 1, [*times[:1], frame.time or 0.0]
            if selected:
                self._numbers.append(number)
                yield Frame(self._path, numbered_stem(number), _pixels(frame, converter))
        if selection.stop is not None and max([count, *(number + 1 for number in damaged)]) >= selection.stop:
            self._skip(damaged, skips)
        elif count and (damaged or self._ends_early(count, times[-1] - times[0])):
            stated = max(self._stated, count + len(damaged))
            message = f"{self._path} ends early: it should hold {stated} frames, and {count} could be read."
            warnings.warn(message, MdlanWarning, stacklevel=2)

    def read(self, indices: Sequence[int]) -> Iterator[np.ndarray]:
        wanted, converter = {self._numbers[index] for index in indices}, VideoReformatter()
        for number, frame in enumerate(self._decoded()):
            if frame is not None and number in wanted:
                yield _pixels(frame, converter)

    def _skip(self, damaged: list[int], skips: Skips) -> None:
        for name in map(numbered_stem, damaged):
            skips.add(f"{self._path}: {name}", InputError(f"In {self._path}, {name} is damaged."))
        damaged.clear()

    def _ends_early(self, count: int, seconds: float) -> bool:
        """Fewer frames than stated may also mean a varying rate, or an edit, so time has the last word."""
        short = not self._seconds or seconds * count / max(count - 1, 1) < self._seconds - _TIME_SLACK
        return count < self._stated - _COUNT_SLACK and short

    def _decoded(self) -> Iterator[av.VideoFrame | None]:
        """Every frame, and None in the place of one that is damaged."""
        with self._opened() as container:
            started, lost = False, 0
            try:
                for packet in container.demux(container.streams.video[0]):
                    # The last, empty packet brings out frames that were held back, and they come first.
                    if packet.size:
                        yield from [None] * lost
                        lost = 0
                    try:
                        frames = packet.decode()
                    except av.FFmpegError:
                        # A recording may begin between two key frames.
                        lost += started or packet.is_keyframe
                        continue
                    started = started or bool(frames)
                    yield from (None if frame.is_corrupt else frame for frame in frames)
            except av.FFmpegError:
                lost += 1
            yield from [None] * lost

    @contextmanager
    def _opened(self) -> Iterator[InputContainer]:
        try:
            container = av.open(str(self._path.absolute()), **_LENIENT_TAGS)
        except av.FFmpegError as error:
            raise InputError(
                f"Cannot read {self._path} as a video or a picture: {error.strerror}."
            ) from error
        with container:
            if not container.streams.video or container.format.name in _TEXT_FORMATS:
                raise InputError(
                    f"{self._path} holds no video. Give a video, a folder of pictures or a list of them."
                )
            if container.streams.video[0].codec_context is None:
                raise InputError(f"{self._path} is in a codec that mdlan cannot decode. Convert it to H.264.")
            yield container


def _stated_seconds(container: InputContainer) -> float:
    """The picture's own duration, or 0: the file's may be that of a longer sound track."""
    stream = container.streams.video[0]
    if clock := re.fullmatch(r"(\d+):(\d+):([\d.]+)", stream.metadata.get("DURATION", "")):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
    if container.format.name == "avi" and stream.average_rate:
        # FFmpeg shortens a cut AVI's duration to fit the file.
        return float(stream.frames / stream.average_rate)
    return float(stream.duration * stream.time_base) if stream.duration and stream.time_base else 0.0


def _pixels(frame: av.VideoFrame, converter: VideoReformatter) -> np.ndarray:
    """Upright, and at the video's depth."""
    deep = max(component.bits for component in frame.format.components) > 8
    grey = frame.format.name.startswith(("gray", "mono"))
    target = ("gray16le" if deep else "gray") if grey else ("rgb48le" if deep else "rgb24")
    pixels = converter.reformat(frame, format=target).to_ndarray()
    return np.ascontiguousarray(np.rot90(pixels, round(frame.rotation / 90)))
