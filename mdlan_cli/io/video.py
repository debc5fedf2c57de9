"""Reading and writing video files."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from ..errors import InputError

DEFAULT_RATE = Fraction(25)
# FFmpeg plays text files as pictures of the text.
_TEXT_FORMATS = frozenset(("tty", "bin", "xbin", "adf", "idf"))


def read_video(path: Path) -> Iterator[np.ndarray]:
    """Every frame, upright, decoded to the end: the header's frame count is often wrong."""
    count = 0
    try:
        with av.open(str(path.absolute())) as container:
            if not container.streams.video or container.format.name in _TEXT_FORMATS:
                raise InputError(
                    f"{path} holds no video. Give a video, a folder of pictures or a list of them."
                )
            for frame in container.decode(video=0):
                yield np.ascontiguousarray(np.rot90(_pixels(frame), round(frame.rotation / 90)))
                count += 1
    except av.FFmpegError as error:
        if count:
            raise InputError(
                f"{path} is damaged after {count} frames: {error.strerror}. "
                f"Use --frames 0:{count} to read those."
            ) from error
        raise InputError(f"Cannot read {path} as a video or a picture: {error.strerror}.") from error


def _pixels(frame: av.VideoFrame) -> np.ndarray:
    deep = max(component.bits for component in frame.format.components) > 8
    if frame.format.name.startswith("gray"):
        return frame.to_ndarray(format="gray16le" if deep else "gray")
    return frame.to_ndarray(format="rgb48le" if deep else "rgb24")


def frame_rate(path: Path) -> Fraction:
    with av.open(str(path.absolute())) as container:
        return container.streams.video[0].average_rate or DEFAULT_RATE


def write_video(path: Path, frames: Iterable[np.ndarray], rate: Fraction) -> None:
    """H.264 from 8-bit frames, padded to the even size that it needs."""
    with av.open(str(path.absolute()), "w", format="mp4") as container:
        stream = container.add_stream("libx264", rate=rate.limit_denominator(1001), options={"crf": "20"})
        stream.pix_fmt = "yuv420p"
        for index, picture in enumerate(frames):
            padding = [(0, picture.shape[0] % 2), (0, picture.shape[1] % 2), (0, 0)][: picture.ndim]
            padded = np.pad(picture, padding, mode="edge")
            if index == 0:
                stream.height, stream.width = padded.shape[:2]
            container.mux(
                stream.encode(av.VideoFrame.from_ndarray(padded, "rgb24" if padded.ndim == 3 else "gray"))
            )
        container.mux(stream.encode())
