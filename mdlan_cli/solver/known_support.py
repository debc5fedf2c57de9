"""The rank for a stack whose outliers come as regions.

Y is described as a support, the entries inside it as outliers, and the rest as atoms and noise. An atom
saves nothing inside the support, so the rank rises only for what lies outside: light, and not people.
"""

import cv2
import numpy as np

from .api import factorize
from .codes.support import with_outliers
from .problem import Problem
from .result import Factors, History


def factorize_outside(
    frames: np.ndarray, support: np.ndarray, method: str, rank: int | None, history: History
) -> Factors:
    """`support` has one flag a pixel and frame. The channels are stacked, so they share one right factor."""
    observed = None
    if support.any():
        visible = np.logical_not(support).reshape(len(frames), -1).view(np.uint8)
        observed = cv2.merge([visible] * (frames.size // support.size)).view(bool).reshape(len(frames), -1).T
    problem = Problem.of(frames.reshape(len(frames), -1).T, observed, frames.shape[1:])
    factors = factorize(problem, method, rank, history)
    return factors if observed is None or method != "mdlan" else with_outliers(factors, problem, observed)
