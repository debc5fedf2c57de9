"""Which files an argument means, and what their frames are called."""

import glob
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from natsort import natsorted, ns

from ...errors import InputError
from ..pictures.decoding import PICTURE_SUFFIXES, RARE_SUFFIXES, VIDEO_SUFFIXES, is_picture
from ..results.manifest import written_files
from .pipes import STANDARD_INPUT

# What a shell's `*` sweeps up along with the pictures.
_STRAY = re.compile(r"\._.*|\.DS_Store|.*\.(aae|csv|db|info|ini|json|log|md|txt|xml|xmp)", re.IGNORECASE)
# What cameras keep beside each video: a thumbnail, a small copy, subtitles.
_BESIDE_VIDEO = frozenset((".lrf", ".lrv", ".srt", ".thm"))


def expand(sources: Sequence[Path], suffixes: Collection[str] = PICTURE_SUFFIXES) -> list[Path]:
    """The files meant: folders and patterns in natural order, named files in the order given."""
    files: list[Path] = []
    for source in sources:
        try:
            if source == STANDARD_INPUT:
                files.append(source)
            elif source.is_dir():
                files += pictures_in(source, suffixes)
            else:
                files += [source] if source.exists() else _matching(source, suffixes)
        except OSError as error:
            raise InputError(f"Cannot read {source}: {error.strerror}.") from error
    found = {path.suffix.lower() for path in files}
    if found.isdisjoint(suffixes):
        if found.isdisjoint(VIDEO_SUFFIXES):
            return files
        return [
            p for p in files if not _STRAY.fullmatch(p.name) and p.suffix.lower() not in _BESIDE_VIDEO
        ] or files
    return [path for path in files if not _STRAY.fullmatch(path.name) or _is_misnamed(path)] or files


def _is_misnamed(path: Path) -> bool:
    return not path.name.startswith(".") and is_picture(path)


def _matching(pattern: Path, suffixes: Collection[str]) -> list[Path]:
    """Windows shells, and quotes, leave patterns to the program."""
    # Brackets in the name of a folder that exists are just brackets; elsewhere they may be either.
    base = next((folder for folder in pattern.parents if folder.is_dir()), Path())
    rest = str(pattern.relative_to(base))
    for spelling in (rest, rest.replace("[", "[[]")):
        if names := glob.glob(spelling, root_dir=base, recursive=True):  # noqa: PTH207
            break
    else:
        cause = "matches no file" if re.search(r"[*?]", rest) else "does not exist"
        raise InputError(f"{pattern} {cause}. Check the path.")
    matches = in_natural_order(base / name for name in names)
    ours = {folder / name for folder in {path.parent for path in matches} for name in written_files(folder)}
    pictures = [path for path in matches if is_listed(path, suffixes) and not path.is_dir()]
    return [path for path in pictures if path not in ours] or [
        file for path in matches for file in (pictures_in(path, suffixes) if path.is_dir() else [path])
    ]


def is_listed(path: Path, suffixes: Collection[str]) -> bool:
    """Whether a file counts as one of its folder's pictures: by its suffix, or without one by content."""
    return path.suffix.lower() in suffixes if path.suffix else is_picture(path)


def pictures_in(folder: Path, suffixes: Collection[str] = PICTURE_SUFFIXES) -> list[Path]:
    """Hidden files, other kinds of file and mdlan's own results are passed over."""
    try:
        entries = [path for path in folder.iterdir() if not path.name.startswith(".")]
        pictures = [path for path in entries if is_listed(path, suffixes) and not path.is_dir()]
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from error
    ours = written_files(folder)
    pictures = [path for path in pictures if path.name not in ours]
    pictures = pictures or [
        path for path in entries if path.suffix.lower() in RARE_SUFFIXES and path.name not in ours
    ]
    if not pictures:
        inside = ", ".join(path.name for path in in_natural_order(entries)[:3])
        hint = f"Name a video, or a folder of pictures, in it ({inside})." if inside else "It is empty."
        videos = [path.suffix for path in entries if path.suffix.lower() in VIDEO_SUFFIXES]
        if len(videos) > 1:
            hint += f" If its videos are one recording, name them all: {folder / ('*' + videos[0])}"
        raise InputError(f"The folder {folder} holds no pictures. {hint}")
    return in_natural_order(pictures)


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    return natsorted(sorted(paths), key=lambda path: (str(path.parent), path.stem), alg=ns.IGNORECASE)


def last_number(stem: str) -> int | None:
    numbers = re.findall(r"\d+", stem)
    return int(numbers[-1]) if numbers else None


def distinct(stems: Sequence[str]) -> list[str]:
    """The stems, with a prefix on each repeat, even of another case. A suffix would change its number."""
    given, used = {stem.casefold() for stem in stems}, set[str]()
    names = []
    for stem in stems:
        name, copy = stem, 1
        while name.casefold() in used or (name != stem and name.casefold() in given):
            copy += 1
            name = f"{copy}_{stem}"
        used.add(name.casefold())
        names.append(name)
    return names
