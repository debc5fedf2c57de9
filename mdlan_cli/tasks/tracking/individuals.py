"""Who is who: numbers for the individuals that the objective has seated, and their rows."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from .assignment import cheapest_assignment
from .bodies import THIN_SHARE, Body, Ellipse, Region
from .clutter import LEAST_SPREAD
from .motion import SCALE_RATE, STEERING, Motion, Scales, area_surprise, cauchy
from .selection import CERTAIN, Seat
from .sharing import fitted, side_by_side
from .tracklets import Tracklet, lengths_apart

# So many individuals that have gone from sight are waited for, the latest first.
MAX_LOST = 100


class Sighting(NamedTuple):
    """An individual in one frame. `body_x` and `body_y` are in the frame, and `ellipse` in the scene."""

    region: Region
    body_x: float
    body_y: float
    ellipse: Ellipse
    at_border: bool


@dataclass(eq=False)
class Individual:
    """`area` is its usual one. `haunt` sums 1, x, y and their squares over its sightings."""

    number: int
    motion: Motion
    area: float
    tracklet: Tracklet
    haunt: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    at_border: bool = False

    @property
    def has_left(self) -> bool:
        return (
            self.at_border and self.tracklet.has_vanished and self.motion.frame == self.tracklet.motion.frame
        )

    def haunt_cost(self, found: Ellipse) -> float:
        """The nats that name this pixel, given where it has been."""
        count, x, y, squares = self.haunt
        x, y = x / count, y / count
        spread = math.sqrt(max(squares / count - x * x - y * y, 0)) + found.size
        return -math.log(cauchy(math.hypot(found.x - x, found.y - y), spread))


class Frame(NamedTuple):
    """Its bodies, and the tracklet of each."""

    number: int
    bodies: list[Body]
    tracklets: list[Tracklet]


class Roster:
    """Follows the seated individuals through the frames. It gives no more numbers than a `count`."""

    def __init__(self, size: tuple[int, ...], count: int | None, scales: Scales) -> None:
        self._pixels, self._count, self._scales = math.prod(size), count, scales
        self.present: list[Individual] = []
        self.lost: list[Individual] = []
        self.numbered = self._newcomers = 0

    def follow(self, frame: Frame, seated: list[tuple[Seat, int]], frames_so_far: int) -> dict[int, Sighting]:
        """The sightings in the next frame, by their track's number. Each seat comes with its body's index."""
        if self._count and len(seated) > self._count:
            seated = sorted(seated, key=lambda pair: (pair[0].is_certain, pair[0].worth))[-self._count :]
        groups = self._grouped(frame, seated, frames_so_far)
        self.present = [one for group in groups.values() for one in group]
        pieces = _pieces(frame, groups)
        sightings = {}
        for at, group in groups.items():
            body = frame.bodies[at]
            if len(group) == 1:
                sightings[group[0].number] = _alone(group[0], body, pieces.get(at, []), frame)
            else:
                sightings |= _together(group, body, frame)
            for one in group:
                count, x, y, squares = one.haunt
                now = one.motion.ellipse
                one.haunt = count + 1, x + now.x, y + now.y, squares + now.x**2 + now.y**2
                one.tracklet, one.at_border = frame.tracklets[at], body.at_border
        return dict(sorted(sightings.items()))

    def _grouped(
        self, frame: Frame, seated: list[tuple[Seat, int]], frames_so_far: int
    ) -> dict[int, list[Individual]]:
        """The individuals in each body. Those whose tracklet goes on stay in it."""
        staying: dict[Tracklet, list[Individual]] = {}
        for one in self.present:
            staying.setdefault(one.tracklet, []).append(one)
        groups: dict[int, list[Individual]] = {}
        vacant = []
        for seat, at in seated:
            if others := staying.get(frame.tracklets[at]):
                groups.setdefault(at, []).append(others.pop(0))
            else:
                vacant.append((seat, at))
        free = [*self.lost, *(one for others in staying.values() for one in others)]
        if not vacant:
            self.lost = free[-max(MAX_LOST, self._count or 0) :]
            return groups
        # A newcomer must be given its frame and its pixel.
        newcomer = math.log(self._pixels * frames_so_far / (self._newcomers + 1))
        spare = min((self._count or len(vacant) + self.numbered) - self.numbered, len(vacant))
        costs: list[dict[int, float]] = []
        sharers = Counter(at for _, at in seated)
        for seat, at in vacant:
            is_shared = sharers[at] > 1
            row = {
                index: self._cost(one, frame, at, is_shared)
                for index, one in enumerate(free)
                if self._can_be_in(one, frame.bodies[at], frame.number)
                or one.tracklet in frame.tracklets[at].links
            }
            numbers = range(spare) if self._count else [len(costs)]
            is_new = seat.is_new or frame.tracklets[at].first < frame.number
            row |= {len(free) + index: newcomer * (1 if is_new else 2) for index in numbers}
            costs.append({column: cost - CERTAIN for column, cost in row.items()})
        chosen = cheapest_assignment(costs)
        for (_, at), column in zip(vacant, chosen, strict=True):
            assert column is not None
            if column < len(free):
                groups.setdefault(at, []).append(free[column])
            else:
                self.numbered += 1
                self._newcomers += frame.number > 0
                tracklet = frame.tracklets[at]
                motion = Motion(frame.bodies[at].ellipse, frame.number)
                groups.setdefault(at, []).append(
                    Individual(self.numbered, motion, frame.bodies[at].region.area, tracklet)
                )
        self.lost = [one for index, one in enumerate(free) if index not in chosen][
            -max(MAX_LOST, self._count or 0) :
        ]
        return groups

    def _cost(self, one: Individual, frame: Frame, at: int, is_shared: bool) -> float:
        """The nats for this individual to be in that body."""
        found, tracklet, motion = frame.bodies[at].ellipse, frame.tracklets[at], one.motion
        if motion.frame == frame.number - 1:
            x, y = motion.expected(frame.number)
            noise = motion.deviation(frame.number, self._scales) ** 2
            if is_shared:
                return 2 * math.log1p(found.squared_deviations(x - found.x, y - found.y, noise)) + math.log(
                    one.area
                )
            cost = motion.step_cost(found._replace(area=motion.ellipse.area), frame.number, self._scales)
            cost += area_surprise(tracklet.area / one.area, LEAST_SPREAD)
            return cost + 2 * _unlikeness(motion.ellipse, found)
        whole = motion._replace(ellipse=motion.ellipse._replace(area=one.area))
        cost = whole.step_cost(
            found._replace(area=one.area if is_shared else tracklet.area), frame.number, self._scales
        )
        if self._count:
            return min(cost, one.haunt_cost(found) + math.log(frame.number - motion.frame))
        return cost

    def _can_be_in(self, one: Individual, body: Body, frame: int) -> bool:
        """With a count, whoever is missing must be somewhere."""
        distance = math.dist(one.motion.expected(frame), body.ellipse[:2])
        is_near = distance < one.motion.reach(frame, self._scales) + max(body.region[2:4])
        return bool(self._count) or (is_near and not one.has_left)


def _unlikeness(one: Ellipse, other: Ellipse) -> float:
    """Bhattacharyya's distance between their shapes, in nats."""
    xx, xy, yy = ((mine + theirs) / 2 for mine, theirs in zip(one[2:5], other[2:5], strict=True))
    apart = (one.xx * one.yy - one.xy**2) * (other.xx * other.yy - other.xy**2)
    return math.log((xx * yy - xy * xy) / math.sqrt(apart))


def _pieces(frame: Frame, groups: dict[int, list[Individual]]) -> dict[int, list[Body]]:
    """The bodies with nobody in them that belong to an individual's: those it touches, and those it lacks."""
    pieces: dict[int, list[Body]] = {}
    for at, body in enumerate(frame.bodies):
        hosts = (
            [] if at in groups else [host for host in groups if lengths_apart(body, frame.bodies[host]) < 1]
        )
        for host in sorted(hosts, key=lambda host: body.region.gap_to(frame.bodies[host].region)):
            whole, one = frame.bodies[host], groups[host][0]
            area = whole.region.area + sum(piece.region.area for piece in pieces.get(host, ()))
            # What recedes or leaves is rightly smaller than usual.
            is_lacking = area + body.region.area / 2 < min(one.area, one.motion.ellipse.area)
            is_close = body.region.gap_to(whole.region) < math.sqrt(one.area)
            if body.blob == whole.blob or (is_lacking and is_close):
                pieces.setdefault(host, []).append(body)
                break
    return pieces


def _alone(one: Individual, body: Body, pieces: list[Body], frame: Frame) -> Sighting:
    region, found = (
        Region.joining([body.region, *(piece.region for piece in pieces)]) if pieces else body.region,
        body.ellipse,
    )
    if thick := [piece.ellipse for piece in pieces if piece.ellipse.thickness > THIN_SHARE * found.thickness]:
        parts = [found, *thick]
        area = sum(part.area for part in parts)
        x, y = (sum(part[axis] * part.area for part in parts) / area for axis in (0, 1))
        found = found._replace(x=x, y=y, area=area)
    if one.motion.frame < frame.number:
        # The centroid of what shows only in part is a poor guide to its velocity.
        seen = min(region.area / one.area, one.area / region.area)
        one.motion = one.motion.followed(found, frame.number, STEERING * seen**4)
    one.area *= (body.region.area / one.area) ** (
        STEERING if one.at_border else max(SCALE_RATE, 2 / (one.haunt[0] + 2))
    )
    return _sighting(region, found, body)


def _together(group: list[Individual], body: Body, frame: Frame) -> dict[int, Sighting]:
    expected = side_by_side(body.ellipse, len(group))
    for index, one in enumerate(group):
        x, y = one.motion.expected(frame.number)
        if one.motion.frame == frame.number:
            one.area = body.region.area / len(group)
        elif body.ellipse.squared_deviations(x - body.ellipse.x, y - body.ellipse.y, one.area) < 4:
            expected[index] = one.motion.ellipse._replace(x=x, y=y)
    columns, rows = body.pixels()
    ellipses, owners = fitted(expected, columns + body.origin[0], rows + body.origin[1])
    sightings = {}
    for index, (one, found) in enumerate(zip(group, ellipses, strict=True)):
        is_new = one.motion.frame == frame.number
        one.motion = (
            Motion(found, frame.number) if is_new else one.motion.followed(found, frame.number, STEERING**2)
        )
        if (own := owners == index).any():
            sightings[one.number] = _sighting(Region.of(columns[own], rows[own]), found, body)
    return sightings


def _sighting(region: Region, found: Ellipse, body: Body) -> Sighting:
    return Sighting(region, found.x - body.origin[0], found.y - body.origin[1], found, body.at_border)
