"""Finding the sequences of a dataset, each with its ground truth, however the folders are arranged."""

import glob
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from natsort import natsorted, ns

from ...errors import InputError
from ..pictures.decoding import PICTURE_SUFFIXES, VIDEO_SUFFIXES, has_several_pages
from ..pictures.raw import RAW_SUFFIXES
from ..results.manifest import written_files
from .listing import distinct, in_natural_order, is_listed
from .truth import is_roi

_SYSTEM_FOLDERS = ("__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information", "lost+found")
_TRUTH = r"(?:gt|ground[-_ ]?truths?|truth|masks?|labels?|annotations?)"
_FRAMES_FOLDER = re.compile(r"inputs?|frames|images|imgs?", re.IGNORECASE)
_TRUTH_FOLDER = re.compile(_TRUTH, re.IGNORECASE)
_TRUTH_OF = re.compile(rf"{_TRUTH}[-_ ](.+)|(.+?)[-_ ]{_TRUTH}", re.IGNORECASE)
# The marks of I2R and of Wallflower are among these.
_MASK_MARK = re.compile(rf"(?:gt_new|hand_segmented|{_TRUTH})(?:[-_ ]|(?=\d))", re.IGNORECASE)
_MASK_ENDING = re.compile(rf"(?<=\d)[-_ ]?{_TRUTH}$", re.IGNORECASE)


@dataclass(frozen=True)
class Sequence:
    """`name` is its place in the dataset, like `baseline/highway`.

    `source` is its folder or file, and `frames` are the files there that are not truth. `truth` is a
    folder or a pattern, as `--truth` takes it.
    """

    name: str
    source: Path
    frames: list[Path]
    truth: Path | None = None

    @property
    def category(self) -> str:
        return self.name.rpartition("/")[0]


@dataclass(frozen=True)
class _Folder:
    """What a folder holds, without hidden files, regions of interest and mdlan's own results."""

    path: Path
    pictures: list[Path] = field(default_factory=list)
    videos: list[Path] = field(default_factory=list)
    folders: list["_Folder"] = field(default_factory=list)
    unreadable: bool = False


def find_sequences(root: Path) -> list[Sequence]:
    """The clips at or under `root`, in natural order."""
    return _named(list(_sequences(_tree(root, PICTURE_SUFFIXES), [])), root, "video, or folder of frames")


def find_sets(root: Path) -> list[Sequence]:
    """The folders of two or more pictures at or under `root`, in natural order."""
    return _named(list(_sets(_tree(root, PICTURE_SUFFIXES | RAW_SUFFIXES))), root, "folder of pictures")


def _tree(root: Path, suffixes: Collection[str]) -> _Folder:
    if not os.path.isdir(root):  # noqa: PTH112
        cause = "is not a folder" if os.path.lexists(root) else "does not exist"
        raise InputError(f"{root} {cause}. Name the folder that holds the sequences.")
    return _scan(root, suffixes, frozenset(), frozenset())


def _scan(path: Path, suffixes: Collection[str], ours: frozenset[Path], above: frozenset[Path]) -> _Folder:
    """`above` holds the folders on the way here, to which a link may lead back."""
    try:
        with os.scandir(path) as listing:
            is_folder = {path / entry.name: os.path.isdir(entry) for entry in listing}  # noqa: PTH112
    except OSError:
        return _Folder(path, unreadable=True)
    ours, above = ours | {path / name for name in written_files(path)}, above | {path.resolve()}
    folder = _Folder(path)
    for entry in in_natural_order(is_folder):
        if entry.name.startswith(".") or entry.name in _SYSTEM_FOLDERS or entry in ours:
            continue
        if is_folder[entry]:
            if entry.resolve() not in above:
                folder.folders.append(_scan(entry, suffixes, ours, above))
        elif entry.suffix.lower() in VIDEO_SUFFIXES:
            folder.videos.append(entry)
        elif is_listed(entry, suffixes) and not is_roi(entry):
            folder.pictures.append(entry)
    return folder


def _sets(folder: _Folder) -> Iterator[Sequence]:
    if len(folder.pictures) > 1 or folder.unreadable:
        yield Sequence(str(folder.path), folder.path, folder.pictures)
    for inner in folder.folders:
        yield from _sets(inner)


def _sequences(folder: _Folder, shared: list[_Folder]) -> Iterator[Sequence]:
    """Each is named by a whole path as yet. `shared` are the truth folders met above, nearest first."""
    truths = [inner for inner in folder.folders if _TRUTH_FOLDER.fullmatch(inner.path.name)]
    clips = {*folder.videos, *_stacks(folder.pictures)}
    names = {name.casefold() for name in (*(f.path.name for f in folder.folders), *(c.stem for c in clips))}
    paired = [inner for inner in folder.folders if _labelled_name(inner.path.name) in names]
    others = [inner for inner in folder.folders if inner not in truths and inner not in paired]
    loose = replace(folder, pictures=[path for path in folder.pictures if path not in clips])
    inputs = [inner for inner in others if _is_input(inner) and len(inner.pictures) >= len(loose.pictures)]
    frames = inputs[0] if inputs else loose

    found = []
    if inputs or len(loose.pictures) > 1 or folder.unreadable:
        found.append(_of_pictures(folder.path, frames))
    taken = Counter([*(path.stem for path in clips), *(inner.path.name for inner in folder.folders)])
    found += [Sequence(str(c if taken[c.stem] > 1 else c.with_suffix("")), c, [c]) for c in sorted(clips)]
    own = len(found)
    for inner in others:
        if inner is not frames:
            found += _sequences(inner, truths + shared)

    whole = next((truth.path for truth in truths if truth.pictures), None)
    for index, sequence in enumerate(found):
        place = Path(sequence.name)
        truth = sequence.truth or (whole if place == folder.path else None)
        if not truth and (index < own or place.parent == folder.path):
            name = sequence.source.stem if sequence.source in clips else place.name
            truth = _truth_by_name(name, sequence.frames, paired, truths + shared)
            truth = truth or (whole if len(found) == 1 else None)
        yield replace(sequence, truth=truth)


def _stacks(pictures: list[Path]) -> list[Path]:
    """Animations and multi-page TIFFs. A folder of plain frames shows itself by its first few."""
    if not any(map(has_several_pages, pictures[:3])):
        return []
    return [path for path in pictures if has_several_pages(path)]


def _is_input(folder: _Folder) -> bool:
    """An empty one counts, so that its sequence fails and is not overlooked."""
    if not _FRAMES_FOLDER.fullmatch(folder.path.name) or _stacks(folder.pictures):
        return False
    return bool(folder.pictures) or not (folder.folders or folder.videos)


def _labelled_name(name: str) -> str | None:
    """`lobby` for `lobby_gt` and for `GT-Lobby`."""
    match = _TRUTH_OF.fullmatch(name)
    return (match[1] or match[2]).casefold() if match else None


def _is_mask(path: Path) -> bool:
    return bool(_MASK_MARK.match(path.stem) or _MASK_ENDING.search(path.stem))


def _of_pictures(place: Path, folder: _Folder) -> Sequence:
    masks = [path for path in folder.pictures if _is_mask(path)]
    if len(masks) in (0, len(folder.pictures)):
        return Sequence(str(place), folder.path, folder.pictures)
    frames = [path for path in folder.pictures if not _is_mask(path)]
    numbered = [path for path in masks if re.search(r"\d", path.stem)]
    return Sequence(str(place), folder.path, frames, _pattern(numbered) if numbered else None)


def _truth_by_name(
    name: str, frames: list[Path], paired: list[_Folder], shared: list[_Folder]
) -> Path | None:
    """`NAME_gt`, `groundtruth/NAME`, or the masks that carry the frames' names in a folder for all."""
    folders = [folder for folder in paired if _labelled_name(folder.path.name) == name.casefold()]
    folders += [f for truth in shared for f in truth.folders if f.path.name.casefold() == name.casefold()]
    if folder := next((folder for folder in folders if folder.pictures), None):
        return folder.path
    stems = {path.stem.casefold() for path in frames if not path.stem.isdecimal()}
    for truth in shared:
        masks = [
            path
            for path in truth.pictures
            if (mark := _MASK_MARK.match(path.stem)) and path.stem[mark.end() :].casefold() in stems
        ]
        if masks:
            return _pattern(masks)
    return None


def _pattern(masks: list[Path]) -> Path:
    """By the mark after the number, or by all before it and a digit, so that `b1` does not take in `bus1`."""
    if marked := _MASK_ENDING.search(masks[0].stem):
        return masks[0].parent / f"*[0-9]{marked[0]}.*"
    starts = [re.sub(r"\d+\D*$", "", path.stem) for path in masks]
    start = os.path.commonprefix(starts)  # noqa: RUF071
    ending = "[0-9]*" if set(starts) == {start} and start != masks[0].stem else "*"
    return masks[0].parent / (glob.escape(start) + ending)


def _named(found: list[Sequence], root: Path, wanted: str) -> list[Sequence]:
    if not found:
        raise InputError(f"There is no {wanted} in {root} or below it. Check the path.")
    places = [Path(sequence.name).relative_to(root) for sequence in found]
    names = [place.as_posix() if place.name else root.resolve().name or "root" for place in places]
    named = [replace(sequence, name=name) for sequence, name in zip(found, distinct(names), strict=True)]
    return natsorted(
        named, key=lambda sequence: (sequence.category, PurePosixPath(sequence.name).name), alg=ns.IGNORECASE
    )
