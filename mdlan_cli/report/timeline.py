"""The page's timeline: how much moves in each frame, and the events."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..tasks.tracking import Event

BARS, TICKS = 600, 5


@dataclass(frozen=True)
class Timeline:
    """It runs over `count` frames. `bars` are heights from 0 to 1, and each event has its label."""

    count: int
    bars: list[float]
    events: list[tuple[Event, str]]
    ticks: list[str]

    @classmethod
    def of(
        cls,
        areas: np.ndarray,
        events: Sequence[Event],
        positions: Sequence[int],
        times: Sequence[float | None],
    ) -> Self:
        def label(index: int) -> str:
            time = times[index]
            return f"frame {positions[index]}" if time is None else clock(time)

        moving = np.zeros_like(areas)
        for event in events:
            moving[event.first : event.last + 1] = areas[event.first : event.last + 1]
        starts = np.linspace(0, len(areas), min(len(areas), BARS), endpoint=False).astype(int)
        # By the root, so that a bird still shows beside a bus.
        bars = np.sqrt(np.maximum.reduceat(moving, starts) / max(moving.max(), 1))
        ticks = np.linspace(0, len(areas) - 1, TICKS).round().astype(int)
        labelled = [
            (event, f"Event {number}: {label(event.first)} to {label(event.last)}")
            for number, event in enumerate(events, 1)
        ]
        return cls(len(areas), bars.round(3).tolist(), labelled, list(map(label, ticks)))


def clock(seconds: float) -> str:
    minutes, tenths = divmod(round(10 * seconds), 600)
    start = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else str(minutes)
    return f"{start}:{tenths / 10:04.1f}"
