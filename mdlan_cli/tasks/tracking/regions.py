"""The connected regions of a mask."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import cv2
import numpy as np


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


class Regions:
    """`found` lists them from the top down. Tracing outlines is much quicker than labelling pixels."""

    def __init__(self, mask: np.ndarray) -> None:
        self.found: list[Region] = []
        self._shapes: list[np.ndarray] = []
        outlines, nesting = cv2.findContours(mask.view(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
        starts = [
            (int(outline[0, 0, 1]), int(outline[0, 0, 0]), cv2.boundingRect(outline))
            for outline, (*_, parent) in zip(outlines, nesting[0].tolist() if outlines else (), strict=True)
            if parent < 0
        ]
        for y, x, (left, top, width, height) in sorted(starts):
            # Other regions may reach into the box.
            box = mask[top : top + height, left : left + width].astype(np.uint8)
            area = cv2.floodFill(box, None, (x - left, y - top), (2,), flags=8)[0]
            shape = cv2.threshold(box, 1, 1, cv2.THRESH_BINARY)[1]
            moments = cv2.moments(shape)
            centroid = left + moments["m10"] / area, top + moments["m01"] / area
            self.found.append(Region(left, top, width, height, area, *centroid))
            self._shapes.append(shape)

    def pixels(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of one region's."""
        y, x = np.nonzero(self._shapes[index])
        return x + self.found[index].left, y + self.found[index].top
