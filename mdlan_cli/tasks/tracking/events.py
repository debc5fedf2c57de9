"""The stretches of a clip in which something moves."""

from collections.abc import Collection
from dataclasses import dataclass

# A pause of up to this many seconds does not end an event.
PAUSE = 0.5


@dataclass
class Event:
    """`first` and `last` count the frames given, from 0. Its tracks are numbered up to `newest_track`."""

    first: int
    last: int
    tracks: int
    newest_track: int


class Events:
    """Takes each frame's time and track numbers in turn, and keeps the events in `found`."""

    def __init__(self) -> None:
        self.found: list[Event] = []
        self._index, self._still_since = -1, float("-inf")

    def add(self, seconds: float, tracks: Collection[int]) -> None:
        self._index += 1
        last = self.found[-1] if self.found else None
        if last and last.last == self._index - 1:
            self._still_since = seconds
        if not tracks:
            return
        before = last.newest_track if last else 0
        # An object that comes out of hiding carries its event on.
        if not last or (seconds - self._still_since > PAUSE and min(tracks) > before):
            self.found.append(last := Event(self._index, self._index, 0, before))
        last.last, last.newest_track = self._index, max(before, *tracks)
        last.tracks += last.newest_track - before
