"""Judging a warp by the pictures themselves: tracked corners may all lie on one passing lorry."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ...imaging import resized, shrunk
from .matching import FLAT
from .warps import in_view, translation, warped

# In pixels: the side of a cell that is compared.
CELL = 16
# The side of the square whose mean light is taken away.
LIGHT = 21
# In pixels. Finer detail is mostly noise and compression.
SMOOTHING = 1.0
# Contrast is evened out, but a flat area is raised only as if it had this share of the picture's.
LEAST_CONTRAST = 0.3
# Cells match from this correlation on.
MATCH = 0.5
# A warp improves or spoils a cell if it changes the correlation by this much.
CLEARLY = 0.12
# Leaves can sway as one. So a warp must improve this many times more cells than it spoils,
LEAST_GAIN = 2.5
# and this share of all cells.
LEAST_IMPROVED = 0.08
# On a blank scene, one object is all that there is to match. A scene spans this share of the picture.
WIDE = 0.7


def detail_of(grey: np.ndarray) -> np.ndarray:
    """An 8-bit picture to match, from a float32 one, whatever its offset, gain and lighting."""
    detail = cv2.GaussianBlur(grey, (5, 5), SMOOTHING) - cv2.blur(grey, (LIGHT, LIGHT))
    contrast = cv2.blur(np.abs(detail), (LIGHT, LIGHT))
    detail /= contrast + (LEAST_CONTRAST * contrast.mean() + 1e-20)
    return cv2.addWeighted(detail, 45, detail, 0, FLAT, dtype=cv2.CV_8U)


@dataclass(frozen=True)
class Correlation:
    """For each cell of the fixed picture: its correlation with the other, and whether the other shows it."""

    correlation: np.ndarray
    shown: np.ndarray

    @classmethod
    def of(cls, fixed: np.ndarray, moving: np.ndarray, warp: np.ndarray | None = None) -> Self:
        """A cell must match in both directions, or a horizon would match itself after any pan."""
        grid = max(fixed.shape[0] // CELL, 1), max(fixed.shape[1] // CELL, 1)
        near = moving if warp is None else warped(moving, warp, size=fixed.shape)

        halves = [shrunk(picture[: grid[0] * CELL, : grid[1] * CELL], 2) for picture in (fixed, near)]

        def cells(picture: np.ndarray) -> np.ndarray:
            return resized(picture, *grid)

        def along(across: int) -> np.ndarray:
            one, other = (cv2.Sobel(each, cv2.CV_32F, across, 1 - across) for each in halves)
            return 2 * cells(one * other) / (cells(one * one + other * other) + 1)

        shown = np.ones(grid, bool)
        if warp is not None:
            shown = in_view(
                moving.shape, warp @ translation(CELL / 2, CELL / 2) @ np.diag([CELL, CELL, 1]), grid
            )
        return cls(np.minimum(along(0), along(1)) * shown, shown)

    @property
    def share(self) -> float:
        """Of all the cells, those that match."""
        return float(np.mean(self.correlation > MATCH))

    def beats(self, other: "Correlation") -> bool:
        lead = self.correlation - other.correlation
        better = (lead > CLEARLY) & (self.correlation > MATCH)
        worse = (lead < -CLEARLY) & (other.correlation > MATCH)
        if better.sum() <= max(LEAST_GAIN * worse.sum(), LEAST_IMPROVED * lead.size):
            return False
        across, down = (np.mean((self.correlation > MATCH).any(axis=axis)) for axis in (0, 1))
        return bool(across > WIDE or (down > WIDE and across > WIDE / 2))
