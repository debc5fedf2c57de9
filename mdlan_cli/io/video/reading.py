"""Decoding one video file. A header's frame count is only a hint, so it is decoded to the end."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from ...errors import InputError
from ...parallel import thread_count
from ..pictures.pixels import Refusal, check_size
from .packets import Tally, has_timestamps, main_stream, packets

# FFmpeg advises no more.
_MOST_THREADS = 16


class Video:
    """The header's word on `rate`, `shape` and the pixels' `aspect`, and the frames.

    As `frames` goes along, `losses` gets the number of each frame near which data is missing. At its end,
    `cut` tells whether the file breaks off, and `stated` how many frames it should then have held, if known.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.losses: list[int] = []
        self.cut, self.stated = False, 0
        with main_stream(path) as stream:
            self.rate = _fraction(stream.average_rate) or _fraction(stream.guessed_rate)
            self.aspect = _fraction(stream.sample_aspect_ratio) or Fraction(1)
            self.shape = (stream.codec_context.height, stream.codec_context.width, 3)
            self.timed = has_timestamps(stream)
            # AVI stores frames in the order of decoding, with no time of showing.
            self._by_decoding_time = stream.container.format.name == "avi"
        try:
            check_size(self.shape[1], self.shape[0])
        except Refusal as refusal:
            raise InputError(f"{path} {refusal}") from refusal

    def frames(self) -> Iterator[av.VideoFrame | None]:
        """Every frame, and None in the place of one that could not be decoded at all."""
        self.losses, tally, count, failed, lost = [], Tally(), 0, 0, False
        with main_stream(self.path) as stream:
            codec = stream.codec_context
            codec.thread_count = min(thread_count(), _MOST_THREADS)
            for packet, is_lost in packets(stream, self.path):
                if not packet.size:
                    # A bare stream has no other way to end.
                    failed += self.timed
                    break
                # Trouble in the last packet is a cut, so each waits for the next to show that it is not.
                self.losses += [count] * (lost and count > 0)
                yield from [None] * failed
                count, failed, lost = count + failed, 0, is_lost
                tally.add(packet)
                try:
                    decoded = _decoded(packet, codec)
                except av.FFmpegError:
                    # A recording may begin between two key frames.
                    failed = int(count > 0 or packet.is_keyframe)
                    continue
                count += len(decoded)
                yield from decoded
            self.stated = tally.stated_if_short(stream) or 0
            self.cut = bool(failed or lost or self.stated)
            yield from _held_back(stream)
            yield from [None] * failed

    def stamp(self, frame: av.VideoFrame) -> float | None:
        """The frame's time by the file's own clock."""
        ticks = frame.dts if self._by_decoding_time or frame.pts is None else frame.pts
        return (
            None if ticks is None or not self.timed or not frame.time_base else ticks * float(frame.time_base)
        )


def _decoded(packet: av.Packet, codec: av.VideoCodecContext) -> list[av.VideoFrame]:
    try:
        return packet.decode()
    except BlockingIOError:
        # After a few bad packets, the VP9 decoder takes no more until it is emptied.
        codec.flush_buffers()
        return packet.decode()


def _held_back(stream: av.VideoStream) -> list[av.VideoFrame]:
    try:
        frames = stream.codec_context.decode(None)
    except av.FFmpegError:
        return []
    for frame in frames if stream.time_base else ():
        frame.time_base = stream.time_base
    return frames


def _fraction(ratio: Any) -> Fraction | None:
    """PyAV's type for a ratio differs between its releases."""
    return Fraction(ratio.numerator, ratio.denominator) if ratio and ratio.denominator else None
