"""`bsgfl`: background subtraction by the generalised fused lasso (Xin, Tian, Wang and Gao)."""

import math
from functools import partial

import numpy as np

from ...parallel import row_blocks
from ..problem import CACHED_ENTRIES, Problem
from ..result import Factors, History
from . import alm
from .data import Data
from .operators import shrunk_spectrum

FUSION = 0.3
# Neighbours that differ by more than about this share of white lie across an edge, and are not tied.
EDGE = 0.05
ROUNDS = 10


def solve(problem: Problem, rank: int | None, history: History) -> Factors:
    """Minimise |X|_* + lambda (|E|_1 + FUSION sum of w |e_i - e_j| over neighbours) subject to Y = X + E."""
    data = Data.of(problem)
    smoother = _Smoother(data, problem.frame_shape or problem.shape[:1])

    def fuse_and_shrink(matrix: np.ndarray, threshold: float) -> np.ndarray:
        return data.shrunk(smoother.smoothed(matrix, FUSION * threshold), threshold)

    # Ties make noise dearer in E. Unless lambda falls to match, the noise goes into X, at full rank.
    weight = alm.standard_weight(data) / (1 + FUSION * smoother.ties_per_entry())
    return alm.split(data, weight, partial(shrunk_spectrum, most=rank), fuse_and_shrink, history).answer(data)


class _Smoother:
    """Weighted total-variation denoising of each column as a picture, by projected gradients on the dual."""

    def __init__(self, data: Data, shape: tuple[int, ...]) -> None:
        self.shape = shape
        whole = (slice(None),)
        self.neighbours = [
            (whole * axis + (slice(1, None),), whole * axis + (slice(-1),))
            for axis in range(1, min(len(shape), 2) + 1)
        ]
        pictures = self._pictures(data.values) / (EDGE * data.white)
        self.ties = [
            np.exp(-0.5 * (pictures[ahead] - pictures[behind]) ** 2) for ahead, behind in self.neighbours
        ]
        if data.present is not None:
            present = self._pictures(data.present)
            for tie, (ahead, behind) in zip(self.ties, self.neighbours, strict=True):
                tie *= present[ahead] * present[behind]
        # In units of the threshold, so that each call starts from the last one's answer.
        self.flows = [np.zeros_like(tie) for tie in self.ties]

    def ties_per_entry(self) -> float:
        return sum(float(tie.sum()) for tie in self.ties) / (len(self.ties[0]) * math.prod(self.shape))

    def _pictures(self, matrix: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(matrix.T).reshape(-1, *self.shape)

    def smoothed(self, matrix: np.ndarray, threshold: float) -> np.ndarray:
        pictures = self._pictures(matrix) / threshold
        for frames in row_blocks(len(pictures), len(matrix), CACHED_ENTRIES):
            self._smooth(pictures[frames], frames)
        return np.multiply(pictures.reshape(len(pictures), -1).T, threshold, out=matrix)

    def _smooth(self, pictures: np.ndarray, frames: slice) -> None:
        edges = [
            (pictures[ahead], pictures[behind], flow[frames], -tie[frames], tie[frames])
            for (ahead, behind), flow, tie in zip(self.neighbours, self.flows, self.ties, strict=True)
        ]
        for ahead, behind, flow, _, _ in edges:
            ahead -= flow
            behind += flow
        for _ in range(ROUNDS):
            # One direction at a time, which allows twice the step of both at once.
            for ahead, behind, flow, least, most in edges:
                moved = np.minimum(np.maximum(flow + (ahead - behind) / 4, least), most) - flow
                flow += moved
                ahead -= moved
                behind += moved
