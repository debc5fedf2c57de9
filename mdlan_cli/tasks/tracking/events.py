"""The stretches of a clip in which something moves."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .settings import Settings
from .tracks import Spell

# Containers round their times, most coarsely to this many seconds.
ROUNDING_SECONDS = 0.001


class Event(NamedTuple):
    """`first` and `last` count the frames given, from 0. It lasts from `start` to `end`, in seconds."""

    first: int
    last: int
    start: float
    end: float
    tracks: int


def events_of(spells: Iterable[Spell], times: np.ndarray, settings: Settings) -> list[Event]:
    """A frame lasts until the next, and the last as long as the one before it."""
    ends = np.append(times[1:], 2 * times[-1:] - times[-2:][:1])
    runs: list[tuple[int, int, set[int]]] = []
    for first, last, track in sorted(spells):
        if runs and times[first] - ends[runs[-1][1]] <= settings.max_pause + ROUNDING_SECONDS:
            runs[-1] = runs[-1][0], max(runs[-1][1], last), runs[-1][2]
        else:
            runs.append((first, last, set()))
        runs[-1][2].add(track)
    events = (
        Event(first, last, float(times[first]), float(ends[last]), len(who)) for first, last, who in runs
    )
    return [event for event in events if event.end - event.start >= settings.min_event - ROUNDING_SECONDS]
