"""Ground truth: finding the labels for each frame, and scoring masks against them."""

import codecs
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...parallel import each
from ...tasks.metrics import MOVING_ABOVE, Scores, count
from ..pictures.decoding import read_bytes, read_picture
from ..pictures.pixels import dimensions
from .listing import expand, last_number

ROI_NAME = "roi.bmp"
SPAN_NAME = "temporalroi.txt"
# Labels may be a resized copy of the frame, but not a picture of other proportions.
MAX_STRETCH = 1.25
# Channels this far apart are a painted colour, and not JPEG's tint on a grey label.
MIN_CHROMA = 100
SHADOW_LABEL = 50


@dataclass(frozen=True)
class Truth:
    """The label file of each labelled frame, by its index in the clip, and where scoring applies.

    `unmatched` counts the labels that belong to no frame.
    """

    labels: dict[int, Path]
    roi: np.ndarray | None
    files: list[Path]
    notes: list[str]
    unmatched: int

    def score(self, mask_of: Callable[[int], np.ndarray]) -> Scores:
        counts = each(
            lambda index: count(mask_of(index), read_labels(self.labels[index]), self.roi), self.labels
        )
        return Scores(dict(zip(self.labels, counts, strict=True)))


def is_roi(path: Path) -> bool:
    return path.stem.lower() == "roi"


def truth_files(source: Path) -> list[Path]:
    """Every file that `find_truth` may read for this folder or pattern: masks, ROI.bmp, temporalROI.txt."""
    files = expand([source])
    beside = (_beside(files[0].parent, name) for name in (ROI_NAME, SPAN_NAME))
    return list(dict.fromkeys([*files, *filter(None, beside)]))


def without_truth(files: Sequence[Path], source: Path | None, roi_path: Path | None = None) -> list[Path]:
    """The frames among `files`, whose folder may also hold the masks and the region of interest."""
    taken = [*(truth_files(source) if source else ()), *filter(None, [roi_path])]
    names = {path.name for path in taken}
    places = {path.parent.resolve() / path.name for path in taken}

    def is_truth(path: Path) -> bool:
        return path.name in names and path.parent.resolve() / path.name in places

    frames = [path for path in files if not is_truth(path) and not (source and is_roi(path))]
    if source and not frames:
        raise InputError(
            f"The truth {source} takes in every frame. "
            "Where masks and frames share a folder, give a quoted pattern, like --truth 'frames/gt*'."
        )
    return frames or list(files)


def find_truth(source: Path, stems: Sequence[str], size: tuple[int, int], roi_path: Path | None) -> Truth:
    """Match the labels to the frames, and check them all before any work is done."""
    files = [path for path in expand([source]) if not is_roi(path)]
    labels = _match(files, stems, source)
    folder, files_in_span = files[0].parent, files
    if span_path := _beside(folder, SPAN_NAME):
        first, last = read_span(span_path)
        files_in_span = [path for path in files if first <= (last_number(path.stem) or 0) <= last]
        scored = set(files_in_span)
        labels = {index: path for index, path in labels.items() if path in scored}
        if not labels:
            raise InputError(
                f"{span_path} scores only frames {first} to {last}, and no labelled frame is among them."
            )
    notes = []
    shapes, tops = zip(*each(_shape_and_top, labels.values()), strict=True)
    sizes = dict(zip(labels.values(), shapes, strict=True))
    if max(tops) <= MOVING_ABOVE and any(0 < top < SHADOW_LABEL for top in tops):
        notes.append(
            f"The truth marks no foreground: its labels reach only {max(tops)}. Mark it with 1 or 255."
        )
    for path, shape in sizes.items():
        if not 1 / MAX_STRETCH < shape[0] * size[1] / (shape[1] * size[0]) < MAX_STRETCH:
            raise InputError(
                f"{path} is {dimensions(shape)}, which cannot label frames of {dimensions(size)}."
            )
    if other := next((shape for shape in sizes.values() if shape != size), None):
        notes.append(
            f"The truth is {dimensions(other)} and the frames {dimensions(size)}; "
            "masks are scored at the truth's size."
        )
    roi_path = roi_path or _beside(folder, ROI_NAME)
    roi = read_roi(roi_path, size, *sizes.values()) if roi_path else None
    return Truth(
        labels, roi, [*files, *filter(None, (roi_path, span_path))], notes, len(files_in_span) - len(labels)
    )


def _shape_and_top(path: Path) -> tuple[tuple[int, ...], int]:
    labels = read_labels(path)
    return labels.shape, int(labels.max())


def _match(files: list[Path], stems: Sequence[str], source: Path) -> dict[int, Path]:
    """By the last number in the name; names without a number must be equal."""

    def key(stem: str) -> int | str:
        number = last_number(stem)
        return stem.casefold() if number is None else number

    frames: dict[int | str, list[int]] = {}
    for index, stem in enumerate(stems):
        frames.setdefault(key(stem), []).append(index)
    labels: dict[int, Path] = {}
    for path in files:
        indices = frames.get(key(path.stem), [])
        if len(indices) > 1:
            one, other = (stems[index] for index in indices[:2])
            raise InputError(f"{path} could label {one} or {other}. Give each frame its own last number.")
        for index in indices:
            if labels.setdefault(index, path) != path:
                raise InputError(f"Both {labels[index]} and {path} label {stems[index]}. Remove one.")
    if not labels:
        found = f"The truth runs from {files[0].name} to {files[-1].name}" if files else "It holds no masks"
        raise InputError(
            f"The truth in {source} matches no frame. {found}, the frames from {stems[0]} to {stems[-1]}; "
            "they are paired by the last number in their names."
        )
    return dict(sorted(labels.items()))


def _beside(folder: Path, name: str) -> Path | None:
    """CDnet keeps these files one level above its masks."""
    for place in (folder, folder.absolute().parent):
        try:
            if found := sorted(path for path in place.iterdir() if path.name.lower() == name):
                return found[0]
        except PermissionError:
            continue
    return None


def read_labels(path: Path) -> np.ndarray:
    """8-bit labels, whether the file marks foreground with 1, 255, 65535 or a colour."""
    labels = _in_eight_bits(read_picture(path))
    if labels.ndim == 2:
        return labels
    red, green, blue = (labels[..., channel] for channel in range(3))
    highest, lowest = np.maximum(np.maximum(red, green), blue), np.minimum(np.minimum(red, green), blue)
    highest[highest - lowest >= MIN_CHROMA] = 255
    return highest


def _in_eight_bits(labels: np.ndarray) -> np.ndarray:
    top = float(labels.max())
    if top > 1 and labels.dtype == np.uint8:
        return labels
    white = 1 if top <= 1 else 255 if top <= 255 else top if top < 4096 else max(top, 65535)
    return np.rint(np.maximum(labels, 0) * (255 / white)).astype(np.uint8)


def read_mask(path: Path) -> np.ndarray:
    """Foreground is the upper half of the range, so that OpenCV's shadow value, 127, is not."""
    return read_labels(path) > 127


def read_roi(path: Path, size: tuple[int, int], *other_sizes: tuple[int, ...]) -> np.ndarray:
    roi = read_mask(path)
    if roi.shape != size and roi.shape not in other_sizes:
        raise InputError(
            f"The ROI {path} is {dimensions(roi.shape)}, but the frames are {dimensions(size)}. Resize it."
        )
    if not roi.any():
        raise InputError(f"The ROI {path} is all black. Paint the region of interest white.")
    return roi


def read_span(path: Path) -> tuple[int, int]:
    """The first and last frame numbers to score."""
    data = read_bytes(path)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", "replace").replace("\0", "").replace("\x1a", "")
    match = re.fullmatch(r"\s*(\d{1,18})[\s,;]+(\d{1,18})[\s,;]*", text)
    if not match or int(match[1]) > int(match[2]):
        raise InputError(
            f"{path} must hold the first and last frame to score, like '470 1700', not {text[:40]!r}."
        )
    return int(match[1]), int(match[2])
