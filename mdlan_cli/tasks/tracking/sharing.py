"""Sharing out a body among the individuals in it, each of which keeps its own shape."""

import math
from collections.abc import Sequence

import numpy as np

from .bodies import PIXEL_VARIANCE, STUDIED_PIXELS, Ellipse

# The ellipses start near their places, and settle in this many rounds.
ROUNDS = 4
# A pixel's weight falls by so many factors of e for each deviation that it lies outside an ellipse.
EDGE_SHARPNESS = 8
# With 1, a pixel inside two ellipses would count half for each, and with 0 in full.
REPULSION = 0.3


def fitted(expected: Sequence[Ellipse], x: np.ndarray, y: np.ndarray) -> tuple[list[Ellipse], np.ndarray]:
    """The ellipses, moved and turned until they cover these pixels, and the index of each pixel's owner.

    A pixel inside two counts nearly in full for both. Ordinary clustering pushes them apart, so none cross.
    """
    step = max(len(x) // STUDIED_PIXELS, 1)
    points, ellipses = np.stack([x[::step], y[::step]]), list(expected)
    for _ in range(ROUNDS):
        outside = np.maximum(_distances(ellipses, *points), 2) - 2
        weights = np.exp(-EDGE_SHARPNESS * (outside - outside.min(axis=0))) + 1e-9
        weights /= weights.sum(axis=0) ** REPULSION
        ellipses = [_moved(one, points, weight) for one, weight in zip(ellipses, weights, strict=True)]
    return ellipses, _distances(ellipses, x, y).argmin(axis=0)


def side_by_side(whole: Ellipse, count: int) -> list[Ellipse]:
    """A first guess at so many in one body: equal parts along its length."""
    long, short, angle = _axes(whole)
    along = math.sqrt(long) * (2 * np.arange(count) + 1 - count) * math.sqrt(3) / count
    part = _covariance(max(long / count**2, PIXEL_VARIANCE), short, angle)
    return [
        Ellipse(whole.x + at * math.cos(angle), whole.y + at * math.sin(angle), *part, whole.area / count)
        for at in along.tolist()
    ]


def _distances(ellipses: Sequence[Ellipse], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(ellipses, pixels), in deviations."""
    return np.sqrt([one.squared_deviations(x - one.x, y - one.y) for one in ellipses])


def _moved(ellipse: Ellipse, points: np.ndarray, weights: np.ndarray) -> Ellipse:
    shares = weights / weights.sum()
    centre = points @ shares
    offsets = points - centre[:, None]
    (xx, xy), (_, yy) = ((offsets * shares) @ offsets.T).tolist()
    long, short, _ = _axes(ellipse)
    angle = math.atan2(2 * xy, xx - yy) / 2
    return Ellipse(float(centre[0]), float(centre[1]), *_covariance(long, short, angle), ellipse.area)


def _axes(ellipse: Ellipse) -> tuple[float, float, float]:
    """The variances along and across it, and the angle of its length."""
    long = (ellipse.length / 4) ** 2
    return long, ellipse.xx + ellipse.yy - long, math.atan2(2 * ellipse.xy, ellipse.xx - ellipse.yy) / 2


def _covariance(long: float, short: float, angle: float) -> tuple[float, float, float]:
    cos, sin = math.cos(angle), math.sin(angle)
    return (
        long * cos * cos + short * sin * sin,
        (long - short) * cos * sin,
        long * sin * sin + short * cos * cos,
    )
