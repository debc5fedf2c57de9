"""Writing H.264 that a browser plays."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import count
from pathlib import Path

import av
import numpy as np

# FFmpeg's code for BT.601, by which it converts. Browsers guess BT.709 for a large video without it.
_BT601 = 6
# Containers round their times, most coarsely to this many seconds.
_ROUNDING = 0.001
_TICK = Fraction(1, 90_000)
TIME_LAPSE_RATE = Fraction(25)


@contextmanager
def video_writer(
    path: Path,
    rate: Fraction,
    times: Sequence[float | None] = (),
    aspect: Fraction = Fraction(1),
    is_draft: bool = False,
) -> Iterator[Callable[[np.ndarray], None]]:
    """Yields a function that takes each 8-bit frame, and pads it to the even size that H.264 needs.

    The frames come at `rate`, unless all have `times`. A time-lapse is sped up. `aspect` is a pixel's
    width over its height. A draft is quick to write and nearly lossless, but large.
    """
    if _is_time_lapse(rate, times):
        rate, times = TIME_LAPSE_RATE, ()
    rate = max(rate.limit_denominator(1001), Fraction(1))
    tick, stamps = _stamps(rate, times)
    with av.open(str(path.absolute()), "w", format="mp4", options={"movflags": "faststart"}) as container:
        # Reordered frames would shift the times at which an uneven video starts and ends.
        options = {"threads": "2"} | ({"bf": "0"} if tick == _TICK else {})
        options |= {"crf": "14", "preset": "ultrafast"} if is_draft else {"crf": "20", "preset": "veryfast"}
        stream = container.add_stream("libx264", rate=rate, options=options)
        codec = stream.codec_context
        codec.pix_fmt, codec.colorspace, codec.time_base = "yuv420p", _BT601, tick
        if aspect != 1:
            codec.sample_aspect_ratio = aspect

        def write(picture: np.ndarray) -> None:
            padding = [(0, picture.shape[0] % 2), (0, picture.shape[1] % 2), (0, 0)][: picture.ndim]
            padded = np.pad(picture, padding, mode="edge")
            if not codec.is_open:
                codec.height, codec.width = padded.shape[:2]
            frame = av.VideoFrame.from_ndarray(
                padded if padded.ndim == 3 else np.dstack([padded] * 3), "rgb24"
            ).reformat(format="yuv420p", threads=1)
            frame.pts, frame.time_base = next(stamps), tick
            container.mux(stream.encode(frame))

        yield write
        container.mux(stream.encode())


def _is_time_lapse(rate: Fraction, times: Sequence[float | None]) -> bool:
    """Whether it has under one frame a second, all in all."""
    if len(times) > 1 and None not in times:
        return bool(np.ptp(np.array(times)) > len(times) - 1 + _ROUNDING)
    return rate < 1


def _stamps(rate: Fraction, times: Sequence[float | None]) -> tuple[Fraction, Iterator[int]]:
    """The length of a tick, and each frame's time in ticks from the first."""
    if times and None not in times:
        seconds, steps = np.array(times) - times[0], np.arange(len(times))
        # MP4 holds no frame for longer than 2**31 ticks.
        if np.abs(seconds - steps / float(rate)).max() > _ROUNDING and np.diff(seconds).max() < 2**31 * _TICK:
            # No two frames may share a time.
            ticks = np.maximum.accumulate(np.rint(seconds / float(_TICK)).astype(int) - steps) + steps
            return _TICK, iter(ticks.tolist())
    return 1 / rate, count()
