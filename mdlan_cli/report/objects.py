"""What moved, where and when: the rows of the three tables, and boxes and trails to draw."""

import csv
import io
from collections.abc import Generator, Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path

import cv2
import numpy as np

from ..imaging import size_within
from ..tasks.tracking import Region, Sighting, Track

OBJECT_COLUMNS = (
    "frame",
    "seconds",
    "track",
    "left",
    "top",
    "width",
    "height",
    "area",
    "x",
    "y",
    "file",
    "body_x",
    "body_y",
)
TRACK_COLUMNS = ("track", "first_frame", "last_frame", "rows", "distance", "median_area")
EVENT_COLUMNS = ("first_frame", "last_frame", "start", "end", "tracks", "file", "last_file")
TRAIL_PIXELS = 500_000
# Bright and far apart, so that they stand out on a dimmed scene.
COLOURS = (
    (255, 196, 0), (0, 200, 255), (255, 92, 170), (110, 230, 80),
    (255, 120, 50), (170, 140, 255), (0, 230, 190), (255, 255, 255),
)  # fmt: skip


def csv_rows(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode(errors="backslashreplace")


def seconds_cell(seconds: float | None) -> str:
    return "" if seconds is None else f"{seconds:.6f}".rstrip("0").removesuffix(".")


def object_rows(position: int, seconds: float | None, file: str, objects: Mapping[int, Sighting]) -> bytes:
    time = seconds_cell(seconds)
    return csv_rows(
        (
            position,
            time,
            track,
            *seen.region[:5],
            *_cells(*seen.region[5:]),
            file,
            *_cells(seen.body_x, seen.body_y),
        )
        for track, seen in objects.items()
    )


def track_row(track: Track, positions: Sequence[int]) -> tuple[object, ...]:
    if not track.rows:
        return track.number, "", "", 0, 0, ""
    span = positions[track.first], positions[track.last]
    return (
        track.number,
        *span,
        track.rows,
        *_cells(track.distance),
        f"{track.median_area:.1f}".removesuffix(".0"),
    )


def _cells(*pixels: float) -> list[str]:
    return [f"{value:z.2f}" for value in pixels]


def regions_in(table: Path, positions: Iterable[int]) -> Generator[dict[int, Region], None, None]:
    """Those of the frame at each of these rising positions, read back from objects.csv."""
    with table.open(encoding="utf-8", newline="") as file:
        frames = groupby(csv.DictReader(file), lambda row: int(row["frame"]))
        coming = next(frames, None)
        for position in positions:
            if coming and coming[0] == position:
                yield {int(row["track"]): _region(row) for row in coming[1]}
                coming = next(frames, None)
            else:
                yield {}


def _region(row: Mapping[str, str]) -> Region:
    left, top, width, height, area = (int(row[name]) for name in Region._fields[:5])
    return Region(left, top, width, height, area, float(row["x"]), float(row["y"]))


def colour_of(track: int) -> Sequence[int]:
    return COLOURS[(track - 1) % len(COLOURS)]


def in_colour(picture: np.ndarray) -> np.ndarray:
    """A copy that can be drawn on."""
    return cv2.cvtColor(picture, cv2.COLOR_GRAY2RGB) if picture.ndim == 2 else picture.copy()


def with_boxes(picture: np.ndarray, objects: Mapping[int, Region], size: tuple[int, int]) -> np.ndarray:
    """An 8-bit picture with each object's box and number. The boxes are for frames of `size`."""
    drawn, scale = in_colour(picture), picture.shape[1] / size[1]
    weight = 1 + (picture.shape[1] > 600)
    for track, box in objects.items():
        left, top = round(box.left * scale) - 2, round(box.top * scale) - 2
        right, bottom = round((box.left + box.width) * scale) + 1, round((box.top + box.height) * scale) + 1
        cv2.rectangle(drawn, (left, top), (right, bottom), colour_of(track), weight)
        place = (max(left, 0), top - 4 if top > 16 else bottom + 14)
        cv2.putText(
            drawn, str(track), place, cv2.FONT_HERSHEY_SIMPLEX, 0.45, colour_of(track), 1, cv2.LINE_AA
        )
    return drawn


class Trails:
    """The objects' paths, drawn as they come so that none has to be kept."""

    def __init__(self, size: tuple[int, ...]) -> None:
        # Small scenes are enlarged, or the lines would be as coarse as their pixels.
        rows, columns = size_within((4 * size[0], 4 * size[1]), TRAIL_PIXELS)
        self._scale, self._lines = columns / size[1], np.zeros((rows, columns, 4), np.uint8)
        self._ends: dict[int, tuple[int, int]] = {}

    def add(self, places: Mapping[int, Sequence[float]]) -> None:
        """Each track's (x, y) in the scene. A line is broken where its object was hidden."""
        ends = {
            track: (int((x + 0.5) * self._scale), int((y + 0.5) * self._scale))
            for track, (x, y) in places.items()
        }
        for track, end in ends.items():
            cv2.line(self._lines, self._ends.get(track, end), end, (*colour_of(track), 255), 2, cv2.LINE_AA)
        self._ends = ends

    def over(self, scene: np.ndarray) -> np.ndarray:
        """On an 8-bit picture of any size, which is dimmed."""
        dimmed = cv2.resize(in_colour(cv2.convertScaleAbs(scene, alpha=0.6)), self._lines.shape[1::-1])
        clear = cv2.cvtColor(255 - self._lines[..., 3], cv2.COLOR_GRAY2RGB)
        return cv2.add(
            cv2.multiply(dimmed, clear, scale=1 / 255), cv2.cvtColor(self._lines, cv2.COLOR_RGBA2RGB)
        )
