"""Reading the pictures of one face, from an Extended Yale B folder or any other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..pictures.frames import Skips, of_one_kind, read_set, reduced
from ..pictures.headers import header_shape
from .listing import distinct, expand
from .memory import check_memory

# What a run needs for each value of each picture.
WORKING_BYTES = 14
# What an Extended Yale B folder holds beside its faces: the pattern of the name, and the reason.
_EXTRAS = (
    (r".*\.info", "a list of files, not a picture"),
    (r".*\.bad", "marked as damaged"),
    (r".*_P\d+_Ambient\.\w+", "taken with no lamp lit"),
)


@dataclass(frozen=True)
class FaceFiles:
    """One entry a picture. `size` is (rows, columns) before any scaling, but after any resizing."""

    frames: list[np.ndarray]
    stems: list[str]
    paths: list[Path]
    size: tuple[int, int]
    left_out: list[Path]
    notes: list[str]


def read_faces(
    sources: Sequence[Path],
    selection: slice,
    size: tuple[int, int] | None,
    scale: float,
    gray: bool,
    skips: Skips,
) -> FaceFiles:
    """With a `size`, the pictures need not have one size to begin with."""
    files = expand(sources)
    offered = [path for source in sources for path in (source.glob("*") if source.is_dir() else [source])]
    left_out, notes = [], []
    for pattern, reason in _EXTRAS:
        if extras := sorted({path for path in offered + files if re.fullmatch(pattern, path.name, re.I)}):
            left_out += extras
            notes.append(f"Left out {', '.join(path.name for path in extras)}: {reason}.")
    files = [path for path in files if path not in left_out]

    if chosen := files[selection]:
        shape = header_shape(chosen[0])
        shape = shape and (*(size or shape[:2]), shape[2])
        check_memory(
            chosen[0], shape, scale, gray, WORKING_BYTES * len(chosen), ", or --size, or fewer --frames"
        )
    frames = read_set(files, selection, skips, size)
    if len(frames) < 2:
        error = skips.too_few(
            len(frames), sources[0], selection, "at least 2 pictures of one face are needed"
        )
        raise InputError(" ".join([str(error), *notes]))
    return FaceFiles(
        frames=[reduced(pixels, scale, gray) for pixels in of_one_kind(frames)],
        stems=distinct([frame.stem for frame in frames]),
        paths=[frame.path for frame in frames],
        size=(frames[0].pixels.shape[0], frames[0].pixels.shape[1]),
        left_out=left_out,
        notes=notes,
    )
