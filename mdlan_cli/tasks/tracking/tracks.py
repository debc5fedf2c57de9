"""One object over time: a box that keeps its size and its velocity until a sighting says otherwise."""

import math
from dataclasses import dataclass

from .regions import Region

# The shares by which each sighting corrects the velocity, and a size that has grown or shrunk. What shrinks
# is more often going behind something than changing.
STEERING, GROWING, SHRINKING = 0.3, 0.5, 0.08
# A region narrower than this share of the box shows only a part of the object.
PARTIAL = 0.8


@dataclass
class Extent:
    """A box along one axis, in pixels and frames."""

    middle: float
    size: float
    velocity: float = 0.0

    def follow(self, start: int, size: int, steering: float, whole: bool) -> None:
        seen = start + size / 2
        slack = (self.size - size) / 2 if size < PARTIAL * self.size else 0
        surprise = _nearest(self.middle, seen, slack) - self.middle
        self.middle += surprise
        self.velocity += steering * surprise
        self.size += (size - self.size) * (GROWING if size > self.size else SHRINKING) * whole

    def keep_within(self, start: int, size: int) -> None:
        self.middle = _nearest(self.middle, start + size / 2, max(size - self.size, 0) / 2)

    def overlap(self, start: int, size: int) -> float:
        return max(
            min(self.middle + self.size / 2, start + size) - max(self.middle - self.size / 2, start), 0
        )


@dataclass(eq=False)
class Track:
    """`sightings` counts the frames in which it was seen alone, and `unseen` those since the last.

    `lost` counts those since it was seen at all, alone or merged with another.
    """

    number: int
    x: Extent
    y: Extent
    area: float
    sightings: int = 1
    unseen: int = 0
    lost: int = 0

    @classmethod
    def of(cls, number: int, region: Region) -> "Track":
        x = Extent(region.left + region.width / 2, region.width)
        return cls(number, x, Extent(region.top + region.height / 2, region.height), region.area)

    @property
    def speed(self) -> float:
        return math.hypot(self.x.velocity, self.y.velocity)

    def advance(self) -> None:
        self.x.middle += self.x.velocity
        self.y.middle += self.y.velocity
        self.unseen += 1
        self.lost += 1

    def follow(self, region: Region, whole: bool) -> None:
        """In pieces, it keeps its size: they may be two objects that are parting."""
        # At first the velocity is the mean of all steps.
        steering = max(1 / self.sightings, STEERING) / self.unseen
        self.x.follow(region.left, region.width, steering, whole)
        self.y.follow(region.top, region.height, steering, whole)
        self.area += (region.area - self.area) * (GROWING if region.area > self.area else SHRINKING)
        self.sightings, self.unseen, self.lost = self.sightings + 1, 0, 0

    def keep_within(self, region: Region) -> None:
        """A region shared with others says nothing of size or velocity."""
        self.lost = 0
        self.x.keep_within(region.left, region.width)
        self.y.keep_within(region.top, region.height)

    def overlap(self, region: Region) -> float:
        """The area that their boxes share."""
        return self.x.overlap(region.left, region.width) * self.y.overlap(region.top, region.height)


def _nearest(value: float, middle: float, slack: float) -> float:
    return min(max(value, middle - slack), middle + slack)
