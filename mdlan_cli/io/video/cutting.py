"""Copying a stretch of a recording into an MP4 file, without encoding it again."""

import heapq
import math
from collections.abc import Generator, Sequence
from contextlib import closing
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
from av.container import InputContainer, OutputContainer
from av.stream import Stream

from .packets import main_stream
from .recordings import PlacedVideo

# What ordinary players show, and play, from an MP4 file.
_PICTURES = ("h264", "hevc", "av1", "vp9")
_PIXEL_FORMATS = ("yuv420p", "yuvj420p")
_DEEP_FORMAT = "yuv420p10le"
_SOUNDS = ("aac", "mp3")
# The key frame that a stretch needs is first sought so many seconds before it.
_LOOK_BACK_SECONDS = 20
# Encoders hold back no more frames than this, to reorder them.
_REORDERED_FRAMES = 4
_TICK = Fraction(1, 90_000)


def copy_stretch(videos: Sequence[PlacedVideo], start: float, end: float, target: Path) -> bool:
    """From `start` to `end` on the recording's clock, with its sound. Returns whether that could be done.

    The frames from the key frame before `start` go along at negative times, which players skip.
    """
    ends = [*(video.start for video in videos[1:]), math.inf]
    used = [video for video, stop in zip(videos, ends, strict=False) if video.start < end and start < stop]
    if not used or any(video.offset is None for video in used):
        return False
    forms = [_form(video.path) for video in used]
    if forms[0] is None or forms.count(forms[0]) < len(forms):
        return False
    try:
        with av.open(str(target.absolute()), "w", format="mp4", options={"movflags": "faststart"}) as output:
            return _copy(used, max(start, used[0].start), end, output)
    except av.FFmpegError:
        return False


def _form(path: Path) -> tuple[object, ...] | None:
    """What two files must share to be joined, or None if players could not be trusted with this one."""
    with main_stream(path) as stream:
        codec, sound = stream.codec_context, _sound_of(stream)
        name = codec.codec.canonical_name
        is_usual = codec.pix_fmt in _PIXEL_FORMATS or (codec.pix_fmt == _DEEP_FORMAT and name != "h264")
        if name not in _PICTURES or not is_usual:
            return None
        heard = sound and (sound.codec_context.name, sound.codec_context.extradata, sound.rate)
        return name, codec.width, codec.height, codec.extradata, heard


def _sound_of(stream: av.VideoStream) -> av.AudioStream | None:
    sounds = (one for one in stream.container.streams.audio if one.codec_context is not None)
    return next((one for one in sounds if one.codec_context.codec.canonical_name in _SOUNDS), None)


def _copy(videos: list[PlacedVideo], start: float, end: float, output: OutputContainer) -> bool:
    copies: dict[str, Stream] = {}
    with main_stream(videos[0].path) as stream:
        for source in filter(None, (stream, _sound_of(stream))):
            copies[source.type] = output.add_stream_from_template(source, opaque=True)
        if stream.codec_context.name == "hevc" and (codec := copies["video"].codec_context):
            # Apple's players know it by no other tag.
            codec.codec_tag = "hvc1"
        step = max(round(1 / float((stream.average_rate or 25) * _TICK)), 1)
    # Not every container says when to decode a frame: it is when the earliest of those held back is shown.
    held: list[int] = []
    heard = -math.inf
    for video in videos:
        assert video.offset is not None
        with closing(_from_key_frame(video.path, max(start, video.start) - video.offset)) as packets:
            for packet, seconds in packets:
                shown = round((seconds + video.offset - start) / _TICK)
                assert packet.stream
                if (kind := packet.stream.type) == "video":
                    held = held or [shown - back * step for back in range(_REORDERED_FRAMES, 0, -1)]
                    if held[0] >= (end - start) / _TICK:
                        return True
                    decoded = heapq.heappushpop(held, shown)
                elif heard < shown < (end - start) / _TICK:
                    decoded = heard = shown
                else:
                    continue
                packet.duration = round((packet.duration or 0) * packet.time_base / _TICK)
                packet.stream = copies[kind]
                packet.pts, packet.dts, packet.time_base = shown, decoded, _TICK
                output.mux(packet)
    return bool(held)


def _from_key_frame(path: Path, start: float) -> Generator[tuple[av.Packet, float], None, None]:
    """The packets and their seconds, from the last key frame that is not after `start`, or else the first."""
    for may_seek in (True, False):
        with main_stream(path) as stream:
            assert isinstance(stream.container, InputContainer) and stream.time_base
            since = round((start - _LOOK_BACK_SECONDS) / stream.time_base)
            if has_sought := may_seek and since > (stream.start_time or 0):
                stream.container.seek(since, stream=stream)
            demuxed = stream.container.demux(*filter(None, (stream, _sound_of(stream))))
            packets = (
                (one, float(one.pts * one.time_base)) for one in demuxed if one.size and one.pts is not None
            )
            kept: list[tuple[av.Packet, float]] = []
            for packet, seconds in packets:
                is_picture = packet.stream is stream
                if is_picture and packet.is_keyframe and (seconds <= start or not (kept or has_sought)):
                    kept = [(packet, seconds)]
                elif kept:
                    kept.append((packet, seconds))
                if is_picture and seconds > start and (kept or has_sought):
                    break
            if kept:
                # What is shown before its key frame may need the frames before that.
                yield from (pair for pair in chain(kept, packets) if pair[1] >= kept[0][1])
                return
