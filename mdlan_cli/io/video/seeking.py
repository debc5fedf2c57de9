"""Decoding chosen frames of a video again, without the runs of frames that they do not depend on."""

from bisect import bisect
from collections import deque
from dataclasses import dataclass, field
from itertools import islice

import av
from av.video.frame import PictureType

from ...parallel import thread_count

# FFmpeg advises no more.
_MOST_THREADS = 16


def decoding_threads() -> int:
    return min(thread_count(), _MOST_THREADS)


@dataclass
class Index:
    """What a first look found before any sign of damage.

    `stamps` has each frame's timestamp. `keys` are the frames that decode alone, and `key_packets` their
    packets, both counted from 0.
    """

    stamps: list[int | None] = field(default_factory=list)
    keys: list[int] = field(default_factory=list)
    key_packets: list[int] = field(default_factory=list)
    _awaited: dict[int, int] = field(default_factory=dict)

    def add_packet(self, number: int, packet: av.Packet) -> None:
        if packet.is_keyframe and packet.pts is not None:
            self._awaited[packet.pts] = number

    def add_frame(self, frame: av.VideoFrame) -> None:
        packet = None if frame.pts is None else self._awaited.pop(frame.pts, None)
        # Where an encoder refreshes the picture bit by bit, its key frames are not whole.
        if packet is not None and frame.key_frame and frame.pict_type == PictureType.I:
            self.keys.append(len(self.stamps))
            self.key_packets.append(packet)
        self.stamps.append(frame.pts)


class Seeker:
    """Decodes on threads, which hides some damage, so it is not for a first look.

    Packets are read and dropped up to the key frame, since not every format can seek to an exact place.
    """

    def __init__(self, stream: av.VideoStream, index: Index) -> None:
        assert isinstance(stream.container, av.container.InputContainer)
        self._stream, self._index = stream, index
        stream.codec_context.thread_count, stream.codec_context.thread_type = decoding_threads(), "AUTO"
        self._packets = (packet for packet in stream.container.demux(stream) if packet.size)
        self._decoded: deque[av.VideoFrame] = deque()
        self._packets_read = self._next_frame = 0

    def frame(self, number: int) -> av.VideoFrame | None:
        """One after those already given, or None if the frames do not come as they first did."""
        stamps = self._index.stamps
        if number >= len(stamps):
            return None
        try:
            has_jumped = self._jump_towards(number)
            while frame := self._next():
                if frame.pts == stamps[self._next_frame]:
                    self._next_frame, has_jumped = self._next_frame + 1, False
                    if self._next_frame > number:
                        return frame
                # Frames that are stored after a key frame may be shown before it.
                elif not has_jumped:
                    break
        except av.FFmpegError:
            pass
        return None

    def _jump_towards(self, number: int) -> bool:
        key = bisect(self._index.keys, number) - 1
        if key < 0 or (ahead := self._index.key_packets[key] - self._packets_read) <= 0:
            return False
        self._stream.codec_context.flush_buffers()
        self._decoded.clear()
        deque(islice(self._packets, ahead), maxlen=0)
        self._packets_read, self._next_frame = self._index.key_packets[key], self._index.keys[key]
        return True

    def _next(self) -> av.VideoFrame | None:
        while not self._decoded and (packet := next(self._packets, None)) is not None:
            self._packets_read += 1
            self._decoded.extend(packet.decode())
        self._decoded.extend(() if self._decoded else held_back(self._stream))
        return self._decoded.popleft() if self._decoded else None


def held_back(stream: av.VideoStream) -> list[av.VideoFrame]:
    """The frames that the decoder still has after the last packet."""
    try:
        frames = stream.codec_context.decode(None)
    except av.FFmpegError:
        return []
    for frame in frames if stream.time_base else ():
        frame.time_base = stream.time_base
    return frames
