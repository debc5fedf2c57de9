"""Writing what every solver command writes: the pictures of each frame, and the two reports."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np

from ..imaging import resized
from ..io.pictures.encoding import encode, lossless_suffix
from ..io.results.folder import Folder
from ..io.results.staging import REPORT_NAME
from ..io.tables.arrays import stack_writer
from ..parallel import stream
from ..report.layers import Layers
from ..report.page import PANEL_PIXELS, Page, Pick, data_address, side_by_side, with_slides
from ..report.record import report_json
from ..tasks.stacks import magnitude
from .monitor import Monitor

PREVIEW_QUALITY = 80
VIDEO_PANEL_PIXELS = 500_000
PAGE_NAME, VIDEO_NAME = "report.html", "preview.mp4"


@dataclass(frozen=True)
class Parts:
    """A task's result, frame by frame. `size` is the input's (rows, columns), at which masks are written.

    The preview video `is_draft` if it will be drawn on and encoded again.
    """

    stems: Sequence[str]
    size: tuple[int, int]
    white: float
    rate: Fraction
    layers: Iterable[Layers]
    times: Sequence[float | None] = ()
    aspect: Fraction = Fraction(1)
    is_draft: bool = False


class Aligned(Protocol):
    """A result that is in memory, and makes any frame's pictures on request."""

    def aligned_frame(self, index: int) -> np.ndarray: ...
    def low_rank_frame(self, index: int) -> np.ndarray: ...
    def sparse_frame(self, index: int) -> np.ndarray: ...
    def mask(self, index: int) -> np.ndarray: ...


def layers_of(result: Aligned, index: int) -> Layers:
    low_rank, sparse = partial(result.low_rank_frame, index), partial(result.sparse_frame, index)
    return Layers(result.aligned_frame(index), result.mask(index), low_rank, sparse)


def full_mask(mask: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Interpolated and cut at half, which gives an enlarged mask a smooth outline."""
    return mask if mask.shape == size else resized(mask * np.uint8(255), *size) > 127


def planned_names(stems: Sequence[str], dtype: np.dtype, save: frozenset[str]) -> Iterator[str]:
    yield PAGE_NAME
    yield from [VIDEO_NAME] * ("video" in save) + ["low_rank.npy", "sparse.npy"] * ("arrays" in save)
    for stem in stems:
        yield from _frame_names(stem, dtype, save).values()


def _frame_names(stem: str, dtype: np.dtype, save: frozenset[str]) -> dict[str, str]:
    suffix = lossless_suffix(dtype)
    names = {
        "low-rank": f"low_rank/{stem}{suffix}",
        "sparse": f"sparse/{stem}{suffix}",
        "masks": f"masks/{stem}.png",
        "restored": f"restored/{stem}{suffix}",
    }
    return {kind: name for kind, name in names.items() if kind in save}


def needs_pictures(save: frozenset[str]) -> bool:
    """Whether these kinds of output show more of each frame than its mask."""
    return bool(save - {"masks", "events"})


def write_frames(folder: Folder, parts: Parts, save: frozenset[str], monitor: Monitor) -> dict[int, str]:
    """Write the kinds in `save` in one pass, and return the page's strip for each frame that it shows."""
    count, strips, needs_panels = len(parts.stems), {}, needs_pictures(save)

    last_mask = np.empty(0), b""

    def mask_file(mask: np.ndarray) -> bytes:
        """Frames in which nothing changes share one mask, which is encoded once."""
        nonlocal last_mask
        if (known := last_mask)[0] is not mask:
            known = last_mask = mask, encode(full_mask(mask, parts.size), ".png")
        return known[1]

    def write(numbered: tuple[int, Layers, Pick | None]) -> dict[str, np.ndarray]:
        """The frame's own files are written here. Its share of the files of all frames is returned."""
        index, layers, pick = numbered
        names = _frame_names(parts.stems[index], layers.original.dtype, save)
        panels = layers.panels() if needs_panels else []
        for kind, name in names.items():
            if kind == "masks":
                folder.write(name, mask_file(layers.mask))
                continue
            if kind == "restored" and layers.restored is not None:
                picture = layers.restored
            else:
                picture = panels[1 + (kind == "sparse")]
            folder.write(name, encode(picture, name[name.rindex(".") :]))
        if pick:
            strips[pick.index] = _strip(pick.layers, panels if pick.index == index else [], parts.white)
        shares = {"low_rank.npy": panels[1], "sparse.npy": layers.sparse()} if "arrays" in save else {}
        if "video" in save:
            shares[VIDEO_NAME] = side_by_side([*panels[:2], layers.mask], parts.white, VIDEO_PANEL_PIXELS)
        return shares

    writers: dict[str, Callable[[np.ndarray], object]] = {}
    with monitor.stage("Frames", count) as update, ExitStack() as files:
        frames = with_slides(parts.layers, count)
        # A mask alone is written sooner than it is handed to a thread.
        written = stream(write, frames) if needs_panels else (write(frame) for frame in frames)
        # Closed first, so that no thread still writes when the folder is cleared away.
        for shares in files.enter_context(closing(written)):
            for name, share in shares.items():
                if name not in writers:
                    writers[name] = files.enter_context(
                        _writer(folder.path(name), (count, *share.shape), parts)
                    )
                writers[name](share)
            update()
    return dict(sorted(strips.items()))


def _strip(layers: Layers, panels: list[np.ndarray], white: float) -> str:
    """`panels` are the frame's, if they have been made already."""
    pictures = [
        *(panels or layers.small_panels(PANEL_PIXELS)),
        *([layers.verdicts()] if layers.verdicts else []),
    ]
    if layers.restored is not None:
        pictures.insert(1, layers.restored)
    return data_address(encode(side_by_side(pictures, white), ".jpg", PREVIEW_QUALITY))


def _writer(
    path: Path, shape: tuple[int, ...], parts: Parts
) -> AbstractContextManager[Callable[[np.ndarray], object]]:
    if path.name != VIDEO_NAME:
        return stack_writer(path, shape)
    from ..io.video.preview import video_writer

    return video_writer(path, parts.rate, parts.times, parts.aspect, parts.is_draft)


def write_reports(folder: Folder, page: Page) -> None:
    folder.write(PAGE_NAME, page.html())
    folder.write(REPORT_NAME, report_json(page.report).encode())


def white_level(frames: Sequence[np.ndarray] | np.ndarray) -> float:
    """The value to show as white. Deep pictures often use only part of their range."""
    return max(map(magnitude, frames)) or 1
