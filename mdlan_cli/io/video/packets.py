"""Opening a video file, and reading the packets of its main stream with an eye on what is missing."""

import os
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.format import Flags
from av.stream import Disposition

from ...errors import InputError
from .log import complaints

# FFmpeg plays text files as pictures of the text.
_TEXT_FORMATS = frozenset(("tty", "bin", "xbin", "adf", "idf"))
# Before PyAV 19, a tag that is not UTF-8 stops a file from opening unless this is given.
_LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)
_COVERS = Disposition.attached_pic | Disposition.timed_thumbnails
# In frames and in seconds: headers are off by this much in sound files.
_COUNT_SLACK, _TIME_SLACK = 2, 0.5
# What an AVI that was written to a pipe has for its number of frames.
_UNKNOWN_COUNT = 1 << 30


@contextmanager
def main_stream(path: Path) -> Iterator[av.VideoStream]:
    """The one that a player shows: never a cover, the default if one is marked, and else the largest."""
    try:
        container = av.open(os.fspath(path.absolute()), **_LENIENT_TAGS)
    except av.FFmpegError as error:
        raise InputError(f"Cannot read {path} as a video or a picture: {error.strerror}.") from error
    with container:
        streams = [stream for stream in container.streams.video if not stream.disposition & _COVERS]
        if not streams or container.format.name in _TEXT_FORMATS:
            raise InputError(f"{path} holds no video. Give a video, a folder of pictures or a list of them.")
        if not (streams := [stream for stream in streams if stream.codec_context is not None]):
            raise InputError(f"{path} is in a codec that mdlan cannot decode. Convert it to H.264.")
        best = container.streams.best("video")
        yield max(
            streams,
            key=lambda stream: (
                bool(stream.disposition & Disposition.default),
                stream.codec_context.width * stream.codec_context.height,
                stream is best,
            ),
        )


def has_timestamps(stream: av.VideoStream) -> bool:
    """For a bare stream, or pictures one after another, FFmpeg makes times up."""
    form = stream.container.format
    return not (_has(form, Flags.no_timestamps) or form.name.endswith(("_pipe", "image2", "mpjpeg")))


def _has(form: av.ContainerFormat, flag: Any) -> bool:
    return bool(form.flags & flag.value)


@dataclass
class Tally:
    """What has been read of a stream: how many packets, and the seconds at which they start and end."""

    count: int = 0
    start: float = float("inf")
    end: float = float("-inf")

    def add(self, packet: av.Packet) -> None:
        self.count += 1
        if (stamp := packet.dts if packet.pts is None else packet.pts) is not None:
            tick = float(packet.time_base)
            self.start = min(self.start, stamp * tick)
            self.end = max(self.end, (stamp + (packet.duration or 0)) * tick)

    def stated_if_short(self, stream: av.VideoStream) -> int | None:
        """The number of frames that the header promises, if the file ended clearly before them.

        Packets are counted, not frames, since those before the first key frame give no picture. Fewer than
        stated may still mean a varying rate, or an edit, so time has the last word.
        """
        seconds, from_zero = _stated_seconds(stream)
        reached = self.end - (min(self.start, 0) if from_zero else self.start)
        skipped = max(self.start, 0) if from_zero and self.start < seconds else 0
        stated = stream.frames or round((seconds - skipped) * float(stream.average_rate or 0))
        short = self.count + _COUNT_SLACK < stated < _UNKNOWN_COUNT and reached < seconds - _TIME_SLACK
        return stated if short else None


def stated_count(stream: av.VideoStream) -> int:
    """How many frames the header suggests, or 0."""
    return stream.frames or max(round(_stated_seconds(stream)[0] * float(stream.average_rate or 0)), 0)


def _stated_seconds(stream: av.VideoStream) -> tuple[float, bool]:
    """The picture's own duration or 0, and whether that may count from zero and not from the first frame."""
    container = stream.container
    assert isinstance(container, InputContainer)
    name = container.format.name
    # A broadcast stream has no header, and FFmpeg only guesses its length.
    if _has(container.format, Flags.ts_discont) or not has_timestamps(stream):
        return 0, False
    clock = re.fullmatch(r"(\d+):(\d+):(\d+\.?\d*)", stream.metadata.get("DURATION", ""))
    if clock and name.startswith("matroska"):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3]), True
    if name == "avi" and stream.average_rate:
        # FFmpeg shortens a cut AVI's duration to fit the file.
        return stream.frames / float(stream.average_rate), True
    if stream.duration and stream.time_base and name.startswith("mov"):
        return stream.duration * float(stream.time_base), False
    # The file's duration may be that of a longer sound track.
    return ((container.duration or 0) / av.time_base if len(container.streams) == 1 else 0), True


def packets(stream: av.VideoStream, path: Path) -> Iterator[tuple[av.Packet, bool]]:
    """Each packet, and whether data was lost in it or just before it. An empty one ends a broken file."""
    # The demuxer's flag lands up to two packets before the place where files were joined.
    source = _demuxed(stream)
    ahead = deque(islice(source, 2))
    while ahead:
        packet, skipped = ahead.popleft()
        ahead.extend(islice(source, 1))
        flagged = packet.is_corrupt and not any(_begins_anew(later, path) for later, _ in ahead)
        yield packet, skipped or flagged


def _demuxed(stream: av.VideoStream) -> Iterator[tuple[av.Packet, bool]]:
    container = stream.container
    assert isinstance(container, InputContainer)
    source = container.demux(stream)
    while True:
        try:
            with complaints() as heard:
                packet = next(source, None)
        except av.FFmpegError:
            yield av.Packet(), True
            return
        if packet is None:
            return
        if packet.size:
            yield packet, any(name == container.format.name for _, name, _ in heard)


def _begins_anew(packet: av.Packet, path: Path) -> bool:
    """Where two MPEG-TS files were joined, the packets' counter starts again, which looks like a loss."""
    if not packet.is_keyframe or packet.pos is None or not packet.stream:
        return False
    if packet.stream.container.format.name != "mpegts":
        return False
    with path.open("rb") as file:
        file.seek(packet.pos)
        _, _, header = file.read(8).partition(b"\x47")
    return len(header) > 2 and not header[2] & 0xF
