"""The motion model: where a body is expected next, and the nats that it costs to find it elsewhere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...parallel import row_blocks
from .bodies import Ellipse

# The share by which each step corrects the velocity, which is also how far a velocity is trusted.
STEERING = 0.5
# A measured scale, such as a usual step or area, drifts slowly: each frame corrects it by this share.
SCALE_RATE = 0.02
# A body is sought within so many deviations of where it is expected.
SEARCH_DEVIATIONS = 8
# A stride is a move by this share of a body's size.
STRIDE_SHARE = 0.25
# Outlines jitter by a pixel and this share of the picture's diagonal, which is no stride.
JITTER_SHARE = 0.004
# Before any are seen, areas are taken to be spread evenly over so many factors of e.
AREA_RANGE = 6.0


@dataclass
class Scales:
    """The clip's usual surprise in one step: of position, in body sizes, and of the area's logarithm."""

    position: float = 0.1
    area: float = 0.1

    def learn(self, motion: "Motion", found: Ellipse) -> None:
        x, y = motion.expected(motion.frame + 1)
        position = math.hypot(found.x - x, found.y - y) / found.size
        area = abs(math.log(found.area / motion.ellipse.area))
        # Steps of one size, up or down, settle on the median.
        # Beyond these limits, a long rest would leave no room for the first step after it.
        self.position = max(
            self.position * (1 + math.copysign(SCALE_RATE, position - self.position)), SCALE_RATE
        )
        self.area = max(self.area * (1 + math.copysign(SCALE_RATE, area - self.area)), SCALE_RATE)


class Motion(NamedTuple):
    """A body as last seen, in `frame`. Its velocity, in pixels a frame, is known after `steps` above 0."""

    ellipse: Ellipse
    frame: int
    vx: float = 0.0
    vy: float = 0.0
    steps: int = 0

    def expected(self, frame: int) -> tuple[float, float]:
        gap = frame - self.frame
        return self.ellipse.x + self.vx * gap, self.ellipse.y + self.vy * gap

    def followed(self, found: Ellipse, frame: int, steering: float = STEERING) -> Self:
        x, y = self.expected(frame)
        share = (steering if self.steps else 1) / (frame - self.frame)
        vx, vy = self.vx + share * (found.x - x), self.vy + share * (found.y - y)
        return type(self)(found, frame, vx, vy, self.steps + 1)

    def deviation(self, frame: int, scales: Scales) -> float:
        """Of the expected position, in pixels. No centroid is known to better than half of one."""
        gap, size = frame - self.frame, self.ellipse.size
        wander = (scales.position * size + 0.5 if self.steps else size) * math.sqrt(gap)
        return wander + STEERING**2 * math.hypot(self.vx, self.vy) * gap

    def reach(self, frame: int, scales: Scales) -> float:
        """How far from the expected position it can be. Out of sight it may stop, but not turn back."""
        unseen = math.hypot(self.vx, self.vy) * (frame - self.frame - 1)
        return SEARCH_DEVIATIONS * (self.deviation(frame, scales) - STEERING**2 * unseen) + unseen

    def step_cost(self, found: Ellipse, frame: int, scales: Scales) -> float:
        """The nats that name this frame, this pixel and this area, less those of an area with no clue."""
        gap, (x, y) = frame - self.frame, self.expected(frame)
        density = cauchy(math.hypot(found.x - x, found.y - y), self.deviation(frame, scales))
        spread = scales.area + 1 / min(found.size, self.ellipse.size)
        if gap > 1:
            # Out of sight it may have stopped, and it goes and comes in part. Long gaps are as likely as
            # short ones, on a log scale.
            stopped = cauchy(
                math.hypot(found.x - self.ellipse.x, found.y - self.ellipse.y), self.ellipse.size
            )
            density, spread = (density + stopped) / (2 * gap * AREA_RANGE), spread + 0.5
        density *= AREA_RANGE / (math.e * spread)
        return area_surprise(found.area / self.ellipse.area, spread) - math.log(density)


def strides_to(
    found: Ellipse, anchors: Sequence[Ellipse], size: tuple[int, ...], is_gradual: bool = False
) -> float:
    """From the nearest of these places, in a picture of `size`: 0 if under 1, and at most a body's worth.

    Growth counts too if it `is_gradual`, as when something comes nearer. A lamp comes on quickly.
    """
    unit, strides = STRIDE_SHARE * found.size + 1 + JITTER_SHARE * math.hypot(*size), 1 / STRIDE_SHARE
    for anchor in reversed(anchors):
        shift = anchor.shift_to(found)
        if is_gradual:
            shift = max(shift, (found.size - anchor.size) / 2)
        if (strides := min(strides, shift / unit)) < 1:
            return 0.0
    return strides


def cauchy(distance: float, scale: float) -> float:
    """The density in the plane. Its tails allow for a dart or a sharp turn."""
    return scale / (2 * math.pi * (distance * distance + scale * scale) ** 1.5)


def area_surprise(ratio: float, spread: float) -> float:
    """The nats for an area that is `ratio` times the expected, less those for the expected: Student's t."""
    return 2 * math.log1p((math.log(ratio) / spread) ** 2 / 3)


def near_pairs(
    first: list[tuple[float, float, float]], second: list[tuple[float, float, float]]
) -> list[list[int]]:
    """The indices of all pairs of (x, y, radius) whose discs meet."""
    if not first or not second:
        return []
    ones, others, pairs = np.array(first), np.array(second), []
    for block in row_blocks(len(ones), len(others)):
        x, y, radius = ones[block].T[..., None]
        meets = (x - others[:, 0]) ** 2 + (y - others[:, 1]) ** 2 < (radius + others[:, 2]) ** 2
        pairs += (np.argwhere(meets) + np.array([block.start, 0])).tolist()
    return pairs
