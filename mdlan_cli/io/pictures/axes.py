"""Where each page of a microscope's TIFF stands in time, in depth and among the channels."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .decoding import TIFF_STARTS

_SECONDS = {"us": 1e-6, "µs": 1e-6, "ms": 1e-3, "msec": 1e-3, "min": 60, "h": 3600, "hr": 3600, "hour": 3600}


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
    interval, first = _interval(file), 0
    for image, series in enumerate(each for each in file.series if not each.keyframe.is_reduced):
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


def _interval(file: Any) -> float | None:
    """The seconds from one time point to the next."""
    if file.is_ome:
        found = dict(re.findall(r'\b(TimeIncrement(?:Unit)?)="([^"]*)"', file.ome_metadata or ""))
        step, unit = found.get("TimeIncrement"), found.get("TimeIncrementUnit")
    else:
        step, unit = ((file.imagej_metadata or {}).get(key) for key in ("finterval", "tunit"))
    with suppress(TypeError, ValueError):
        if 0 < (seconds := float(step or 0) * _SECONDS.get(str(unit), 1)) < np.inf:
            return seconds
    return None
