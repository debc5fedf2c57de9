"""Reading the pictures of one face, from an Extended Yale B folder or any other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..tasks.stacks import resized
from .clips import frames_of_files, of_one_kind, of_one_size, reduced
from .listing import distinct, expand

# What an Extended Yale B folder holds beside its faces: the pattern of the name, and the reason.
_EXTRAS = (
    (r".*\.info", "a list of files, not a picture"),
    (r".*\.bad", "marked as damaged"),
    (r".*_P\d+_Ambient\.\w+", "taken with no lamp lit"),
)


@dataclass(frozen=True)
class Portraits:
    """One entry a picture. `size` is (rows, columns) before any scaling, but after any resizing."""

    frames: list[np.ndarray]
    stems: list[str]
    files: list[Path]
    size: tuple[int, int]
    left_out: list[Path]
    notes: list[str]


def read_faces(
    sources: Sequence[Path], selection: slice, size: tuple[int, int] | None, scale: float, gray: bool
) -> Portraits:
    """With a `size`, the pictures need not have one size to begin with."""
    files = expand(sources)
    offered = [path for source in sources for path in (source.glob("*") if source.is_dir() else [source])]
    left_out, notes = [], []
    for pattern, reason in _EXTRAS:
        if extras := sorted({path for path in offered + files if re.fullmatch(pattern, path.name, re.I)}):
            left_out += extras
            notes.append(f"Left out {', '.join(path.name for path in extras)}: {reason}.")
    files = [path for path in files if path not in left_out]

    pages = frames_of_files(files if len(files) == 1 else files[selection])
    if size:
        pages = (replace(frame, pixels=resized(frame.pixels, *size)) for frame in pages)
    frames = []
    for frame in of_one_size(list(pages)[selection] if len(files) == 1 else pages):
        full_size = frame.pixels.shape[0], frame.pixels.shape[1]
        frames.append(replace(frame, pixels=reduced(frame.pixels, scale, gray)))
    if len(frames) < 2:
        cause = "gives" if selection == slice(None) else "with these --frames gives"
        count = "only 1 picture" if frames else "no picture"
        raise InputError(
            " ".join([f"{sources[0]} {cause} {count}; at least 2 of one face are needed.", *notes])
        )
    return Portraits(
        frames=of_one_kind(frames),
        stems=distinct([frame.stem for frame in frames]),
        files=[frame.path for frame in frames],
        size=full_size,
        left_out=left_out,
        notes=notes,
    )
