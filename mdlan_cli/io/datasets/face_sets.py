"""Reading the pictures of one face, from an Extended Yale B folder or any other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..pictures.decoding import PICTURE_SUFFIXES, is_picture
from ..pictures.frames import Skips, of_one_kind, read_set, reduced
from ..pictures.headers import header_shape
from .listing import distinct, expand, in_natural_order, is_listed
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

    @property
    def names(self) -> list[str]:
        """For messages: the files' names, if those tell the pictures apart."""
        names = [path.name for path in self.paths]
        return names if len(set(names)) == len(names) else self.stems


def read_faces(
    sources: Sequence[Path],
    selection: slice,
    size: tuple[int, int] | None,
    scale: float,
    gray: bool,
    skips: Skips,
) -> FaceFiles:
    """With a `size`, the pictures need not have one size to begin with."""
    unusual = {source: _unusually_named(source) for source in sources}
    files = expand([path for source in sources for path in unusual[source] or [source]])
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
    frames = read_set(files, selection, skips, size, size_remedy="bring them to one with --size WIDTHxHEIGHT")
    if len(frames) < 2:
        error = skips.too_few(
            len(frames), sources[0], selection, "at least 2 pictures of one face are needed"
        )
        raise InputError(" ".join([str(error), *notes]))
    # In subject01.happy, what looks like an extension is what tells the pictures apart.
    whole = {
        path for paths in unusual.values() for path in paths if path.suffix.lower() not in PICTURE_SUFFIXES
    }
    return FaceFiles(
        frames=[reduced(pixels, scale, gray) for pixels in of_one_kind(frames)],
        stems=distinct([frame.stem + frame.path.suffix * (frame.path in whole) for frame in frames]),
        paths=[frame.path for frame in frames],
        size=(frames[0].pixels.shape[0], frames[0].pixels.shape[1]),
        left_out=left_out,
        notes=notes,
    )


def _unusually_named(source: Path) -> list[Path]:
    """A folder's pictures, if most are known only by their content. Otherwise none."""
    try:
        pictures = [path for path in source.iterdir() if not path.name.startswith(".") and is_picture(path)]
    except OSError:
        return []
    pictures = [path for path in pictures if path.is_file()]
    usual = sum(is_listed(path, PICTURE_SUFFIXES) for path in pictures)
    return in_natural_order(pictures) if 2 * usual < len(pictures) else []
