"""A clean plate: the scene with nobody in it, each region taken whole from one frame.

No majority is needed. The scene is the look that keeps coming back, that other frames are cheapest to
code from, and that has no outline of its own where frames begin to differ. Seams run where frames agree.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ...imaging import channel_mean, edges, resized, seen_quantile, size_within, wholly_seen
from ...parallel import each
from ..labelling import shortest_labels
from ..problem import quantile
from .gains import gains_against, times_gain
from .levels import TYPICAL_QUANTILE

# A clip's plate is chosen from this many of its frames.
PLATE_FRAMES = 15
# In levels: two views of one thing differ by at least this, which is about their rounding.
LEAST_DISTANCE = 0.3
# Frames are compared in this many cells.
PLATE_CELLS = 3000
# Each cell is first shrunk to this side.
CELL_PX = 3
# Two cells match within a tolerance: the noise, plus this share of their contrast for edges that slip.
EDGE_SLACK = 0.05
# In tolerances: the distance at which they do not match at all.
MISMATCH = 5
# Someone who pauses is alike from frame to frame, so this share of a match is void if the last frame had it.
REPEAT_DISCOUNT = 0.97
# Flat cells match by chance, so a match counts by the cells' contrast, in this many noise deviations.
CONTRAST_DEVIATIONS = 3
# In matches: what even a flat cell is worth.
FLAT_WORTH = 0.02
# A frame matches itself by half. Among fewer frames than this, one match may be someone who waited, so
# that half is raised in proportion.
FEW_FRAMES = 20
# The cost of an outline, against the logarithm of a cell's matches.
OUTLINE_WEIGHT = 3.6
# The cost of a seam, on the same scale.
SEAM_WEIGHT = 1.4
# The cost of a cell that a frame does not show.
UNSEEN_COST = 50
# The cost of one that seems to move. A glimpse of the scene beside a mover seems so too.
MOVING_COST = 3
# In tolerances: an outline lies where the distance climbs between these. Shade stays below them.
OUTLINE_DISTANCES = (2.5, 15)
# Frames that agree over fewer cells than this do so by chance.
CHANCE_CELLS = 5


@dataclass(frozen=True)
class Plate:
    """`labels` gives the frame that each cell comes from; `gains` is each frame's light, by channel."""

    labels: np.ndarray
    gains: np.ndarray

    @classmethod
    def of(
        cls,
        frames: list[np.ndarray],
        seen: np.ndarray,
        cells: int = PLATE_CELLS,
        at_rest: np.ndarray | None = None,
    ) -> Self:
        """`frames` are in levels and in order, and `seen` says where each has data.

        Of the parts that are seen, those known to be `at_rest` are preferred.

        This is a photomontage by graph cuts, as in Agarwala and others (2004).
        """
        grid = size_within(frames[0].shape, cells)
        pictures = np.stack(
            [np.atleast_3d(resized(frame, grid[0] * CELL_PX, grid[1] * CELL_PX)) for frame in frames]
        )
        shown = wholly_seen(seen, *grid)
        gains = _gains(pictures[:, 1::CELL_PX, 1::CELL_PX], shown)
        for picture, gain in zip(pictures, gains, strict=True):
            picture[:] = times_gain(picture, 1 / gain)
        costs, seams = _costs(pictures, shown)
        if at_rest is not None:
            costs += np.float32(MOVING_COST) * ~wholly_seen(at_rest, *grid)
        labels = shortest_labels(costs, seams, rounds=1 + (cells > PLATE_CELLS))
        return cls(labels, gains)

    @property
    def sources(self) -> list[int]:
        """The frames that some cell comes from."""
        return np.flatnonzero(np.bincount(self.labels.ravel())).tolist()

    def share(self, index: int) -> np.ndarray:
        """From 0 to 1 in each cell: how much of the plate is this frame."""
        return cv2.GaussianBlur((self.labels == index).astype(np.float32), (3, 3), 0.5)

    def relit(self, index: int, frame: np.ndarray) -> np.ndarray:
        """The frame in the plate's light."""
        return times_gain(frame, 1 / self.gains[index])

    def picture(self, frames: list[np.ndarray]) -> np.ndarray:
        """From the same frames, at any size."""
        plate = np.zeros_like(np.atleast_3d(frames[0]))
        for index in self.sources:
            share = resized(self.share(index), *plate.shape[:2])
            plate += share[..., None] * self.relit(index, np.atleast_3d(frames[index]))
        return plate.reshape(frames[0].shape)


def _gains(frames: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """(frames, channels), against the frames' median, which is taken again once they are equally bright."""
    gains = np.ones((len(frames), frames.shape[3]), np.float32)
    for _ in range(2):
        median = seen_quantile(times_gain(frames, 1 / gains[:, None, None]), seen[..., None], 0.5)[0]
        gains = gains_against(median, frames, seen)
    return gains / np.sort(gains, axis=0)[len(gains) // 2]


def _costs(pictures: np.ndarray, shown: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What each frame costs in each cell, and what a seam between two frames does."""
    count, grid = len(shown), shown.shape[1:]
    contrast = np.stack([resized(channel_mean(edges(picture)), *grid) for picture in pictures])
    distances = np.zeros((count, count, *grid), np.float32)

    def compare(one: int) -> None:
        if one:
            apart = np.abs(pictures[:one] - pictures[one]).reshape(-1, *pictures.shape[2:])
            cells = channel_mean(resized(apart, one * grid[0], grid[1])).reshape(one, *grid)
            distances[one, :one] = distances[:one, one] = cells

    each(compare, range(count))
    compared = shown[:, None] & shown & ~np.eye(count, dtype=bool)[..., None, None]
    nearest = np.where(compared[::3], distances[::3], np.inf).min(axis=1)
    known = nearest[nearest < np.inf]
    noise = LEAST_DISTANCE + (quantile(known, TYPICAL_QUANTILE) if len(known) else 0)
    tolerance, sharpness = noise + EDGE_SLACK * contrast, np.log(contrast + 2 * noise)
    worth = np.log1p(contrast / (CONTRAST_DEVIATIONS * noise)) + FLAT_WORTH
    own_saving = max(FEW_FRAMES / count, 1) / 2
    later, earlier = range(1, count), range(count - 1)
    repeated = np.zeros_like(contrast)
    repeated[1:] = _matches(
        distances[later, earlier] / np.minimum(tolerance[1:], tolerance[:-1]), compared[later, earlier]
    )

    def cost(one: int) -> np.ndarray:
        """This also turns the frame's distances into seams, in place."""
        apart = distances[one] / np.minimum(tolerance[one], tolerance)
        distances[one] = SEAM_WEIGHT * np.log(np.maximum(apart + 1, 2) / 2) * compared[one]
        matches = _matches(apart, compared[one])
        matches -= REPEAT_DISCOUNT * np.minimum(matches, repeated)
        savings = own_saving + np.einsum("bij,bij->ij", matches, np.minimum(worth[one], worth))
        outline = _outline(_ramp(apart, *OUTLINE_DISTANCES), compared[one], sharpness[one] - sharpness)
        return np.where(shown[one], OUTLINE_WEIGHT * outline - np.log(savings), np.float32(UNSEEN_COST))

    return np.stack(each(cost, range(count))), distances


def _matches(distances: np.ndarray, compared: np.ndarray) -> np.ndarray:
    return (1 - _ramp(distances, 1, MISMATCH)) * compared


def _ramp(distances: np.ndarray, low: float, high: float) -> np.ndarray:
    """From 0 at `low` to 1 at `high`, by the logarithm."""
    return np.log(np.clip(distances * np.float32(1 / low), 1, high / low)) * np.float32(
        1 / np.log(high / low)
    )


def _outline(apart: np.ndarray, compared: np.ndarray, sharper: np.ndarray) -> np.ndarray:
    """Where two frames begin to differ, the one with the edge is in front: by how much this one is."""
    # As channels, all the comparisons are filtered at once.
    known = np.ascontiguousarray(np.moveaxis(np.maximum(apart, ~compared) * 255, 0, 2), np.uint8)
    closed = cv2.dilate(known, np.ones((CHANCE_CELLS,) * 2, np.uint8))
    least = np.moveaxis(
        cv2.erode(closed, np.ones((CHANCE_CELLS + 2,) * 2, np.uint8)).reshape(known.shape), 2, 0
    )
    borders = np.maximum(apart - least / np.float32(255) - 0.2, 0) * compared
    excess = np.einsum("bij,bij->ij", borders, sharper) / (borders.sum(axis=0) + 1)
    return excess * np.minimum(2 * borders.max(axis=0), 1)
