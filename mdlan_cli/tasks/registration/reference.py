"""Registering pictures to one reference: the cheap way first, then wider searches, then a fallback."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .fitting import MATCH_ERROR, MIN_MATCHES, Limits, fit_warp
from .matching import find_corners, shift_by_phase, track, warp_by_features
from .warps import largest_shift, moved_points

# In pixels: a shift that is not worth a resampling.
NEGLIGIBLE_SHIFT = 0.3
# This share of the corners must agree with a warp,
LEAST_AGREEMENT = 0.15
# and this share makes a wider search needless.
SURE_AGREEMENT = 0.6


@dataclass(frozen=True)
class Registration:
    """`agreement` is the share of corners that bear `warp` out. `fallback` says what was assumed instead."""

    warp: np.ndarray
    agreement: float
    fallback: str = ""


@dataclass(frozen=True)
class Reference:
    """An 8-bit grey picture, and the corners that are looked for in others, in patches of side `window`."""

    picture: np.ndarray
    corners: np.ndarray
    window: int
    limits: Limits

    @classmethod
    def of(cls, picture: np.ndarray, limits: Limits, corners: int, window: int) -> Self:
        return cls(picture, find_corners(picture, corners), window, limits)

    def without_movers(self, other: np.ndarray, warp: np.ndarray) -> Self:
        """Without the corners that do not lie in another picture where this known warp puts them."""
        points, found = track(self.picture, other, self.corners, warp, self.window)
        expected = moved_points(warp, points)
        in_view = (
            (expected > self.window / 2) & (expected < np.subtract(other.shape[::-1], self.window / 2))
        ).all(axis=1)
        steady = points[~in_view | (np.hypot(*(found - expected).T) < MATCH_ERROR)]
        return replace(self, corners=steady) if len(steady) > 2 * MIN_MATCHES else self

    def refine(self, moving: np.ndarray, start: np.ndarray | None = None, free: bool = False) -> Registration:
        """The warp to a fraction of a pixel, from one that is within a few patches of it."""
        points, found = track(self.picture, moving, self.corners, start, self.window)
        # Unless it is `free`, the warp keeps the start's perspective as far as the matches allow.
        base = np.eye(3) if free or start is None else start
        found = moved_points(np.linalg.inv(base), found).astype(np.float32)
        if fitted := fit_warp(points, found, self.picture.shape, self.limits, free):
            return Registration(base @ fitted[0], fitted[1] / len(self.corners))
        return Registration(np.eye(3) if start is None else start, 0.0)

    def register(self, moving: np.ndarray) -> Registration:
        size, shift = self.picture.shape, shift_by_phase(self.picture, moving)
        best = self.refine(moving, shift, free=True)
        if best.agreement < SURE_AGREEMENT and (start := warp_by_features(self.picture, moving)) is not None:
            best = max(best, self.refine(moving, start, free=True), key=lambda found: found.agreement)
        if best.agreement > LEAST_AGREEMENT:
            moved = largest_shift(best.warp, size) > NEGLIGIBLE_SHIFT
            return best if moved else Registration(np.eye(3), best.agreement)
        if shift is not None and self.limits.allow(shift, size):
            return Registration(shift if largest_shift(shift, size) > 1 else np.eye(3), 0.0, "a plain shift")
        return Registration(np.eye(3), 0.0, "no movement")
