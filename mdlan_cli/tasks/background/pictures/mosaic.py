"""The plate of a few photographs at full size: at each place, the mean of those that agree.

The plate's cells choose among large things, which needs no majority. The photographs that show the same
large things then *vote* on what is too small for a cell, such as a distant person.
"""

from collections.abc import Iterable

import cv2
import numpy as np

from ....imaging import (
    channel_mean,
    dilated,
    edges,
    eroded,
    factor_for,
    in_type,
    mean_over,
    resized,
    seen_quantile,
    stretched_rows,
)
from ....parallel import each, row_blocks
from ....solver.problem import quantile
from ....solver.regions import LEAST_NOISE, Levels, Plate
from ...registration.warps import enlarging, warped
from .full_size import Placed

# The vote is taken at no more than about this size.
VOTE_PIXELS = 2_000_000
# Small things are narrower than half of this many cells.
WINDOW_CELLS = 3
# Pictures agree within this many times their usual distance,
AGREEMENT = 3
# and for a vote also within this share of their contrast, since edges slip and the light drifts.
CONTRAST_SLACK = 0.25
# Over this share of the photographs overrule the plate whatever they show.
CLEAR_MAJORITY = 0.6


def mosaic(
    plate: Plate,
    canvas: list[np.ndarray],
    seen: np.ndarray,
    frames: list[Placed],
    levels: Levels,
    view: np.ndarray | None,
) -> np.ndarray:
    """As a frame whose pose is `view` would show it. `canvas` has the frames that the plate was made from."""
    picture, small = np.empty_like(frames[0].full), frames[0].small.shape
    factor = factor_for(picture.shape, VOTE_PIXELS)

    def in_view(plane: np.ndarray) -> np.ndarray:
        if view is None:
            return plane
        return warped(plane, enlarging(seen.shape[1:], plane.shape) @ np.linalg.inv(view), size=small)

    shares = {index: in_view(plate.share(index)) for index in plate.sources}
    scene = np.atleast_3d(plate.picture(canvas))
    radius = max(round(WINDOW_CELLS * len(scene) / len(plate.labels) / 2), 1)
    relit = (plate.relit(index, np.atleast_3d(frame)) for index, frame in enumerate(canvas))
    voters = [in_view(mask.astype(np.float32)) for mask in _voters(scene, relit, seen, radius)]
    surroundings = in_view(_mostly(scene, radius).astype(np.float32))

    def fill(rows: slice) -> None:
        bands = [
            plate.relit(index, np.atleast_3d(levels.read(frame.band(rows, picture.shape[1], view))))
            for index, frame in enumerate(frames)
        ]
        pieced = np.zeros_like(bands[0])
        for index, share in shares.items():
            pieced += stretched_rows(share, rows, picture.shape)[..., None] * bands[index]
        size = -(-len(pieced) // factor), -(-picture.shape[1] // factor)
        around, *votes = (
            resized(stretched_rows(plane, rows, picture.shape), *size) for plane in [surroundings, *voters]
        )
        shrunk = np.stack([resized(band, *size) for band in [*bands, pieced]])
        # Where none votes, the piece stands.
        total = pieced.copy()
        for band, weights in zip(bands, _weights(shrunk, np.stack(votes) > 0.5, around), strict=True):
            total += resized(weights, *band.shape[:2])[..., None] * (band - pieced)
        picture[rows] = in_type(levels.stored(total), picture.dtype).reshape(picture[rows].shape)

    each(fill, row_blocks(len(picture), picture[0].size))
    return picture


def _mostly(picture: np.ndarray, radius: int) -> np.ndarray:
    """In whole levels, and without its small things."""
    return cv2.medianBlur(in_type(picture, np.dtype(np.uint8)), 2 * radius + 1).reshape(picture.shape)


def _voters(scene: np.ndarray, frames: Iterable[np.ndarray], seen: np.ndarray, radius: int) -> np.ndarray:
    """(frames, rows, columns): where each shows the plate's `scene`, but for small things."""
    distances = np.stack([_mostly(channel_mean(np.abs(frame - scene)), radius) for frame in frames])
    # The nearest frame is the plate's own.
    nearest_other = np.sort(np.where(seen, distances, 255)[:, ::4, ::4], axis=0)[1]
    usual = quantile(nearest_other.astype(np.float32), 0.3) + LEAST_NOISE
    tolerance = AGREEMENT * usual + CONTRAST_SLACK * _mostly(channel_mean(edges(scene)), radius)
    # What is narrower than the window is left to the vote. A large thing gets a margin, for its limbs.
    return seen & ~np.stack([dilated(eroded(mask, radius), 3 * radius) for mask in distances > tolerance])


def _weights(bands: np.ndarray, votes: np.ndarray, surroundings: np.ndarray) -> np.ndarray:
    """Each voter's share, by its nearness to their median or to the last band, the plate's own piece."""

    def apart(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return mean_over(channel_mean(np.abs(one - other)), 3)

    *frames, piece = bands
    median = seen_quantile(bands, np.concatenate([votes, [votes.sum(axis=0) % 2 == 0]])[..., None], 0.5)[0]
    from_median = np.stack([apart(frame, median) for frame in frames])
    differing = from_median[votes & (from_median > LEAST_NOISE / 4)]
    tolerance = AGREEMENT * (quantile(differing, 0.5) if len(differing) else 0) + LEAST_NOISE

    def shares(distances: np.ndarray) -> np.ndarray:
        weights = votes / (1 + np.square(np.square(distances / np.float32(tolerance))))
        return weights / (weights.sum(axis=0) + np.float32(1e-20))

    # A bare majority may be several people who overlap, and wins only if it stands out less than the piece.
    is_clear = (votes & (from_median < tolerance)).sum(axis=0) > CLEAR_MAJORITY * len(frames)
    wins = is_clear | (apart(median, surroundings) < apart(piece, surroundings))
    say = mean_over(wins.astype(np.float32), 3)
    return say * shares(from_median) + (1 - say) * shares(np.stack([apart(frame, piece) for frame in frames]))
