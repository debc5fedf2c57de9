"""`track_objects`: the task as one function over masks."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from .pipeline import Sightings, Tracker
from .settings import Settings

# Frames a second, where there are no times.
DEFAULT_RATE = 25


def _columns(names: str, real: str) -> np.dtype:
    return np.dtype([(name, np.float64 if name in real.split() else np.int64) for name in names.split()])


OBJECT = _columns(
    "frame seconds track left top width height area x y body_x body_y", "seconds x y body_x body_y"
)
TRACK = _columns("track first_frame last_frame rows distance median_area", "distance median_area")
EVENT = _columns("first_frame last_frame start end tracks", "start end")


@dataclass(frozen=True, eq=False, kw_only=True)
class Tracking:
    """What moved, where and when: structured arrays, which `pandas.DataFrame` accepts.

    Attributes:
        objects: a row for each individual in each frame, with the numeric columns of objects.csv.
        tracks: a row for each individual, as in tracks.csv.
        events: a row for each stretch of movement, with the numeric columns of events.csv.
    """

    objects: np.ndarray
    tracks: np.ndarray
    events: np.ndarray


def track_objects(
    masks: Iterable[ArrayLike],
    *,
    times: Iterable[float] | None = None,
    count: int | None = None,
    min_event: float = 0,
    max_pause: float = 0.5,
) -> Tracking:
    """Follow the individuals in a clip's masks, and find the events in which they move.

    Args:
        masks: each frame's, of (rows, columns), and not zero on the objects. They are read once, in order.
        times: each frame's, in seconds or NumPy's types for time. Without them, the seconds in the result
            are NaN, and the next arguments assume 25 frames a second.
        count: the number of individuals, if the same ones are there throughout.
        min_event: drop events of fewer seconds.
        max_pause: a pause of more seconds ends an event.

    Raises:
        InputError: an argument cannot be used.

    Warns:
        MdlanWarning: the tracks look wrong, or the masks plainly show another `count`.
    """
    settings, checked = Settings(count, min_event, max_pause), _checked_masks(masks)
    given = None if times is None else _checked_times(times)
    if (first := next(checked, None)) is None:
        raise InputError("At least 1 mask is needed, but there is none.")
    tracker, parts, decided, frames = Tracker(first.shape, settings), [], 0, 0
    for mask in chain([first], checked):
        if sightings := tracker.add(mask):
            parts.append(_object_rows(sightings, decided))
        decided, frames = decided + len(sightings), frames + 1
    if given is not None and len(given) != frames:
        raise InputError(f"There are {frames} masks, but {len(given)} times. Give one time for each mask.")
    rest = tracker.finish(np.arange(frames) / DEFAULT_RATE if given is None else given)
    objects = np.concatenate([*parts, _object_rows(rest, decided)])
    events = np.array(tracker.events, EVENT)
    if given is None:
        events["start"] = events["end"] = math.nan
    else:
        objects["seconds"] = given[objects["frame"]]
    tracks = np.array([track[: len(TRACK.names or ())] for track in tracker.tracks], TRACK)
    return Tracking(objects=objects, tracks=tracks, events=events)


def _object_rows(frames: list[Sightings], first: int) -> np.ndarray:
    rows = [
        (frame, math.nan, track, *seen.region, seen.body_x, seen.body_y)
        for frame, sightings in enumerate(frames, first)
        for track, seen in sightings.items()
    ]
    return np.array(rows, OBJECT)


def _checked_masks(masks: Iterable[ArrayLike]) -> Iterator[np.ndarray]:
    if not isinstance(masks, Iterable):
        raise InputError(
            f"The masks must be an array, a list or another iterable, not {type(masks).__name__}."
        )
    size = None
    for index, mask in enumerate(map(np.asarray, masks)):
        if mask.ndim < 2 or mask.shape[2:] not in ((), (1,), (3,)) or not mask.size:
            raise InputError(f"A mask must be (rows, columns), but mask {index} is {mask.shape}.")
        if (size := size or mask.shape[:2]) != mask.shape[:2]:
            raise InputError(f"Mask {index} is of shape {mask.shape[:2]}, but mask 0 is of shape {size}.")
        if mask.dtype.kind not in "buif" or (mask.dtype.kind == "f" and (mask != np.rint(mask)).any()):
            raise InputError(f"Mask {index} holds other than whole numbers. Apply a threshold first.")
        yield np.ascontiguousarray(mask.any(axis=2) if mask.ndim == 3 else mask != 0)


def _checked_times(times: Iterable[float]) -> np.ndarray:
    try:
        given = np.asarray(times if hasattr(times, "__array__") else list(times))
        given = given - given[:1] if given.dtype.kind == "M" else given
        seconds = (given / np.timedelta64(1, "s") if given.dtype.kind == "m" else given).astype(float).ravel()
    except (TypeError, ValueError):
        raise InputError("The times must be numbers of seconds, one for each mask.") from None
    if not np.isfinite(seconds).all() or (np.diff(seconds) < 0).any():
        raise InputError("The times must be finite, and must not run backwards.")
    return seconds
