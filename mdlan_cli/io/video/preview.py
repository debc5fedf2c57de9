"""Writing H.264 that a browser plays."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

# FFmpeg's code for BT.601, by which it converts. Browsers guess BT.709 for a large video without it.
_BT601 = 6


@contextmanager
def video_writer(path: Path, rate: Fraction) -> Iterator[Callable[[np.ndarray], None]]:
    """Yields a function that takes each 8-bit frame, and pads it to the even size that H.264 needs."""
    with av.open(str(path.absolute()), "w", format="mp4", options={"movflags": "faststart"}) as container:
        options = {"crf": "20", "preset": "veryfast", "threads": "2"}
        stream = container.add_stream("libx264", rate=rate.limit_denominator(1001), options=options)
        codec = stream.codec_context
        codec.pix_fmt, codec.colorspace = "yuv420p", _BT601

        def write(picture: np.ndarray) -> None:
            padding = [(0, picture.shape[0] % 2), (0, picture.shape[1] % 2), (0, 0)][: picture.ndim]
            padded = np.pad(picture, padding, mode="edge")
            if not codec.is_open:
                codec.height, codec.width = padded.shape[:2]
            frame = av.VideoFrame.from_ndarray(
                padded if padded.ndim == 3 else np.dstack([padded] * 3), "rgb24"
            )
            container.mux(stream.encode(frame))

        yield write
        container.mux(stream.encode())
