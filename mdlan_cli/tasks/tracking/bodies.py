"""The bodies in a mask: its regions without their thin parts, and cut apart where they narrow to a neck."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import cv2
import numpy as np

# Tails, legs and cables are taken to be less than this share as thick as their body.
THIN_SHARE = 0.45
# A part behind a neck is a body of its own if it is this share as thick as the thickest.
BODY_SHARE = 0.7
# The shape of a large region is studied on about this many of its pixels.
STUDIED_PIXELS = 600
# The variance of the points within one pixel, along either axis.
PIXEL_VARIANCE = 1 / 12


class Region(NamedTuple):
    """Its box, its number of pixels, and its centroid, with (0, 0) the middle of the first pixel."""

    left: int
    top: int
    width: int
    height: int
    area: int
    x: float
    y: float

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray) -> Self:
        """From its pixels."""
        left, top = int(x.min()), int(y.min())
        width, height = int(x.max()) + 1 - left, int(y.max()) + 1 - top
        return cls(left, top, width, height, len(x), float(x.mean()), float(y.mean()))

    @classmethod
    def joining(cls, parts: Sequence[Self]) -> Self:
        left, top = min(part.left for part in parts), min(part.top for part in parts)
        width = max(part.left + part.width for part in parts) - left
        height = max(part.top + part.height for part in parts) - top
        area = sum(part.area for part in parts)
        x, y = sum(part.x * part.area for part in parts), sum(part.y * part.area for part in parts)
        return cls(left, top, width, height, area, x / area, y / area)

    def gap_to(self, other: Self) -> int:
        """Between their boxes, in pixels; negative if those overlap."""
        return max(
            self.left - other.left - other.width,
            other.left - self.left - self.width,
            self.top - other.top - other.height,
            other.top - self.top - self.height,
        )


class Ellipse(NamedTuple):
    """The mean and covariance of some pixels, and their number. Its outline is two deviations out."""

    x: float
    y: float
    xx: float
    xy: float
    yy: float
    area: float

    @classmethod
    def of(cls, shape: np.ndarray, left: float, top: float, step: int = 1) -> Self:
        """From a picture of zeros and ones that has every `step`th pixel, the first at (left, top)."""
        moments = cv2.moments(shape)
        area, scale = moments["m00"], step * step
        return cls(
            left + step * moments["m10"] / area,
            top + step * moments["m01"] / area,
            scale * (moments["mu20"] / area + PIXEL_VARIANCE),
            scale * moments["mu11"] / area,
            scale * (moments["mu02"] / area + PIXEL_VARIANCE),
            scale * area,
        )

    @property
    def size(self) -> float:
        """The side of a square of its area."""
        return math.sqrt(self.area)

    @property
    def length(self) -> float:
        return 4 * math.sqrt((self.xx + self.yy) / 2 + math.hypot((self.xx - self.yy) / 2, self.xy))

    @property
    def thickness(self) -> float:
        return self.area / self.length

    def squared_deviations(self, dx: float, dy: float, noise: float = 0.0) -> float:
        """How far out this offset from its centre lies. `noise` is a variance that widens the ellipse."""
        xx, yy = self.xx + noise, self.yy + noise
        return (yy * dx * dx - 2 * self.xy * dx * dy + xx * dy * dy) / (xx * yy - self.xy * self.xy)

    def shift_to(self, other: Self) -> float:
        """How far it has moved as a whole. What only grows or shrinks at one end has not."""
        dx, dy = other.x - self.x, other.y - self.y
        if not (distance := math.hypot(dx, dy)):
            return 0.0
        xx, xy, yy = dx * dx, 2 * dx * dy, dy * dy
        mine = math.sqrt(self.xx * xx + self.xy * xy + self.yy * yy)
        theirs = math.sqrt(other.xx * xx + other.xy * xy + other.yy * yy)
        return max(distance - 2 * abs(mine - theirs) / distance, 0.0)


class Body(NamedTuple):
    """`region` includes its thin parts, and is in the frame. `ellipse` leaves them out, and is in the scene.

    Bodies that touch have the same `blob`. `packed` holds the region's pixels. `origin` is where the frame's
    first pixel lies in the scene.
    """

    region: Region
    ellipse: Ellipse
    blob: int
    at_border: bool
    packed: bytes
    origin: tuple[float, float]

    def holds(self, x: float, y: float) -> bool:
        """Whether its region covers this place in the scene."""
        left, top, width, height = self.region[:4]
        column, row = round(x - self.origin[0]) - left, round(y - self.origin[1]) - top
        byte, bit = divmod(row * width + column, 8)
        return 0 <= column < width and 0 <= row < height and bool(self.packed[byte] >> bit & 1)

    def pixels(self) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of its region's, in the frame."""
        bits = np.unpackbits(np.frombuffer(self.packed, np.uint8), bitorder="little")
        y, x = np.divmod(np.flatnonzero(bits), self.region.width)
        return x + self.region.left, y + self.region.top


def bodies_of(mask: np.ndarray, origin: tuple[float, float] = (0.0, 0.0)) -> list[Body]:
    """The largest first."""
    bodies, (rows, columns) = [], mask.shape
    for blob, (left, top, shape) in enumerate(_blobs(mask)):
        for part, core in _cut_at_necks(shape, left + origin[0], top + origin[1]):
            x, y, width, height = (0, 0, *shape.shape[::-1]) if part is shape else cv2.boundingRect(part)
            whole = Ellipse.of(part, left, top)
            region = Region(left + x, top + y, width, height, int(whole.area), whole.x, whole.y)
            ellipse = core or Ellipse(whole.x + origin[0], whole.y + origin[1], *whole[2:])
            at_border = not (0 < region.left < columns - width and 0 < region.top < rows - height)
            packed = np.packbits(part[y : y + height, x : x + width], bitorder="little").tobytes()
            bodies.append(Body(region, ellipse, blob, at_border, packed, origin))
    return sorted(bodies, key=lambda body: -body.ellipse.area)


def _blobs(mask: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each connected region's left, top and picture. Tracing outlines is much quicker than labelling."""
    if not len(rows := np.flatnonzero(mask.any(axis=1))):
        return
    band, corner = mask[rows[0] : rows[-1] + 1].view(np.uint8), (0, int(rows[0]))
    outlines, nesting = cv2.findContours(band, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE, offset=corner)
    for outline, (*_, parent) in zip(outlines, nesting[0].tolist(), strict=True):
        if parent < 0:
            (left, top, width, height), (x, y) = cv2.boundingRect(outline), outline[0, 0].tolist()
            # Other regions may reach into the box.
            box = mask[top : top + height, left : left + width].astype(np.uint8)
            cv2.floodFill(box, None, (x - left, y - top), (2,), flags=8)
            yield left, top, cv2.threshold(box, 1, 1, cv2.THRESH_BINARY)[1]


def _cut_at_necks(shape: np.ndarray, left: float, top: float) -> list[tuple[np.ndarray, Ellipse | None]]:
    """Each body's share of the region, and its ellipse after an opening by the region's own scale.

    A region that is too thin to be opened has no ellipse of that kind.
    """
    if THIN_SHARE * math.ceil(min(shape.shape) / 2) < 1:
        return [(shape, None)]
    step = max(int(math.sqrt(cv2.countNonZero(shape) / STUDIED_PIXELS)), 1)
    small = cv2.copyMakeBorder(shape[::step, ::step], 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    depth = cv2.distanceTransform(small, cv2.DIST_L2, cv2.DIST_MASK_5)
    deepest = float(depth.max())
    if (radius := THIN_SHARE * deepest) < 1:
        return [(shape, None)]
    count, labels = cv2.connectedComponents((depth > radius).view(np.uint8))
    cores = sorted(set(labels[depth >= BODY_SHARE * deepest].tolist())) if count > 2 else [1]
    distances = [
        cv2.distanceTransform((labels != core).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5) for core in cores
    ]
    ellipses = [
        Ellipse.of(small & (distance <= radius + 0.5), left - step, top - step, step)
        for distance in distances
    ]
    if len(cores) == 1:
        return [(shape, ellipses[0])]
    nearest = np.argmin(distances, axis=0)[1:, 1:].repeat(step, 0).repeat(step, 1)
    nearest = nearest[: shape.shape[0], : shape.shape[1]]
    return [(shape & (nearest == index), ellipse) for index, ellipse in enumerate(ellipses)]
