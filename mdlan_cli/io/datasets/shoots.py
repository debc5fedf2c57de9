"""A folder as a memory card leaves it: many brackets, and single pictures between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from PIL.JpegImagePlugin import JpegImageFile

from ...errors import InputError
from ...imaging import channel_mean
from ...parallel import each
from ...tasks.hdr.shoots import SIDE, Picture, group, is_burst, thumbnail
from ...tasks.stacks import magnitude
from ..pictures.decoding import read_picture
from ..pictures.exif import CameraSettings, capture_time, orientation_of, read_settings
from ..pictures.pixels import check_size, upright
from ..pictures.raw import is_raw, preview_raw
from .brackets import without_twins
from .listing import distinct

# More pictures than this, and no two alike, are no bracket in which things moved.
MOST_UNLIKE = 2


@dataclass(frozen=True)
class Shoot:
    """The files of each bracket, by the name of its first; the files that are in none; and what to tell."""

    brackets: dict[str, list[Path]]
    strays: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def is_one_bracket(self) -> bool:
        return len(self.brackets) == 1 and not self.strays


def split_shoot(files: list[Path], selection: slice) -> Shoot:
    """Files that cannot be read stay with their neighbours, for the bracket's reader to name."""
    files, notes = without_twins(files)
    files = files[selection]
    groups = _groups(files) if len(files) > MOST_UNLIKE and all(map(Path.is_file, files)) else [files]
    brackets = [paths for paths in groups if len(paths) > 1]
    if not brackets:
        unlike = (
            "No two of the pictures look alike, but they are merged as one bracket. Are they the right ones?"
        )
        return Shoot({"": files}, notes=[unlike] * (len(groups) > 1))
    strays = [paths[0] for paths in groups if len(paths) == 1]
    if strays:
        names = ", ".join(path.name for path in strays[:5]) + f" and {len(strays) - 5} more" * (
            len(strays) > 5
        )
        notes.append(f"Left out, as part of no bracket: {names}. To merge all the pictures, add --no-split.")
    # A dot at either end would hide a folder or be dropped, and a result's own files have these names.
    stems = distinct(
        ["report.json", "report.html", *(paths[0].stem.strip(". ") or "_" for paths in brackets)]
    )[2:]
    shoot = Shoot(dict(zip(stems, brackets, strict=True)), strays, notes)
    return replace(shoot, notes=[]) if shoot.is_one_bracket else shoot


def _groups(files: Sequence[Path]) -> list[list[Path]]:
    pictures = each(_described, files)
    if is_burst(pictures):
        return [list(files)]
    pictures = each(lambda pair: _looked_at(*pair), zip(files, pictures, strict=True))
    return [[files[index] for index in indices] for indices in group(pictures)]


def _described(path: Path) -> Picture:
    """From the file's tags, which is quick. A RAW file must be opened for them, so it is looked at too."""
    if not is_raw(path):
        return _with_settings(
            Picture(taken=capture_time(path), orientation=orientation_of(path)), read_settings(path)
        )
    if (preview := preview_raw(path)) is None:
        return Picture()
    small = thumbnail(preview.grey)
    return _with_settings(
        Picture(small, preview.grey.shape, preview.orientation, preview.taken), preview.settings
    )


def _with_settings(picture: Picture, settings: CameraSettings) -> Picture:
    return replace(picture, duration=settings.time or 0, exposure=settings.exposure)


def _looked_at(path: Path, picture: Picture) -> Picture:
    if is_raw(path):
        return picture
    try:
        pixels = _small_jpeg(path, picture.orientation)
        pixels = read_picture(path) if pixels is None else pixels
    except InputError:
        return picture
    small = channel_mean(thumbnail(pixels))
    if pixels.dtype != np.uint8:
        # Deep pictures may be linear, and may use only some of their bits.
        white = max(magnitude(pixels), 1) if pixels.dtype.kind == "f" else 2 ** int(pixels.max()).bit_length()
        small = 255 * np.sqrt(np.maximum(small, 0) / white)
    return replace(picture, thumbnail=small / np.float32(255), shape=pixels.shape[:2])


def _small_jpeg(path: Path, orientation: int) -> np.ndarray | None:
    """A JPEG decodes several times faster at an eighth of its size."""
    try:
        with JpegImageFile(path) as image:
            check_size(*image.size)
            image.draft("L", (2 * SIDE, 2 * SIDE))
            return np.ascontiguousarray(upright(np.asarray(image.convert("L")), orientation))
    except (OSError, ValueError, SyntaxError):
        return None
