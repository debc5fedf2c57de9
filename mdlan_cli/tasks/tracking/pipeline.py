"""The tracker, stage by stage, over a window of frames at a time.

1. `bodies` finds the bodies in each mask.
2. `tracklets` links them from frame to frame, as far as there is no doubt.
3. `selection` decides by code length which tracklets hold individuals, and how many.
4. `individuals` gives those their numbers, and shares out the bodies that hold several.
5. `tracks` sums each one up, and finds when it moves. `events` joins those spells.
6. `doubts` says when the tracks look wrong.
"""

import math
import warnings
from collections import Counter

import numpy as np

from ...errors import MdlanWarning
from .bodies import bodies_of
from .clutter import CELLS, Sizes, speck_px
from .doubts import Census, doubts_about
from .events import Event, events_of
from .individuals import Frame, Roster, Sighting
from .selection import Seat, Window, seats_in
from .settings import Settings
from .tracklets import Linker, lengths_apart
from .tracks import Diary, Spell, Track

# A window ends once it holds this many bodies and frames, which bounds the memory.
WINDOW_ITEMS = 10_000
# One takes about so many bytes. A body whose pixels take more counts as several.
ITEM_BYTES = 2000

# One frame's, by their track's number.
Sightings = dict[int, Sighting]


class Tracker:
    """Takes masks of `size` in turn. `tracks` and `events` describe them once `finish` has been called."""

    def __init__(self, size: tuple[int, ...], settings: Settings) -> None:
        self.tracks: list[Track] = []
        self.events: list[Event] = []
        self._size, self._settings = size, settings
        self._linker, self._sizes, self._census = Linker(size), Sizes(), Census()
        self._roster = Roster(size, settings.count, self._linker.scales)
        self._diaries: dict[int, Diary] = {}
        self._spells: list[Spell] = []
        self._waiting: list[Frame] = []
        self._items = self._frames = 0

    def add(self, mask: np.ndarray, origin: tuple[float, float] = (0.0, 0.0)) -> list[Sightings]:
        """Returns the next frames that have been decided: mostly none, and now and then a window's.

        `origin` is where the mask's first pixel lies in the scene.
        """
        bodies = bodies_of(mask, origin)
        self._waiting.append(Frame(self._frames, bodies, self._linker.add(bodies)))
        self._items += 1 + sum(1 + len(body.packed) // ITEM_BYTES for body in bodies)
        self._frames += 1
        return self._decide() if self._items >= WINDOW_ITEMS else []

    def finish(self, times: np.ndarray) -> list[Sightings]:
        """Returns the frames that are left, and warns if the tracks look wrong. `times` are all frames'."""
        decided, count = self._decide() if self._waiting else [], self._settings.count
        self._close(set(self._diaries))
        unseen = range(len(self.tracks) + 1, (count or 0) + 1)
        self.tracks = [*sorted(self.tracks), *(Track(n, -1, -1, 0, 0.0, math.nan, 0.0, True) for n in unseen)]
        self.events = events_of(self._spells, times, self._settings)
        for message in doubts_about(self.tracks, self._census, count, math.prod(self._size)):
            warnings.warn(message, MdlanWarning, stacklevel=3)
        return decided

    def _decide(self) -> list[Sightings]:
        waiting, self._waiting, self._items = self._waiting, [], 0
        frames = range(waiting[0].number, self._frames)
        carried = Counter(one.tracklet for one in self._roster.present)
        window = Window(frames, self._size, self._linker.tracklets, self._linker.arrivals, carried)
        seats, decided = seats_in(window, self._sizes, is_closed=self._settings.count is not None), []
        for frame in waiting:
            seated = [(seat, at) for at, one in enumerate(frame.tracklets) for seat in seats.get(one, ())]
            decided.append(self._roster.follow(frame, seated, self._frames))
            self._count(frame, seated, decided[-1])
            for number, seen in decided[-1].items():
                if number in self._diaries:
                    self._diaries[number].add(frame.number, seen)
                else:
                    self._diaries[number] = Diary(number, frame.number, seen)
        self._close(set(self._diaries) - {one.number for one in (*self._roster.present, *self._roster.lost)})
        self._linker.restart()
        return decided

    def _count(self, frame: Frame, seated: list[tuple[Seat, int]], found: Sightings) -> None:
        census, side = self._census, math.hypot(*self._size) / CELLS
        census.possible[len(seated)] += 1
        census.certain[sum(seat.is_certain for seat, _ in seated)] += 1
        census.tracked += sum(seen.region.area for seen in found.values())
        hosts = [frame.bodies[at] for _, at in seated]
        for body in frame.bodies:
            region = body.region
            is_speck = max(region.width, region.height) < speck_px(self._size)
            if not is_speck and all(lengths_apart(body, host) > 1 for host in hosts):
                census.untracked[region.x // side, region.y // side] += region.area

    def _close(self, numbers: set[int]) -> None:
        for diary in map(self._diaries.pop, numbers):
            self.tracks.append(diary.close())
            self._spells += diary.spells
