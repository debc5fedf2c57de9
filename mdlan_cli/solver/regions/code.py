"""The code for outliers that come as regions. Lengths are in nats: minus the logarithm of a probability."""

import math
from functools import reduce

import numpy as np

from ...imaging import at_most, spread
from .levels import PROBED_FRAMES

# A residual is Gaussian. Within a region, its variance is this many times the noise's.
REGION_VARIANCE = 10
# The share of pixels that lie in regions, before anything is known of their neighbours.
REGION_SHARE = 0.1
# The share of the other pixels that are lone outliers, which are coded as those within a region are.
LONE_SHARE = 0.0015

_SLOPE = (1 - 1 / REGION_VARIANCE) / 2
_LOG_ODDS_AT_ZERO = math.log(REGION_SHARE / (1 - REGION_SHARE)) - math.log(REGION_VARIANCE) / 2
# In noise variances: the squared residuals from which a pixel is likelier in a region, and a lone outlier.
EVEN_SQUARE = -_LOG_ODDS_AT_ZERO / _SLOPE
LONE_SQUARE = (math.log(REGION_VARIANCE) / 2 - math.log(LONE_SHARE)) / _SLOPE


def pixel_log_odds(squares: np.ndarray) -> np.ndarray:
    """The nats that each pixel saves as part of a region, from its squared residual in noise variances.

    The saving is bounded, since outside a region the pixel could be coded as a lone outlier.
    """
    log_odds = at_most(squares, LONE_SQUARE)
    log_odds *= _SLOPE
    log_odds += _LOG_ODDS_AT_ZERO
    return log_odds


def support_length(support: np.ndarray) -> float:
    """Nats for a (frames, rows, columns) support, each flag coded given its north, west and last frame."""
    flags = np.pad(support, ((1, 0), (1, 0), (1, 0))).view(np.uint8)
    bits = flags[1:, 1:, 1:], flags[1:, :-1, 1:], flags[1:, 1:, :-1], flags[:-1, 1:, 1:]
    cases = reduce(np.bitwise_or, (bit * 2**place for place, bit in enumerate(bits)))
    counts = np.bincount(cases.ravel(), minlength=2 ** len(bits)).reshape(-1, 2)
    chances = (counts + 0.5) / (counts.sum(axis=1, keepdims=True) + 1)
    return float(-(counts * np.log(chances)).sum())


def region_entry_length(
    frames: np.ndarray, atoms: np.ndarray, weights: np.ndarray, inside: np.ndarray, step: float
) -> float:
    """Nats for each entry `inside` the support, at precision `step`. `weights @ atoms` is the background.

    Objects are smooth and move little, so a residual is sent as it is, or less that of its west neighbour
    or of the frame before: whichever is shortest.
    """
    busy, errors = np.flatnonzero(inside.any(axis=(1, 2))), []
    for index in busy[spread(len(busy), PROBED_FRAMES)]:
        now, before = (
            frames[at] - (weights[at] @ atoms).reshape(frames.shape[1:]) for at in (index, index - 1)
        )
        errors.append([one[inside[index]] for one in (now, now - np.roll(now, 1, axis=1), now - before)])
    return min(
        (_whole_number_length(np.concatenate(kind) / step) for kind in zip(*errors, strict=True)), default=0
    )


def _whole_number_length(values: np.ndarray) -> float:
    """Mean nats for a rounded value: how many binary digits it has, then those digits and its sign."""
    digits = np.frexp(np.rint(np.abs(values)))[1].ravel()
    shares = np.bincount(digits) / len(digits)
    return float(math.log(2) * digits.mean() - shares[shares > 0] @ np.log(shares[shares > 0]))
