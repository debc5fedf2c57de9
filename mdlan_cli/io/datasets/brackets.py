"""Reading an exposure bracket, with the settings that each frame was taken at."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...parallel import each
from ..pictures.decoding import PICTURE_SUFFIXES
from ..pictures.exif import Settings, read_settings
from ..pictures.frames import Skips, of_one_kind, of_one_size, read_set, reduced
from ..pictures.headers import header_shape
from ..pictures.raw import RAW_SUFFIXES, is_raw, read_raws
from .listing import distinct, expand
from .memory import check_memory

# What a run needs for each value of the picture, and for each value of each frame.
WORKING_BYTES, FRAME_BYTES = 12, 2


@dataclass(frozen=True)
class Shots:
    """One entry a frame. `size` is (rows, columns) before any scaling.

    `skipped` holds the positions, among the files chosen, of those that could not be read.
    """

    frames: list[np.ndarray]
    stems: list[str]
    files: list[Path]
    settings: list[Settings]
    size: tuple[int, int]
    raw: bool
    notes: list[str]
    skipped: list[int]


def read_bracket(sources: Sequence[Path], selection: slice, scale: float, gray: bool, skips: Skips) -> Shots:
    files, notes = _one_kind_of_file(expand(sources, PICTURE_SUFFIXES | RAW_SUFFIXES))
    chosen = files if len(files) == 1 else files[selection]
    if chosen:
        bytes_a_value = WORKING_BYTES + FRAME_BYTES * len(chosen)
        check_memory(chosen[0], header_shape(chosen[0]), scale, gray, bytes_a_value, ", or fewer --frames")
    if raw := is_raw(files[0]):
        developed = read_raws(chosen, skips)
        frames, settings = [frame for frame, _ in developed], [its_settings for _, its_settings in developed]
    else:
        frames = read_set(files, selection, skips)
        # The pages of one file share its EXIF, which then describes none of them.
        settings = [
            read_settings(frame.path) if frame.stem == frame.path.stem else Settings() for frame in frames
        ]
    if len(frames) < 2:
        need = "a bracket needs at least 2, taken at different exposures"
        raise skips.too_few(len(frames), sources[0], selection, need)
    return Shots(
        frames=each(lambda pixels: reduced(pixels, scale, gray), of_one_kind(list(of_one_size(frames)))),
        stems=distinct([frame.stem for frame in frames]),
        files=[frame.path for frame in frames],
        settings=settings,
        size=(frames[0].pixels.shape[0], frames[0].pixels.shape[1]),
        raw=raw,
        notes=notes,
        skipped=[place for place, path in enumerate(chosen) if str(path) in skips.names],
    )


def _one_kind_of_file(files: list[Path]) -> tuple[list[Path], list[str]]:
    """A camera set to RAW + JPEG writes each frame twice; then the RAW files are used."""
    raws = [path for path in files if is_raw(path)]
    if len(raws) in (0, len(files)):
        return files, []
    shot = {path.with_suffix("") for path in raws}
    if stray := next((path for path in files if path.with_suffix("") not in shot), None):
        raise InputError(
            f"{raws[0]} is RAW but {stray} is not, and the two kinds do not merge. Give one kind."
        )
    return raws, ["Each frame is there twice, so only the RAW files are used."]
