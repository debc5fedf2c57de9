"""Bodies from frame to frame: tracklets, which leave no doubt, and the links that may join them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from .bodies import Body, Ellipse
from .motion import Motion, Scales, near_pairs, strides_to

# What splits off with less than this share of the area, or joins with less, is a piece and no equal.
PIECE_SHARE = 1 / 3
# A tracklet that ends may be linked to one that starts this many frames later.
MAX_GAP = 100
# So many pixels are added to two areas before they are compared, as a small body's outline is mostly chance.
JUMP_SLACK_PX = 20
# A tracklet that starts from nothing is offered so many to go on from.
OFFERS = 3
# A companion is never further off than so many of its own lengths.
COMPANY_LENGTHS = 3
# Growth is gradual once a tracklet has lasted so many frames.
GRADUAL_ROWS = 12
# A lineage makes no stride by going back to where it made one of the last so many.
REMEMBERED_STRIDES = 16


@dataclass(eq=False, slots=True)
class Lineage:
    """A body and its likeliest successors, through any merging and splitting.

    Attributes:
        anchors: where it made its last strides.
        is_visitor: it came in at the picture's border, or left there.
        is_distinct: it has been more than a lobe of an older one's blob.
    """

    number: int
    anchors: list[Ellipse]
    is_visitor: bool
    rows: int = 0
    total_area: float = 0.0
    strides: int = 0
    is_distinct: bool = False


@dataclass(eq=False, slots=True)
class Tracklet:
    """One body in each frame from `first` to `motion.frame`, with no merging or splitting between.

    Attributes:
        start: its first body.
        strides: the (x, y) at which it made each, and how many at once.
        companions: the lineages that were never far from it.
        links: the tracklets that it may go on from.
    """

    first: int
    start: Body
    end: Body
    motion: Motion
    lineage: Lineage
    total_area: float = 0.0
    has_vanished: bool = False
    strides: list[tuple[float, float, float]] = field(default_factory=list)
    companions: dict[Lineage, "Company"] = field(default_factory=dict)
    links: dict["Tracklet", "Link"] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        return self.motion.frame + 1 - self.first

    @property
    def area(self) -> float:
        return self.total_area / self.rows

    @property
    def last_chance(self) -> int:
        """The last frame in which another may go on from it. It waits about as long as it was seen."""
        return self.motion.frame + min((self.lineage.rows if self.has_vanished else self.rows) + 1, MAX_GAP)

    @property
    def merged_from(self) -> list["Tracklet"]:
        """The tracklets that run straight into it."""
        return [earlier for earlier, link in self.links.items() if link.nats is None]

    @property
    def host_areas(self) -> list[float]:
        """Those of the far greater companions that it is mostly near, and that move when it does.

        A reflection in an arena's wall may be as large as its animal and further off, but is far briefer.
        """
        areas = []
        for host, company in self.companions.items():
            area = company.total_area / self.rows
            seniority = 1 if host.is_visitor else host.rows / self.lineage.rows
            is_near = 2 * company.near_rows > self.rows or seniority > 1 / PIECE_SHARE
            is_lesser = PIECE_SHARE * self.area < area and self.area < PIECE_SHARE * area * seniority
            if is_near and is_lesser and company.strides + 1 >= PIECE_SHARE * len(self.strides):
                areas.append(area)
        return areas


@dataclass(slots=True)
class Company:
    """While a companion was there: the strides that it made, the rows in which it was near, and its area."""

    strides_before: int
    strides: int = 0
    near_rows: int = 0
    total_area: float = 0.0


@dataclass(frozen=True, slots=True)
class Link:
    """A merging or splitting, or else a leap that costs `nats`, from a lineage with these `anchors`.

    `share` is the tracklet's area over that of the largest with which it merges or splits.
    """

    nats: float | None = None
    anchors: Sequence[Ellipse] = ()
    share: float = 1.0


class Linker:
    """Is shown each frame's bodies in turn. `tracklets` and `arrivals` cover the frames since `restart`."""

    def __init__(self, size: tuple[int, ...]) -> None:
        self.scales, self.tracklets = Scales(), list[Tracklet]()
        # The bodies that came from nothing.
        self.arrivals: list[Ellipse] = []
        self._size, self._pixel_nats = size, math.log(math.prod(size))
        self._open: list[Tracklet] = []
        self._ended: list[Tracklet] = []
        self._frame = self._lineages = 0
        self._must_cut = False

    def restart(self) -> None:
        """Every tracklet ends here. The next frame's have their links to these, and nothing older is kept."""
        for tracklet in self.tracklets:
            tracklet.links = {}
        self.tracklets, self.arrivals, self._must_cut = [], [], True

    def add(self, bodies: list[Body]) -> list[Tracklet]:
        """Returns each body's tracklet."""
        if not bodies and not self._open:
            self._frame, self._must_cut = self._frame + 1, False
            return []
        links = self._among_equals(self._overlaps(bodies), bodies)
        successors = Counter(earlier for earlier_ones in links for earlier in earlier_ones)
        self._ended = [one for one in self._ended if self._frame <= one.last_chance]
        vanished = [one for one in self._open if one not in successors]
        going_on = {
            index: only
            for index, earlier in enumerate(links)
            for only in earlier
            if len(earlier) == successors[only] == 1
            and not self._must_cut
            and not _has_jumped(only.end, bodies[index])
            and not any(_emerged_from(only, one) for one in vanished)
        }
        continued = set(going_on.values())
        self._ended += [
            one for one in self._open if one not in continued and (one in successors or not one.end.at_border)
        ]
        for one in vanished:
            one.has_vanished = True
            one.lineage.is_visitor |= one.end.at_border
        self._offer_leaps(bodies, links, [index for index in range(len(bodies)) if index not in going_on])
        taken = {one.lineage for one in going_on.values()}
        now = []
        # The largest body comes first, and so inherits the lineage.
        for index, body in enumerate(bodies):
            now.append(
                self._extended(going_on[index], body)
                if index in going_on
                else self._started(body, links[index], taken)
            )
            taken.add(now[-1].lineage)
        self._note(now)
        self._open, self._frame, self._must_cut = now, self._frame + 1, False
        return now

    def _overlaps(self, bodies: list[Body]) -> list[tuple[Tracklet, int]]:
        """Each open tracklet with each body that it is expected in, or that lies in it."""
        expected = [tracklet.motion.expected(self._frame) for tracklet in self._open]
        discs = [
            (*at, max(one.motion.ellipse.length, *one.end.region[2:4]) / 2 + 1)
            for at, one in zip(expected, self._open, strict=True)
        ]
        found = [(body.ellipse.x, body.ellipse.y, body.ellipse.length / 2) for body in bodies]
        overlaps, nearest = set(), dict[object, tuple[float, int, int]]()
        for before, after in near_pairs(discs, found):
            old, new = self._open[before].motion.ellipse, bodies[after].ellipse
            dx, dy = new.x - expected[before][0], new.y - expected[before][1]
            larger, smaller = (old, new) if old.area > new.area else (new, old)
            out = larger.squared_deviations(dx, dy, 0.5)
            if out < 4 or self._open[before].end.holds(old.x + dx, old.y + dy):
                overlaps.add((before, after))
            # Failing that, a body goes on in the nearest that it touches.
            elif larger.squared_deviations(dx, dy, smaller.area / 4) > 4:
                continue
            for key, own, other in ((self._open[before], old, new), (after, new, old)):
                if other.area > PIECE_SHARE * own.area:
                    nearest[key] = min(nearest.get(key, (out, before, after)), (out, before, after))
        overlaps |= {(before, after) for _, before, after in nearest.values()}
        return [(self._open[before], after) for before, after in sorted(overlaps)]

    def _among_equals(
        self, overlaps: list[tuple[Tracklet, int]], bodies: list[Body]
    ) -> list[dict[Tracklet, Link]]:
        """Each body's links, without the pieces."""
        largest: dict[object, float] = {}
        for tracklet, index in overlaps:
            largest[tracklet] = max(largest.get(tracklet, 0), bodies[index].ellipse.area)
            largest[index] = max(largest.get(index, 0), tracklet.motion.ellipse.area)
        links: list[dict[Tracklet, Link]] = [{} for _ in bodies]
        for tracklet, index in overlaps:
            share = min(
                bodies[index].ellipse.area / largest[tracklet], tracklet.motion.ellipse.area / largest[index]
            )
            if share > PIECE_SHARE:
                links[index][tracklet] = Link(share=share)
        return links

    def _offer_leaps(self, bodies: list[Body], links: list[dict[Tracklet, Link]], starts: list[int]) -> None:
        """Between the tracklets that have ended and the bodies that start one, if either is a loose end."""
        if not starts:
            return
        frame, offers = self._frame, dict[int, list[tuple[float, int]]]()
        discs = [(*one.motion.expected(frame), one.motion.reach(frame, self.scales)) for one in self._ended]
        found = [(*bodies[at].ellipse[:2], bodies[at].ellipse.size) for at in starts]
        for before, after in near_pairs(discs, found):
            ended, index = self._ended[before], starts[after]
            body, earlier = bodies[index], links[index]
            # Whoever comes in at the border as another leaves there is someone else.
            if (earlier and not ended.has_vanished) or (ended.end.at_border and body.at_border):
                continue
            if ended.motion.frame == frame - 1 and any(_emerged_from(one, ended) for one in earlier):
                offers.setdefault(index, []).append((0.0, before))
            elif PIECE_SHARE**2 < body.ellipse.area / ended.end.ellipse.area < PIECE_SHARE**-2:
                cost = ended.motion.step_cost(body.ellipse, frame, self.scales)
                offers.setdefault(index, []).append((cost, before))
        for index, offered in offers.items():
            for cost, before in sorted(offered)[:OFFERS]:
                links[index][self._ended[before]] = Link(cost, self._ended[before].lineage.anchors)

    def _extended(self, tracklet: Tracklet, body: Body) -> Tracklet:
        if tracklet.motion.steps:
            self.scales.learn(tracklet.motion, body.ellipse)
        tracklet.end, tracklet.motion = body, tracklet.motion.followed(body.ellipse, self._frame)
        self._advance(tracklet, is_credited=True)
        return tracklet

    def _started(self, body: Body, links: dict[Tracklet, Link], taken: set[Lineage]) -> Tracklet:
        parent = min(
            links,
            key=lambda one: (links[one].nats is not None, links[one].nats, -one.lineage.rows),
            default=None,
        )
        leap = links[parent].nats if parent else math.inf
        if leap is not None:
            self.arrivals.append(body.ellipse)
            # A leap that costs more than to name any pixel is an offer, and no more.
            parent = parent if leap < self._pixel_nats else None
        motion = Motion(body.ellipse, self._frame)
        if parent and leap is not None:
            motion = parent.motion.followed(body.ellipse, self._frame)
        elif parent:
            # The jump of a centroid at a merging or splitting says nothing of velocity.
            motion = parent.motion._replace(ellipse=body.ellipse, frame=self._frame)
        if parent and parent.lineage not in taken:
            lineage = parent.lineage
        else:
            self._lineages += 1
            # To go back to where its parent was is no stride, unless that was a far larger thing.
            anchors = [
                one
                for one in (parent.lineage.anchors if parent else ())
                if PIECE_SHARE * one.area < body.ellipse.area
            ]
            lineage = Lineage(self._lineages, [*anchors, body.ellipse], body.at_border and self._frame > 0)
        self.tracklets.append(tracklet := Tracklet(self._frame, body, body, motion, lineage, links=links))
        self._advance(tracklet, is_credited=leap is None)
        return tracklet

    def _advance(self, tracklet: Tracklet, is_credited: bool) -> None:
        found, lineage = tracklet.end.ellipse, tracklet.lineage
        tracklet.total_area += tracklet.end.region.area
        lineage.total_area += tracklet.end.region.area
        lineage.rows += 1
        if stride := strides_to(found, lineage.anchors, self._size, tracklet.rows > GRADUAL_ROWS):
            lineage.strides += 1
            lineage.anchors = [*lineage.anchors[1 - REMEMBERED_STRIDES :], found]
            tracklet.strides += [(found.x, found.y, stride)] * is_credited

    def _note(self, now: list[Tracklet]) -> None:
        """Who is with whom in this frame."""
        eldest = {one.end.blob: one.lineage for one in sorted(now, key=lambda one: -one.lineage.number)}
        for lineage in eldest.values():
            lineage.is_distinct = True
        lineages = {one.lineage: one for one in now}
        new = [one for one in now if one.first == self._frame]
        discs = [
            (*one.end.ellipse[:2], COMPANY_LENGTHS * one.end.ellipse.length) for one in (now if new else ())
        ]
        for index, at in near_pairs([(*one.end.ellipse[:2], one.end.ellipse.length) for one in new], discs):
            if now[at] is not new[index]:
                new[index].companions[now[at].lineage] = Company(now[at].lineage.strides)
        for one in now:
            for lineage, company in list(one.companions.items()):
                other = lineages.get(lineage)
                if other is None or (apart := lengths_apart(one.end, other.end)) > COMPANY_LENGTHS:
                    del one.companions[lineage]
                    continue
                company.strides = lineage.strides - company.strides_before
                company.near_rows += apart < 1
                company.total_area += other.end.region.area


def _has_jumped(before: Body, after: Body) -> bool:
    """Whether more than a piece has come or gone in one step, which may be another body."""
    smaller, larger = sorted(body.region.area + JUMP_SLACK_PX for body in (before, after))
    return larger - smaller >= PIECE_SHARE * larger


def _emerged_from(later: Tracklet, earlier: Tracklet) -> bool:
    """What passes behind a pole comes out on one side while it still shows on the other."""
    return (
        later.lineage.number > earlier.lineage.number
        and earlier.lineage in later.companions
        and later.companions[earlier.lineage].near_rows == later.rows
        and PIECE_SHARE
        < later.end.region.area * earlier.lineage.rows / earlier.lineage.total_area
        < 1 / PIECE_SHARE
    )


def lengths_apart(body: Body, host: Body) -> float:
    """In the host's. Its tail, its shadow and its reflection in a wall are mostly within one."""
    return body.region.gap_to(host.region) / host.ellipse.length
