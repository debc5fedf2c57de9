"""Where each page of a microscope's TIFF stands in time, in depth and among the channels."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .decoding import TIFF_STARTS

# The SI prefixes, as powers of ten. Micro is written as u, as the micro sign or as the Greek letter.
_PREFIXES = dict(zip("yzafpnum", range(-24, 0, 3), strict=True)) | {
    "\u00b5": -6,
    "\u03bc": -6,
    "c": -2,
    "d": -1,
}
_PREFIXES |= {"": 0, "da": 1, "h": 2} | dict(zip("kMGTPEZY", range(3, 27, 3), strict=True))
_PREFIXES |= {"milli": -3, "micro": -6, "nano": -9}
# OME's units of time, and what people type into ImageJ.
_SECONDS = {
    prefix + name: 10.0**power for prefix, power in _PREFIXES.items() for name in ("s", "sec", "second")
}
_SECONDS |= dict.fromkeys(("m", "min", "minute"), 60) | dict.fromkeys(("h", "hr", "hour"), 3600)
_SECONDS |= dict.fromkeys(("d", "day"), 86_400) | {"week": 604_800}


class Place(NamedTuple):
    """A file may hold several `image`s, such as the positions of a stage. Any unnamed axis counts as time."""

    image: int
    time: int
    slice: int
    channel: int
    page: int
    seconds: float | None


def places_of(files: Sequence[Path]) -> list[list[Place]] | None:
    """For each file, its pages in their order. None unless all are ImageJ, OME or tifffile stacks."""
    found: dict[str, list[Place]] = {}
    for path in files:
        # One file of an OME set describes them all.
        if os.path.realpath(path) not in found:
            found |= _described_in(path)
        if os.path.realpath(path) not in found:
            return None
    return [sorted(found[os.path.realpath(path)], key=lambda place: place.page) for path in files]


def _described_in(path: Path) -> dict[str, list[Place]]:
    """Any fault is left for decoding to name."""
    with suppress(Exception):
        with path.open("rb") as start:
            if start.read(4) not in TIFF_STARTS:
                return {}
        from .tiff import tifffile

        with tifffile.TiffFile(os.path.realpath(path)) as file:
            found: dict[str, list[Place]] = {}
            if file.is_imagej or file.is_ome or file.is_shaped:
                for name, place in _places(file):
                    found.setdefault(name, []).append(place)
            return found
    return {}


def _places(file: Any) -> Iterator[tuple[str, Place]]:
    intervals, first = _intervals(file), 0
    for image, series in enumerate(each for each in file.series if not each.keyframe.is_reduced):
        interval = next(intervals)
        # The last axes lie within a page.
        count = series.size // series.keyframe.size
        shape = series.shape[: int(np.searchsorted(np.cumprod([1, *series.shape]), count))]
        grid = dict(enumerate(np.indices(shape).reshape(len(shape), count)))
        zero = np.zeros(count, int)
        depth, channel = (grid.pop(series.axes.find(axis), zero) for axis in "ZC")
        time = np.ravel_multi_index(list(grid.values()), [shape[axis] for axis in grid]) if grid else zero
        in_order = series.kind in ("imagej", "shaped")
        for index, (t, z, c) in enumerate(np.column_stack([time, depth, channel]).tolist()):
            page = series.keyframe if in_order else series[index]
            if page is not None:
                number = first + index if in_order else page.index
                seconds = t * interval if interval and "T" in series.axes else None
                yield page.parent.filehandle.path, Place(image, t, z, c, number, seconds)
        first += count


def _intervals(file: Any) -> Iterator[float | None]:
    """For one image after another, the seconds from one time point to the next."""
    if not file.is_ome:
        stated = file.imagej_metadata or {}
        return repeat(_seconds(stated.get("finterval"), stated.get("tunit")))
    from xml.etree import ElementTree

    images = ElementTree.fromstring(file.ome_metadata).iterfind(".//{*}Pixels")
    known = (_seconds(image.get("TimeIncrement"), image.get("TimeIncrementUnit")) for image in images)
    return chain(known, repeat(None))


def _seconds(step: Any, unit: object) -> float | None:
    """None for a unit that is not known, as no times are better than wrong ones."""
    # ImageJ escapes what is not ASCII.
    name = re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), str(unit or "s")).strip()
    factor = (
        _SECONDS.get(name) or _SECONDS.get(name.lower()) or _SECONDS.get(name.lower().removesuffix("s"), 0)
    )
    with suppress(TypeError, ValueError):
        if 0 < (seconds := float(step) * factor) < np.inf:
            return seconds
    return None
