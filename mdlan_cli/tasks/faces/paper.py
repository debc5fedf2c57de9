"""The paper's experiment: its noise, its score, and a solver run on the pictures pixel by pixel."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...solver.methods import factorize
from ...solver.problem import Problem
from ...solver.result import Factors, History
from .face_set import FaceSet, as_matrix


def with_salt_and_pepper(
    pictures: Sequence[np.ndarray], density: float, white: float, seed: int
) -> list[np.ndarray]:
    """Copies in which each pixel, with a chance of `density`, is 0 or `white`, either as likely."""
    rng, noisy = np.random.default_rng(seed), [picture.copy() for picture in pictures]
    for picture in noisy:
        draws = rng.random(picture.shape[:2], np.float32)
        picture[draws < density] = white
        picture[draws < density / 2] = 0
    return noisy


def psnr(pairs: Iterable[tuple[np.ndarray, np.ndarray]], white: float) -> float | None:
    """In decibels, from the mean squared error over all the pairs. None if they are identical."""
    error = np.mean(
        [np.mean((np.subtract(one, other, dtype=np.float64) / white) ** 2) for one, other in pairs]
    )
    return float(-10 * np.log10(error)) if error else None


def pixel_by_pixel(face_set: FaceSet, method: str, rank: int | None, history: History) -> Factors:
    """The method's own answer in stored values, with no help but that specks are missing."""
    stack = np.stack(face_set.pictures)
    observed = ~np.stack(face_set.specks) & np.stack(face_set.covered)[..., None]
    problem = Problem.of(as_matrix(stack), None if observed.all() else as_matrix(observed), stack.shape[1:])
    return factorize(problem, method, rank, history)
