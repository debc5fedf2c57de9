"""Masks from a method's own E, with nothing added: how the paper's Table II compares methods."""

import warnings
from dataclasses import dataclass

import numpy as np

from ..parallel import row_blocks
from ..solver.api import decompose
from ..solver.decomposition import Decomposition
from ..solver.result import Callback

BINS = 1024
# Otsu's threshold suits two classes of one width. Objects vary far more than noise, so it cuts into them.
OTSU_SHARE = 0.5


@dataclass(frozen=True)
class PlainSeparation:
    """`threshold` is in the frames' units, and `shape` is a frame's."""

    result: Decomposition
    threshold: float
    shape: tuple[int, ...]

    def low_rank(self, index: int) -> np.ndarray:
        return np.ascontiguousarray(self.result.low_rank[:, index]).reshape(self.shape)

    def sparse(self, index: int) -> np.ndarray:
        return np.ascontiguousarray(self.result.sparse[:, index]).reshape(self.shape)

    def mask(self, index: int) -> np.ndarray:
        return np.abs(self.sparse(index)).reshape(*self.shape[:2], -1).max(axis=2) > self.threshold

    def background(self) -> np.ndarray:
        """The mean of the low-rank frames."""
        return (self.result.left @ self.result.right.mean(axis=0)).reshape(self.shape)


def separate_plainly(
    frames: np.ndarray, method: str, rank: int | None, callback: Callback | None = None
) -> PlainSeparation:
    """`frames` is a stack. A pixel's size is its largest |E| among the channels."""
    count, *shape = frames.shape
    matrix = frames.reshape(count, -1).T
    with warnings.catch_warnings():
        # Most methods put the noise in E, and the threshold below is there to take it out.
        warnings.filterwarnings("ignore", "Most entries")
        result = decompose(matrix, method=method, rank=rank, frame_shape=shape, callback=callback)
    pixels = result.sparse.reshape(shape[0] * shape[1], -1, count)
    top = max(float(pixels.max()), -float(pixels.min()))
    counts = np.zeros(BINS)
    for rows in row_blocks(len(pixels), pixels[0].size) if top else ():
        counts += np.histogram(np.abs(pixels[rows]).max(axis=1), BINS, (0, top))[0]
    return PlainSeparation(result, OTSU_SHARE * otsu_split(counts) * top / BINS, tuple(shape))


def otsu_split(counts: np.ndarray) -> int:
    """How many of a histogram's bins make the lower of the two classes that differ most."""
    below, moment = np.cumsum(counts), np.cumsum(counts * np.arange(len(counts)))
    between = (moment[-1] * below - moment * below[-1]) ** 2 / np.maximum(below * (below[-1] - below), 1)
    # Across a gap all splits are alike, and the middle one is the safest.
    best = np.flatnonzero(between == between.max())
    return int(best[0] + best[-1]) // 2 + 1
