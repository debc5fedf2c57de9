"""Reading a clip, however it is stored, into one stack."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from ..errors import InputError
from ..parallel import stream
from ..tasks.stacks import resized
from .listing import distinct, expand
from .pictures import is_picture, read_pages

# Bytes that a run needs for each value of the stack, beyond the stack and one copy of it.
WORKING_BYTES = 2


@dataclass(frozen=True)
class Frame:
    path: Path
    stem: str
    pixels: np.ndarray


@dataclass(frozen=True)
class Clip:
    """`size` is (rows, columns) before any scaling; `video` is the file, if the clip is a video."""

    frames: np.ndarray
    stems: list[str]
    files: list[Path]
    size: tuple[int, int]
    video: Path | None


def read_clip(
    sources: Sequence[Path], selection: slice, scale: float, gray: bool, tick: Callable[[], object]
) -> Clip:
    """A folder, a list of pictures, a video, or one file of many pages. `tick` is called once a frame."""
    files = expand(sources)
    video = files[0] if len(files) == 1 and not is_picture(files[0]) else None
    if len(files) == 1:
        frames = _frames_of_one_file(files[0], selection, video is not None)
    else:
        frames = frames_of_files(files[selection])
    kept: list[Frame] = []
    for frame in of_one_size(frames):
        size = frame.pixels.shape[0], frame.pixels.shape[1]
        kept.append(Frame(frame.path, frame.stem, reduced(frame.pixels, scale, gray)))
        _check_memory(kept[0].pixels, len(kept))
        tick()
    if len(kept) < 2:
        cause = "gives" if selection == slice(None) else "with these --frames gives"
        raise InputError(
            f"{sources[0]} {cause} {'only 1 frame' if kept else 'no frame'}; at least 2 are needed."
        )
    return Clip(
        frames=np.stack(of_one_kind(kept)),
        stems=distinct([frame.stem for frame in kept]),
        files=files if len(files) == 1 else files[selection],
        size=size,
        video=video,
    )


def _frames_of_one_file(path: Path, selection: slice, is_video: bool) -> Iterator[Frame]:
    if is_video:
        from .video import read_video

        pictures = read_video(path)
    else:
        pictures = read_pages(path)
    for index, pixels in islice(enumerate(pictures), selection.start, selection.stop, selection.step):
        yield Frame(path, f"frame_{index:06}", pixels)


def frames_of_files(files: list[Path]) -> Iterator[Frame]:
    for path, pages in zip(files, stream(lambda path: list(read_pages(path)), files), strict=True):
        for index, pixels in enumerate(pages):
            yield Frame(path, path.stem if len(pages) == 1 else f"{path.stem}_{index:06}", pixels)


def of_one_size(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Pass the frames on, and stop at one whose size is not the first's."""
    first = None
    for frame in frames:
        first = first or frame
        if frame.pixels.shape[:2] != first.pixels.shape[:2]:
            this, that = (each.path if frame.path != first.path else each.stem for each in (frame, first))
            where = f"In {frame.path}, " if frame.path == first.path else ""
            raise InputError(
                f"{where}{this} is {dimensions(frame.pixels.shape)}, but {that} is "
                f"{dimensions(first.pixels.shape)}. All frames must have one size: resize or remove one."
            )
        yield frame


def of_one_kind(frames: Sequence[Frame]) -> list[np.ndarray]:
    """The pixels, with grey raised to colour and 8 bits to 16 if any frame has those."""
    floats = [frame for frame in frames if frame.pixels.dtype.kind == "f"]
    if 0 < len(floats) < len(frames):
        raise InputError(
            f"{floats[0].path} holds floats but other frames hold integers. Convert them to one type."
        )
    colour = any(frame.pixels.ndim == 3 for frame in frames)
    deep = any(frame.pixels.dtype == np.uint16 for frame in frames)

    def raised(pixels: np.ndarray) -> np.ndarray:
        if colour and pixels.ndim == 2:
            pixels = np.dstack([pixels] * 3)
        return pixels * np.uint16(257) if deep and pixels.dtype == np.uint8 else pixels

    return [raised(frame.pixels) for frame in frames]


def reduced(pixels: np.ndarray, scale: float, gray: bool) -> np.ndarray:
    if gray and pixels.ndim == 3:
        pixels = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    return resized(pixels, *(max(round(side * scale), 1) for side in pixels.shape[:2]))


def dimensions(shape: tuple[int, ...]) -> str:
    return f"{shape[1]}x{shape[0]}"


def _check_memory(frame: np.ndarray, count: int) -> None:
    if count * (2 * frame.nbytes + WORKING_BYTES * frame.size) > _memory():
        raise InputError(
            f"More than {count - 1} frames of {dimensions(frame.shape)} do not fit in this machine's memory. "
            "Take fewer with --frames, or shrink them with --scale."
        )


def _memory() -> float:
    return (
        os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else float("inf")
    )
