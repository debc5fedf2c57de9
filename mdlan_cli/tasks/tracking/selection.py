"""The objective: which tracklets hold individuals, and how many, for the shortest code.

Without tracks, every body is clutter: something that turns up, and stays in its place until it goes. What
travels must then be named anew, by time and place, each time that it has moved by its own size. A track
saves those nats, and pays for its start, its end and its leaps. Resting neither saves nor costs.

So a speck, a clock or a flapping cloth makes no track, and one individual is cheaper than two in turn.
"""

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .assignment import cheapest_assignment
from .bodies import Body, Ellipse
from .clutter import LEAST_TRACKS, Clutter, Sizes, speck_px
from .motion import STRIDE_SHARE, strides_to
from .tracklets import PIECE_SHARE, Link, Tracklet

# What a track pays to say where a stride leads, and the least that it pays to start or end.
STEP_NATS = 2.0
# The least that it costs, a frame, to hold that a second individual is in a body.
SHARING_NATS = 0.01
# No body is taken to hold more individuals than this.
MAX_SHARERS = 12
# What shows in no more frames than this cannot be seen to move.
FLASH_ROWS = 2
# Any larger cost would do: it makes a choice certain.
CERTAIN = 1e6


class Seat(NamedTuple):
    """An individual's place in a tracklet.

    Attributes:
        is_certain: it would be there even if the number of individuals were not known.
        worth: that of its whole path, by which seats are chosen if there are too many.
        is_new: its path starts here.
    """

    is_certain: bool
    worth: float
    is_new: bool


@dataclass(frozen=True)
class Window:
    """The frames that are decided together. `carried` counts the individuals in the tracklets before them."""

    frames: range
    size: tuple[int, ...]
    tracklets: list[Tracklet]
    arrivals: list[Ellipse]
    carried: dict[Tracklet, int]


def seats_in(window: Window, sizes: Sizes, is_closed: bool) -> dict[Tracklet, list[Seat]]:
    """The individuals in each tracklet that has any. If `is_closed`, all are known to be there throughout."""
    seats = _cheapest(window, code := _Code(window, sizes))
    if not is_closed:
        seats |= {flash: [Seat(True, 0.0, True)] for flash in code.flashes(seats)}
    else:
        code.is_closed = True
        for tracklet, more in _cheapest(window, code).items():
            certain = seats.setdefault(tracklet, [])
            certain += more[len(certain) :]
    return seats


def _cheapest(window: Window, code: "_Code") -> dict[Tracklet, list[Seat]]:
    slots = [(tracklet, rank) for tracklet, most in code.capacities().items() for rank in range(most)]
    indices: dict[Tracklet, list[int]] = {}
    for index, (tracklet, _) in enumerate(slots):
        indices.setdefault(tracklet, []).append(index)
    # A slot takes the one that comes next on its path, or none at the path's end, or itself if it is empty.
    starts, ends = [code.start(*slot) for slot in slots], [code.end(*slot) for slot in slots]
    savings = [code.savings(*slot) for slot in slots]
    costs = [{index: savings[index] - starts[index] - ends[index]} for index in range(len(slots))]
    for later in window.tracklets:
        for earlier, link in later.links.items():
            nats = code.link(earlier, later, link)
            for before in indices.get(earlier, ()):
                costs[before] |= {after: nats - starts[after] - ends[before] for after in indices[later]}
    following = cheapest_assignment(costs)

    seats: dict[Tracklet, list[Seat]] = {}
    for index in sorted(set(range(len(slots))) - set(following)):
        path = [index]
        while (after := following[path[-1]]) is not None:
            path.append(after)
        tracklets = [slots[at][0] for at in path]
        worth = sum(code.worth(*slots[at]) for at in path) - min(starts[index], 0)
        is_carried = any(one in window.carried for one in tracklets[0].links)
        for step, tracklet in enumerate(tracklets):
            seats.setdefault(tracklet, []).append(Seat(not code.is_closed, worth, not (step or is_carried)))
    return seats


class _Code:
    """The nats that each part of a path costs or saves."""

    def __init__(self, window: Window, sizes: Sizes) -> None:
        self._window, self._sizes, self.is_closed = window, sizes, False
        self._clutter = Clutter(window.arrivals, len(window.frames), window.size)
        self._successors: dict[Tracklet, list[Tracklet]] = {one: [] for one in window.tracklets}
        for later in window.tracklets:
            for earlier in later.merged_from:
                self._successors.setdefault(earlier, []).append(later)
        # Tails, shadows and reflections, whose travel is explained by that of their host.
        self._parts = {one for one in window.tracklets if one.host_areas or not one.lineage.is_distinct}
        sizes.learn(
            [
                (one.area, one.area * sum(stride for *_, stride in one.strides))
                for one in window.tracklets
                if one.strides and one not in self._parts and not self._is_group(one)
            ],
            [(one.area, one.total_area) for one in window.tracklets],
        )
        residents = {
            one.lineage
            for one in window.tracklets
            if one.strides and 2 * one.lineage.rows > len(window.frames)
        }
        # Where many both travel and stay for most of the frames, staying is the way of individuals.
        self._has_residents = len(residents) >= LEAST_TRACKS
        self._parts = set(filter(self._is_outdone, self._parts))

    def capacities(self) -> dict[Tracklet, int]:
        """The most individuals that are worth trying in each tracklet."""
        capacities, joined = {}, dict(self._window.carried)
        for one in self._window.tracklets:
            # As many as have merged into it, and have not yet split off.
            inflow = sum(joined.get(earlier, 1) for earlier in one.merged_from)
            outflow, room = len(self._successors[one]), math.ceil(one.area / self._sizes.usual + 0.5)
            joined[one] = max(min(inflow, room + 1) - max(outflow - 1, 0), 1)
            branches = max(len(one.merged_from), outflow)
            carried = sum(self._window.carried.get(earlier, 0) for earlier in one.links)
            room *= branches > 1 or self.is_closed or bool(one.links)
            capacities[one] = min(max(branches, carried, joined[one], room - (branches < 2)), MAX_SHARERS)
        return capacities

    def start(self, tracklet: Tracklet, rank: int) -> float:
        """Whoever is carried over from the window before is paid to go on."""
        if rank < sum(self._window.carried.get(one, 0) for one in tracklet.merged_from):
            return -2 * self._turnover(tracklet)
        if tracklet.first == self._window.frames.start:
            return STEP_NATS
        return self._coming_or_going(tracklet, tracklet.start, bool(tracklet.merged_from) and not rank)

    def end(self, tracklet: Tracklet, rank: int) -> float:
        if tracklet.motion.frame == self._window.frames[-1]:
            return 0.0
        return self._coming_or_going(tracklet, tracklet.end, not (tracklet.has_vanished or rank))

    def link(self, earlier: Tracklet, later: Tracklet, link: Link) -> float:
        likeness, found = self._sizes.likeness(later.area), later.start.ellipse
        if link.nats is None:
            # The lesser branch of a fork is more likely a piece, unless it has an individual's size.
            return self._turnover(later) * math.log(link.share, PIECE_SHARE) ** 2 * (1 - likeness)
        # A place is needed only to within the body, and the more rows each side has, the rarer its kind.
        nats = link.nats - math.log(found.area) - likeness * math.log(min(earlier.rows, later.rows))
        if later in self._parts:
            return max(nats, STEP_NATS / 2)
        moved = STRIDE_SHARE * strides_to(found, link.anchors, self._window.size) * self._weight(later)
        return max(nats, STEP_NATS / 2) - moved * self._clutter.nats(found.x, found.y, found.area)

    def savings(self, tracklet: Tracklet, rank: int) -> float:
        """Of the first individual in it, at rank 0, and of each further one."""
        if not rank:
            presence = tracklet.rows * self._likeness_of_each(tracklet) * self.is_closed
            return self._travel(tracklet) + presence + self._benefit_of_doubt(tracklet)
        more = self._sizes.cost(tracklet.area, rank + 1) - self._sizes.cost(tracklet.area, rank)
        if self.is_closed and more < 0:
            return tracklet.rows * self._sizes.likeness(tracklet.area / (rank + 1)) / (rank + 1)
        return -tracklet.rows * min(max(more, SHARING_NATS), 1)

    def worth(self, tracklet: Tracklet, rank: int) -> float:
        """Ranks the paths, where there are more than the individuals that are known to be there."""
        travel = 0 if rank else self._travel(tracklet)
        return self._likeness_of_each(tracklet) * (travel + SHARING_NATS * tracklet.rows / (rank + 1))

    def flashes(self, seated: Container[Tracklet]) -> Iterator[Tracklet]:
        """What is gone before it can be seen to move, such as a meteor, and is unlike the clutter."""
        least = speck_px(self._window.size)
        large = [one for one in self._window.tracklets if one.start.ellipse.length > least]
        large = [one for one in large if one not in seated and self._could_be_one(one)]
        longest: dict[tuple[float, float], float] = {}
        for body in (one.start.ellipse for one in large if one.rows > FLASH_ROWS):
            cell = self._clutter.cell(body.x, body.y)
            longest[cell] = max(longest.get(cell, 0), body.length)
        # Lasting clutter in one place may be a lamp. In two, it is the scenery's way.
        usual = sorted([0, 0, *longest.values()])[-2]
        for one in large:
            body, is_alone = one.start.ellipse, not (one.merged_from or self._successors[one])
            is_rare = body.length > 2 * usual and self._clutter.rivals_at(body.x, body.y, body.area) <= 1
            if one.rows <= FLASH_ROWS and is_alone and is_rare:
                yield one

    def _turnover(self, tracklet: Tracklet) -> float:
        """A start in mid-scene must say which of all that turned up is an individual, and an end likewise."""
        return 2 * STEP_NATS + math.log(self._clutter.rivals(tracklet.area) + 1)

    def _coming_or_going(self, tracklet: Tracklet, body: Body, leaves_a_body: bool) -> float:
        """Cheapest at the border, and dearest where the body is seen to go on with nobody in it."""
        if leaves_a_body:
            return self._turnover(tracklet) + STEP_NATS
        return STEP_NATS if body.at_border else self._turnover(tracklet)

    def _likeness_of_each(self, tracklet: Tracklet) -> float:
        return self._sizes.likeness(tracklet.area / max(round(tracklet.area / self._sizes.usual), 1))

    def _travel(self, tracklet: Tracklet) -> float:
        saved = sum(
            max(self._clutter.nats(x, y, tracklet.area) - STEP_NATS, 0) for x, y, _ in tracklet.strides
        )
        if tracklet not in self._parts:
            return saved * self._weight(tracklet)
        # Too little to start a track, but enough to lead one that is there.
        return min(saved, STEP_NATS) * self._sizes.likeness(tracklet.area) * tracklet.lineage.is_distinct

    def _weight(self, tracklet: Tracklet) -> float:
        """The strides of what is much smaller than the individuals are measured by their size."""
        return min(math.sqrt(tracklet.area / self._sizes.usual) * math.exp(self._sizes.spread), 1)

    def _benefit_of_doubt(self, tracklet: Tracklet) -> float:
        """Pays for the start and end of what stays: all along, or for long if it is like those who travel."""
        is_met = any(one.strides for later in self._successors[tracklet] for one in later.merged_from)
        frames = len(self._window.frames)
        if tracklet.first == 0 and (tracklet.rows == frames or is_met) and self._could_be_one(tracklet):
            return 1.5 * STEP_NATS
        if not (self._has_residents and 2 * tracklet.lineage.rows > frames):
            return 0.0
        return 4 * self._turnover(tracklet) * self._likeness_of_each(tracklet) * tracklet.rows / frames

    def _could_be_one(self, tracklet: Tracklet) -> bool:
        return tracklet not in self._parts and self._weight(tracklet) > 0.5

    def _is_group(self, tracklet: Tracklet) -> bool:
        """Whether several that go their own ways merge into it, or come out of it."""
        return any(
            sum(bool(one.strides) and one not in self._parts for one in branches) > 1
            for branches in (tracklet.merged_from, self._successors[tracklet])
        )

    def _is_outdone(self, tracklet: Tracklet) -> bool:
        """Whether it is still a part, once sizes are known. A car beside a bus has the more usual one."""
        likeness = self._sizes.likeness
        return not tracklet.lineage.is_distinct or any(
            likeness(tracklet.area) < likeness(area) + 0.5 or area < tracklet.area / PIECE_SHARE
            for area in tracklet.host_areas
        )
