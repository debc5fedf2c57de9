"""The scene that a moving camera swept, pieced together from its spans' backgrounds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ....imaging import in_type
from ....parallel import row_blocks
from ...registration.warps import enlarging, translation
from ..camera import MOVING
from ..footage import Footage
from ..sampling import Span

MAX_PIXELS, MAX_SIDE = 25_000_000, 32_000
# A flat picture is used while its edge is enlarged by less than this against its middle.
MAX_STRETCH = 2.0
# The focal lengths that are tried, in widths of a frame.
FOCAL_LENGTHS = np.geomspace(0.3, 30, 120)
OUTLINE_STEPS = 9
# In working pixels: how far inside its edge a span comes to its full weight.
FEATHER = 40


@dataclass(frozen=True)
class _Surface:
    """A plane, or with a `focal` length a sphere. Its points stand for rays of one frame, about `middle`."""

    middle: np.ndarray
    focal: float | None

    def rays(self, across: np.ndarray, down: np.ndarray) -> np.ndarray:
        """(3, ...) homogeneous places in that frame."""
        if self.focal is None:
            x, y, depth = np.broadcast_arrays(across, down, np.float32(1))
        else:
            pan, tilt = across / self.focal, down / self.focal
            x, y, depth = np.broadcast_arrays(
                self.focal * np.sin(pan) * np.cos(tilt), self.focal * np.sin(tilt), np.cos(pan) * np.cos(tilt)
            )
        return np.stack([x + self.middle[0] * depth, y + self.middle[1] * depth, depth])

    def points(self, rays: np.ndarray) -> np.ndarray:
        """The reverse, as (2, ...)."""
        (x, y), depth = rays[:2] - np.multiply.outer(self.middle, rays[2]), rays[2]
        if self.focal is None:
            return np.stack([x, y]) / depth
        pan, tilt = np.arctan2(x, self.focal * depth), np.arctan2(y, np.hypot(x, self.focal * depth))
        return self.focal * np.stack([pan, tilt])


class Panorama:
    """Takes each span as it is learned, so that only the panorama itself stays in memory."""

    def __init__(self, spans: Sequence[Span], size: tuple[int, ...], footage: Footage) -> None:
        self._shot, base = spans[0].shot, spans[len(spans) // 2].anchor
        self._base, self._to_frame = base, enlarging(size, footage.shape)
        # From the middle span's frame to each canvas. A positive determinant keeps rays pointing forwards.
        warps = [
            np.linalg.inv(self._shot.pose(base) @ span.origin) for span in spans if span.origin is not None
        ]
        self._warps = {
            span.frames.start: warp / np.cbrt(np.linalg.det(warp))
            for span, warp in zip(spans, warps, strict=True)
        }
        rims = [np.linalg.inv(self._warps[span.frames.start]) @ _rim(span.canvas or size) for span in spans]
        flat = all(rim[2].min() > rim[2].max() / MAX_STRETCH for rim in rims)
        middle = (np.array(size[::-1]) - 1) / 2
        turns = [self._shot.pose(span.anchor) @ np.linalg.inv(self._shot.pose(base)) for span in spans]
        self._surface = _Surface(middle, None if flat else _focal_length(turns, middle))
        outlines = [self._surface.points(rim) for rim in rims]
        self._corner = np.min([outline.min(axis=1) for outline in outlines], axis=0)
        extent = np.max([outline.max(axis=1) for outline in outlines], axis=0) - self._corner + 1
        self._scale = min(
            footage.shape[1] / size[1], (MAX_PIXELS / extent.prod()) ** 0.5, MAX_SIDE / extent.max()
        )
        columns, rows = np.maximum(extent * self._scale, 1).astype(int)
        self._outlines = dict(zip(self._warps, outlines, strict=True))
        self._picture = np.zeros((rows, columns, *footage.shape[2:]), footage.dtype)
        self._weights = np.zeros((rows, columns), np.uint8)

    @classmethod
    def of(cls, spans: Sequence[Span], size: tuple[int, ...], footage: Footage) -> Self | None:
        """For the longest shot in which the camera moves. `size` is the working size."""
        shots = [span.shot for span in spans if span.shot.kind == MOVING]
        longest = max(shots, key=lambda shot: len(shot.frames), default=None)
        return cls([span for span in spans if span.shot is longest], size, footage) if longest else None

    def add(self, span: Span, scene: np.ndarray, known: np.ndarray, black: float) -> None:
        """Blend in a span's `scene`: its canvas at full size, in the frames' units, whose zero is `black`.

        `known` is where some frame showed it, at the working size.
        """
        if span.shot is not self._shot:
            return
        start, known = span.frames.start, np.pad(known, 1).view(np.uint8)
        trust = np.minimum(cv2.distanceTransform(known, cv2.DIST_L2, 3)[1:-1, 1:-1] * (255 / FEATHER), 255)
        low, high = (
            (limit(self._outlines[start], axis=1) - self._corner) * self._scale for limit in (np.min, np.max)
        )
        (left, top), (right, bottom) = (
            low.astype(int),
            np.minimum(high.astype(int) + 2, self._weights.shape[::-1]),
        )
        bands = [slice(top + rows.start, top + rows.stop) for rows in row_blocks(bottom - top, right - left)]
        pieces = [self._piece(scene, trust, self._warps[start], rows, slice(left, right)) for rows in bands]
        gain = self._gain(pieces, bands, slice(left, right), black)
        for (picture, weights), rows in zip(pieces, bands, strict=True):
            window = np.s_[rows, left:right]
            new, old = weights**4, self._weights[window].astype(np.float32) ** 4
            share = (new / np.maximum(new + old, 1e-9)).reshape(new.shape + (1,) * (picture.ndim - 2))
            relit = (picture - np.float32(black)) * gain + black
            self._picture[window] = in_type(
                self._picture[window] * (1 - share) + relit * share, self._picture.dtype
            )
            self._weights[window] = np.maximum(self._weights[window], np.ceil(weights).astype(np.uint8))

    def picture(self) -> np.ndarray:
        """Zero where the camera never looked."""
        return self._picture

    def places(self, index: int, points: np.ndarray) -> np.ndarray | None:
        """Where the picture shows these (x, y) of a frame; None if that is of another shot."""
        if index not in self._shot.frames:
            return None
        warp = self._shot.pose(self._base) @ np.linalg.inv(self._to_frame @ self._shot.pose(index))
        rays = np.sign(np.linalg.det(warp)) * warp @ np.vstack([points.T, np.ones(len(points))])
        return (self._surface.points(rays).T - self._corner + 0.5) * self._scale - 0.5

    def _piece(
        self, scene: np.ndarray, trust: np.ndarray, warp: np.ndarray, rows: slice, columns: slice
    ) -> tuple[np.ndarray, np.ndarray]:
        across, down = (
            (np.arange(part.start, part.stop) + 0.5) / self._scale - 0.5 + corner
            for part, corner in zip((columns, rows), self._corner, strict=True)
        )
        rays = np.tensordot(warp, self._surface.rays(across[None], down[:, None]), 1)
        small = np.where(rays[2] > 1e-6, rays[:2] / np.maximum(rays[2], 1e-6), -1)
        zoom = enlarging(trust.shape, scene.shape)
        large = [(small[axis] * zoom[axis, axis] + zoom[axis, 2]).astype(np.float32) for axis in (0, 1)]
        picture = cv2.remap(scene, large[0], large[1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        weights = cv2.remap(
            trust, small[0].astype(np.float32), small[1].astype(np.float32), cv2.INTER_NEAREST
        )
        return picture.reshape(weights.shape + scene.shape[2:]), weights

    def _gain(
        self, pieces: list[tuple[np.ndarray, np.ndarray]], bands: list[slice], columns: slice, black: float
    ) -> np.float32:
        """What brings a span to the exposure of those before it."""
        totals = np.zeros(2)
        for (picture, weights), rows in zip(pieces, bands, strict=True):
            shared = (weights > 0) & (self._weights[rows, columns] > 0)
            totals += [
                (part[shared].astype(np.float64) - black).sum()
                for part in (self._picture[rows, columns], picture)
            ]
        return np.float32(totals[0] / totals[1] if totals.min() > 0 else 1)


def _rim(size: tuple[int, ...]) -> np.ndarray:
    """(3, points) around a picture's edge."""
    steps, ones = np.linspace(0, 1, OUTLINE_STEPS), np.ones(OUTLINE_STEPS)
    across, down = (
        np.concatenate([steps, steps, 0 * ones, ones]),
        np.concatenate([0 * ones, ones, steps, steps]),
    )
    return np.stack([across * (size[1] - 1), down * (size[0] - 1), np.ones_like(across)])


def _focal_length(warps: list[np.ndarray], middle: np.ndarray) -> float:
    """The one at which the warps are most like turns of the camera."""

    def strain(focal: float) -> float:
        lens = translation(*middle) @ np.diag([focal, focal, 1])
        stretches = np.linalg.svd(np.linalg.inv(lens) @ np.stack(warps) @ lens, compute_uv=False)
        return float(np.log(stretches[:, 0] / stretches[:, 2]).sum())

    return float(min(2 * middle[0] * FOCAL_LENGTHS, key=strain))
