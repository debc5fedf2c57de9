"""A clean plate: the scene with nobody in it, each region taken whole from one frame.

No majority is needed. The scene is the look that keeps coming back, that other frames are cheapest to
code from, and that has no outline of its own where frames begin to differ. Seams run where frames agree.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ...parallel import each
from ...solver.labelling import shortest_labels
from ...solver.problem import quantile
from ..stacks import (
    channel_mean,
    edges,
    resized,
    resized_mask,
    seen_quantile,
    size_within,
    spread,
    wholly_seen,
)
from .change import BLACK_OFFSET
from .relighting import OTHER_LIGHT, in_light_of, light_between

CANDIDATES = 32
# Frames are compared in so many cells, each of this side in pixels.
CELLS, CELL = 3000, 3
# Cells match within the noise plus this share of their contrast, and not at all at this multiple of that.
EDGE_SLACK, MISMATCH = 0.05, 5
# Someone who pauses is alike from frame to frame, so a match saves this much less if the last frame had it.
REPEAT = 0.97
# Flat cells match by chance, so a match counts by its contrast, in this many noise deviations.
CONTRAST = 3
# In matches: what a frame saves on itself, and on a flat cell.
OWN_SAVING, FLAT_SAVING = 0.5, 0.02
# Among fewer frames than this, one match may be someone who waited, so it must count for less.
FEW_FRAMES = 20
# Against the logarithm of the savings: the weights of an outline and of a seam.
OUTLINE_WEIGHT, SEAM_WEIGHT = 3.6, 1.4
UNSEEN_COST = 50
# An outline lies where the distance, in those tolerances, climbs between these. Shade stays below them.
OUTLINE_DISTANCES = (2.5, 15)
# In cells: frames that agree over less do so by chance.
CHANCE_WIDTH = 5
# In cells.
FEATHER = 0.5


@dataclass(frozen=True)
class Plate:
    """`labels` gives the frame that each cell comes from; `gains` is each such frame's light, by channel."""

    labels: np.ndarray
    gains: dict[int, np.ndarray]

    @classmethod
    def of(cls, frames: list[np.ndarray], seen: np.ndarray, cells: int = CELLS) -> Self:
        """`frames` are in levels and in order, and `seen` says where each has data."""
        grid = size_within(frames[0].shape, cells)
        pictures = np.stack(
            [np.atleast_3d(resized(frame, grid[0] * CELL, grid[1] * CELL)) for frame in frames]
        )
        shown = wholly_seen(seen, *grid)
        gains = _gains(pictures[:, 1::CELL, 1::CELL], shown)
        for picture, gain in zip(pictures, gains, strict=True):
            picture[:] = _relit(picture, gain)
        labels = shortest_labels(*_costs(pictures, shown), rounds=1 + (cells > CELLS))
        return cls(
            labels, {index: gains[index] for index in np.flatnonzero(np.bincount(labels.ravel())).tolist()}
        )

    def share(self, index: int) -> np.ndarray:
        """From 0 to 1 in each cell: how much of the plate is this frame."""
        return cv2.GaussianBlur((self.labels == index).astype(np.float32), (3, 3), FEATHER)

    def relit(self, index: int, frame: np.ndarray) -> np.ndarray:
        """The frame in the plate's light."""
        return _relit(frame, self.gains[index])

    def picture(self, frames: list[np.ndarray]) -> np.ndarray:
        """From the same frames, at any size."""
        plate = np.zeros_like(np.atleast_3d(frames[0]))
        for index in self.gains:
            share = resized(self.share(index), *plate.shape[:2])
            plate += share[..., None] * self.relit(index, np.atleast_3d(frames[index]))
        return plate.reshape(frames[0].shape)


def candidates_among(frames: np.ndarray, seen: np.ndarray) -> tuple[list[int], list[np.ndarray]]:
    """The frames to make a clip's plate from, and small copies of them in one light."""
    size = size_within(frames.shape[1:], CELLS * CELL**2)

    def copies(chosen: list[int]) -> list[np.ndarray]:
        return [resized(frames[index], *size) for index in chosen]

    # Where each frame shows only part of a canvas, more are needed for as many views of a place.
    part = max(float(seen[:, ::CELL, ::CELL].mean()), 0.5)
    chosen = spread(len(frames), min(round((CANDIDATES // 2 + 1) / part), CANDIDATES))
    small, shown = np.stack(copies(chosen)), np.stack([resized_mask(seen[index], *size) for index in chosen])
    usual = seen_quantile(small, shown if small.ndim == 3 else shown[..., None], 0.5)[0]
    # Where few frames are like the median, it is a blend of a crowd, and the scene is rarely in view.
    alike = [_apart(usual, *pair) < OTHER_LIGHT / 2 for pair in zip(small, shown, strict=True)]
    if np.mean(alike) < 1 / 3:
        return (chosen := spread(len(frames), CANDIDATES)), copies(chosen)
    return chosen, [in_light_of(usual, frame, mask) for frame, mask in zip(small, shown, strict=True)]


def _apart(one: np.ndarray, other: np.ndarray, seen: np.ndarray) -> float:
    """Channel by channel, since a crowd may be as bright as its scene."""
    planes = zip(cv2.split(one), cv2.split(other), strict=True)
    return float(np.mean([light_between(*pair, seen) for pair in planes]))


def _relit(picture: np.ndarray, gain: np.ndarray) -> np.ndarray:
    return (picture + BLACK_OFFSET) / gain - BLACK_OFFSET


def _gains(probes: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """(frames, channels): the commonest ratio of each frame to the median of all."""
    logs = np.log(np.maximum(probes.reshape(len(probes), -1, probes.shape[3]), 0) + BLACK_OFFSET)
    shown, gains = shown.reshape(len(probes), -1, 1), np.zeros((len(probes), 1, probes.shape[3]), np.float32)
    middle = np.maximum(shown.sum(axis=0, keepdims=True) - 1, 0) // 2
    for widths in ((0.5, 0.2, 0.1), (0.05, 0.03)):
        median = np.take_along_axis(np.sort(np.where(shown, logs - gains, 1e3), axis=0), middle, axis=0)
        for width in widths:
            errors = np.einsum("kpc,kpc->kp", *[logs - median - gains] * 2)[..., None] / logs.shape[2]
            weights = (shown / np.square(1 + errors / width**2)).swapaxes(1, 2)
            gains = weights @ (logs - median) / (weights.sum(axis=2, keepdims=True) + 1e-9)
    return np.exp(gains[:, 0] - np.sort(gains[:, 0], axis=0)[len(gains) // 2]).astype(np.float32)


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
    noise = 0.3 + (quantile(nearest[nearest < np.inf], 0.3) if nearest.min() < np.inf else 0)
    tolerance, sharpness = noise + EDGE_SLACK * contrast, np.log(contrast + 2 * noise)
    worth = np.log1p(contrast / (CONTRAST * noise)) + FLAT_SAVING
    own_saving = OWN_SAVING * max(FEW_FRAMES / count, 1)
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
        matches -= REPEAT * np.minimum(matches, repeated)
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
    closed = cv2.dilate(known, np.ones((CHANCE_WIDTH,) * 2, np.uint8))
    least = np.moveaxis(
        cv2.erode(closed, np.ones((CHANCE_WIDTH + 2,) * 2, np.uint8)).reshape(known.shape), 2, 0
    )
    borders = np.maximum(apart - least / np.float32(255) - 0.2, 0) * compared
    excess = np.einsum("bij,bij->ij", borders, sharper) / (borders.sum(axis=0) + 1)
    return excess * np.minimum(2 * borders.max(axis=0), 1)
