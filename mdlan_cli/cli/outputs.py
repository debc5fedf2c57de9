"""Writing what every solver command writes: the pictures of each frame, and the two reports."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import cv2
import numpy as np

from ..io.arrays import write_stack
from ..io.folder import REPORT_NAME, ResultFolder
from ..io.pictures import encode, lossless_suffix
from ..parallel import stream
from ..report.page import Page, data_address, side_by_side, slide_indices
from ..report.record import report_json
from ..tasks.stacks import resized
from .console import Console

PREVIEW_QUALITY = 80
VIDEO_PANEL_PIXELS = 500_000
PAGE_NAME = "report.html"


@dataclass(frozen=True)
class Parts:
    """A task's result, frame by frame. `size` is the input's (rows, columns), at which masks are written."""

    stems: Sequence[str]
    size: tuple[int, int]
    white: float
    original: Callable[[int], np.ndarray]
    low_rank: Callable[[int], np.ndarray]
    sparse: Callable[[int], np.ndarray]
    mask: Callable[[int], np.ndarray]

    def full_mask(self, index: int) -> np.ndarray:
        """Interpolated and cut at half, which gives an enlarged mask a smooth outline."""
        mask = self.mask(index)
        return mask if mask.shape == self.size else resized(mask * np.uint8(255), *self.size) > 127

    def panels(self, index: int) -> list[np.ndarray]:
        """The frame, its low-rank part, the magnitude of its sparse part, and its mask."""
        original, low_rank, mask = self.original(index), self.low_rank(index), self.mask(index)
        return [original, low_rank, cv2.copyTo(cv2.absdiff(original, low_rank), mask.view(np.uint8)), mask]


def planned_names(stems: Sequence[str], dtype: np.dtype, save: frozenset[str]) -> Iterator[str]:
    yield PAGE_NAME
    for stem in stems:
        yield from _frame_names(stem, dtype, save).values()


def _frame_names(stem: str, dtype: np.dtype, save: frozenset[str]) -> dict[str, str]:
    suffix = lossless_suffix(dtype)
    names = {
        "low-rank": f"low_rank/{stem}{suffix}",
        "sparse": f"sparse/{stem}{suffix}",
        "masks": f"masks/{stem}.png",
    }
    return {kind: name for kind, name in names.items() if kind in save}


def write_frames(
    folder: ResultFolder, parts: Parts, save: frozenset[str], console: Console
) -> dict[int, str]:
    """Write the kinds in `save` but the video, and return the page's strip for each frame that it shows."""
    count, first = len(parts.stems), parts.original(0)
    shown = slide_indices(count)

    def write(index: int) -> str:
        names = _frame_names(parts.stems[index], first.dtype, save)
        panels = parts.panels(index) if index in shown or names.keys() - {"masks"} else []
        for kind, name in names.items():
            picture = parts.full_mask(index) if kind == "masks" else panels[1 if kind == "low-rank" else 2]
            folder.write(name, encode(picture, name[name.rindex(".") :]))
        return (
            data_address(encode(side_by_side(panels, parts.white), ".jpg", PREVIEW_QUALITY))
            if index in shown
            else ""
        )

    strips = {}
    with console.stage("Writing", count) as update:
        for index, strip in enumerate(stream(write, range(count))):
            if strip:
                strips[index] = strip
            update()
        if "arrays" in save:
            for name, frame in (("low_rank.npy", parts.low_rank), ("sparse.npy", parts.sparse)):
                write_stack(folder.path(name), stream(frame, range(count)), (count, *first.shape))
    return strips


def write_preview(folder: ResultFolder, parts: Parts, rate: Fraction, console: Console) -> None:
    from ..io.video import write_video

    def strip(index: int) -> np.ndarray:
        update()
        return side_by_side(parts.panels(index), parts.white, VIDEO_PANEL_PIXELS)

    with console.stage("Encoding", len(parts.stems)) as update:
        write_video(folder.path("preview.mp4"), stream(strip, range(len(parts.stems))), rate)


def write_reports(folder: ResultFolder, page: Page) -> None:
    folder.write(PAGE_NAME, page.html())
    folder.write(REPORT_NAME, report_json(page.report).encode())


def white_level(frames: Sequence[np.ndarray] | np.ndarray) -> float:
    """The value to show as white. Deep pictures often use only part of their range."""
    return 255 if frames[0].dtype == np.uint8 else max(float(frame.max()) for frame in frames) or 1
