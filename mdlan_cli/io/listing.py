"""Which files an argument means, and what their frames are called."""

import glob
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from natsort import natsorted, ns

from ..errors import InputError
from .ledger import written_files
from .pictures import PICTURE_SUFFIXES


def expand(sources: Sequence[Path], suffixes: Collection[str] = PICTURE_SUFFIXES) -> list[Path]:
    """The files meant: folders and patterns in natural order, named files in the order given."""
    files: list[Path] = []
    for source in sources:
        if source.is_dir():
            files += pictures_in(source, suffixes)
        elif source.exists():
            files.append(source)
        # Windows shells, and quotes, leave patterns to the program.
        elif matches := [Path(match) for match in glob.glob(str(source))]:  # noqa: PTH207
            files += expand(in_natural_order(matches), suffixes)
        else:
            raise InputError(f"{source} does not exist. Check the path.")
    return files


def pictures_in(folder: Path, suffixes: Collection[str] = PICTURE_SUFFIXES) -> list[Path]:
    """Hidden files, other kinds of file and mdlan's own results are passed over."""
    try:
        entries = [path for path in folder.iterdir() if not path.name.startswith(".")]
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from error
    ours = written_files(folder)
    pictures = [path for path in entries if path.suffix.lower() in suffixes and not path.is_dir()]
    pictures = [path for path in pictures if path.name not in ours]
    if not pictures:
        inside = ", ".join(path.name for path in in_natural_order(entries)[:3])
        hint = f"Name a video, or a folder of pictures, in it ({inside})." if inside else "It is empty."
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
