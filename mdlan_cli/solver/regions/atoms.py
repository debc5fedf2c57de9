"""The atoms and the rank, once the support is known.

An atom saves nothing inside the support, so the rank rises only for what lies outside: light, and not people.
"""

from dataclasses import replace

import cv2
import numpy as np

from ...imaging import resized_mask
from ..methods import factorize
from ..problem import Problem
from ..result import Factors, History
from .code import region_entry_length, support_length


def left_out_of_fit(support: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The support and the gaps, at the size of `seen`. A pixel that is always covered keeps its frames."""
    left_out = seen <= np.stack([resized_mask(mask, *seen.shape[1:]) for mask in support])
    always = left_out.all(axis=0)
    left_out[:, always] = ~seen[:, always]
    return left_out


def factorize_outside(
    frames: np.ndarray, left_out: np.ndarray, method: str, rank: int | None, history: History
) -> Factors:
    """`left_out` has one flag a pixel and frame. The channels are stacked, so they share one right factor."""
    observed = None
    if left_out.any():
        visible = np.logical_not(left_out).reshape(len(frames), -1).view(np.uint8)
        observed = cv2.merge([visible] * (frames.size // left_out.size)).view(bool).reshape(len(frames), -1).T
    problem = Problem.of(frames.reshape(len(frames), -1).T, observed, frames.shape[1:])
    return factorize(problem, method, rank, history)


def with_whole_lengths(
    factors: Factors,
    frames: np.ndarray,
    seen: np.ndarray,
    left_out: np.ndarray,
    support: np.ndarray,
    step: float,
) -> Factors:
    """The default solver's factors, with code lengths that count the support and the entries inside it too.

    `support` is the one that was searched for, at its own size, and `step` the frames' precision.
    """
    inside, seen_pixels = left_out & seen, np.count_nonzero(seen)
    share = np.count_nonzero(inside) / seen_pixels
    regions = share * region_entry_length(frames, factors.left.T, factors.right, inside, step)
    regions += support_length(support) / (seen_pixels * frames.size / seen.size)
    lengths = {rank: float((1 - share) * nats + regions) for rank, nats in factors.code_lengths.items()}
    return replace(factors, code_lengths=lengths)
