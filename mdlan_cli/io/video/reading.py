"""Decoding one video file. A header's frame count is only a hint, so it is decoded to the end."""

import re
from collections.abc import Generator, Iterable, Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import av

from ...errors import InputError
from ..pictures.pixels import Refusal, check_size
from .log import complaints, errors_logged
from .packets import Tally, has_timestamps, main_stream, packets, stated_count
from .seeking import Index, Seeker, decoding_threads, held_back

# Of a picture that it could decode only in part, a decoder may tell only the log. It has other complaints
# about sound files too.
_BROKEN_PICTURE = {
    "h264": "error while decoding MB|Frame num change|Slice overlaps",
    "hevc": "cu_qp_delta|table is corrupted|constructing the frame RPS",
    "mjpeg": "error y=",
    "ffv1": "CRC mismatch",
}
# These complain on the thread that decodes a slice, and only our own thread's log is known to be ours.
_LOGGED_BY_SLICE = ("h264", "hevc")


class Video:
    """The header's word on `rate`, `shape`, `count` and the pixels' `aspect`, and the frames.

    As `frames` goes along, `losses` gets the number of each frame near which data is missing, and
    `faults` of each near which it is wrong. At its end, `cut` tells whether the file breaks off, and `stated`
    how many frames it should then have held, if known.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.losses: list[int] = []
        self.faults: list[int] = []
        self.cut, self.stated = False, 0
        self._index = Index()
        with main_stream(path) as stream:
            self.rate = _fraction(stream.average_rate) or _fraction(stream.guessed_rate)
            self.aspect = _fraction(stream.sample_aspect_ratio) or Fraction(1)
            self.shape = (stream.codec_context.height, stream.codec_context.width, 3)
            self.timed, self.count = has_timestamps(stream), stated_count(stream)
            # AVI stores frames in the order of decoding, with no time of showing.
            self._by_decoding_time = stream.container.format.name == "avi"
        try:
            check_size(self.shape[1], self.shape[0])
        except Refusal as refusal:
            raise InputError(f"{path} {refusal}") from refusal

    @property
    def has_showing_times(self) -> bool:
        return self.timed and not self._by_decoding_time

    def frames(self) -> Generator[av.VideoFrame | None, None, None]:
        """Every frame, and None in the place of one that could not be decoded at all."""
        index = self._index = Index()
        for number, frame in enumerate(self._one_by_one(index)):
            if frame and not (frame.is_corrupt or self.losses or self.faults) and number == len(index.stamps):
                index.add_frame(frame)
            yield frame

    def frames_again(self, numbers: Iterable[int]) -> Iterator[av.VideoFrame]:
        """Those with these rising numbers: quickly while they were sound, and come again as they did."""
        numbers = iter(numbers)
        with main_stream(self.path) as stream:
            seeker = Seeker(stream, self._index)
            for number in numbers:
                if (frame := seeker.frame(number)) is None:
                    break
                yield frame
            else:
                return
        frames = enumerate(self._one_by_one(Index()))
        for wanted in chain([number], numbers):
            if (frame := next((frame for at, frame in frames if at == wanted), None)) is None:
                return
            yield frame

    def _one_by_one(self, index: Index) -> Iterator[av.VideoFrame | None]:
        self.losses, self.faults = [], []
        tally, count, failed, lost, broken = Tally(), 0, 0, False, False
        with main_stream(self.path) as stream, errors_logged:
            codec = stream.codec_context
            codec.thread_count = 1 if codec.name in _LOGGED_BY_SLICE else decoding_threads()
            for packet, is_lost in packets(stream, self.path):
                if not packet.size:
                    # A bare stream has no other way to end.
                    failed += self.timed
                    break
                # Trouble in the last packet is a cut, so each waits for the next to show that it is not.
                self.losses += [count] * (lost and count > 0)
                self.faults += [count] * (broken and count > 0)
                yield from [None] * failed
                count, failed, lost, broken = count + failed, 0, is_lost, False
                index.add_packet(tally.count, packet)
                tally.add(packet)
                try:
                    decoded, broken = _decoded(packet, codec)
                except av.FFmpegError:
                    # A recording may begin between two key frames.
                    failed = int(count > 0 or packet.is_keyframe)
                    continue
                count += len(decoded)
                yield from decoded
            self.stated = tally.stated_if_short(stream) or 0
            self.cut = bool(failed or lost or broken or self.stated)
            yield from held_back(stream)
            yield from [None] * failed

    def stamp(self, frame: av.VideoFrame) -> float | None:
        """The frame's time by the file's own clock."""
        ticks = frame.dts if self._by_decoding_time or frame.pts is None else frame.pts
        return (
            None if ticks is None or not self.timed or not frame.time_base else ticks * float(frame.time_base)
        )


def _decoded(packet: av.Packet, codec: av.VideoCodecContext) -> tuple[list[av.VideoFrame], bool]:
    """The frames that the packet brings out, and whether its own picture is broken."""
    if signs := _BROKEN_PICTURE.get(codec.name):
        with complaints() as heard:
            return packet.decode(), any(re.search(signs, message) for *_, message in heard)
    try:
        return packet.decode(), False
    except BlockingIOError:
        # After a few bad packets, the VP9 decoder takes no more until it is emptied.
        codec.flush_buffers()
        return packet.decode(), False


def _fraction(ratio: Any) -> Fraction | None:
    """PyAV's type for a ratio differs between its releases."""
    return Fraction(ratio.numerator, ratio.denominator) if ratio and ratio.denominator else None
