"""Giving back the contrast that the global curve took: each detail as the best exposure for it shows it.

This is the fast local Laplacian filter of Aubry, Paris, Hasinoff, Kautz and Durand (2014), with the
camera's curve as its remapping. It has the detail of exposure fusion, but large steps and large areas
are left to the global curve, which cannot make a halo.
"""

import cv2
import numpy as np

from ....imaging import edges
from ....parallel import stream
from .look import STEP, STOPS, Look

# In stops: a larger step than this is an edge, not detail.
DETAIL = 4.0
# What is larger than about one part in this many of the picture's side is an area, not detail.
AREA_PARTS = 32
# Mixing the exposures in a pyramid costs a little contrast, which this makes good.
CRISPNESS = 1.07
# Edges meet if they differ no more than this many times as much as neighbouring columns do.
SEAM_TOLERANCE = 2
# A 360-degree picture is continued past each edge by one part in this many of its width.
WRAP_PARTS = 8


def local_contrast(stops: np.ndarray, look: Look) -> np.ndarray:
    """What to add to the global curve's picture of these stops of radiance."""
    if not edges_meet(stops):
        return _detail(stops, look, stops.size)
    columns, pad = stops.shape[1], stops.shape[1] // WRAP_PARTS
    wide = _detail(np.pad(stops, ((0, 0), (pad, pad)), "wrap"), look, stops.size)
    # The columns about the seam are there twice, and fade from one copy to the other.
    fade = np.linspace(0, 1, 2 * pad, dtype=np.float32)
    wide[:, : 2 * pad] = fade * wide[:, : 2 * pad] + (1 - fade) * wide[:, columns:]
    return np.roll(wide[:, :columns], -pad, axis=1)


def edges_meet(stops: np.ndarray) -> bool:
    """Whether the left edge continues the right one, as in a 360-degree picture."""
    if stops.shape[1] < WRAP_PARTS:
        return False
    left, seam, right = np.abs(np.diff(stops[:, [-2, -1, 0, 1]])).mean(axis=0)
    return bool(seam <= SEAM_TOLERANCE * max(left, right))


def _detail(stops: np.ndarray, look: Look, pixels: int) -> np.ndarray:
    gaussians = [stops]
    while min(gaussians[-1].shape) > 2:
        gaussians.append(cv2.pyrDown(gaussians[-1]))
    places, zeros = (gaussians[0] - np.float32(STOPS[0])) / np.float32(STEP), np.zeros_like(stops)

    def bands_near(pivot: float) -> list[np.ndarray]:
        """The pyramid of the picture as exposed for the pivot, where it is about that bright."""
        lost = CRISPNESS * look.shown(STOPS + look.best_exposure(pivot)) - look.curve
        lost = (lost - np.interp(pivot, STOPS, lost)) * np.exp(-(((STOPS - pivot) / DETAIL) ** 2) / 2)
        level = cv2.remap(
            lost.astype(np.float32)[None], places, zeros, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
        )
        bands = []
        for gaussian in gaussians[:-1]:
            smaller = cv2.pyrDown(level)
            level -= _expanded(smaller, level)
            level *= np.maximum(1 - np.abs(gaussian - np.float32(pivot)), 0)
            bands.append(level)
            level = smaller
        return bands

    totals = [np.zeros_like(gaussian) for gaussian in gaussians]
    for bands in stream(bands_near, np.arange(np.floor(gaussians[0].min()), gaussians[0].max() + 1)):
        for total, band in zip(totals, bands, strict=False):
            total += band
    detail = totals.pop()
    for depth, total in reversed(list(enumerate(totals))):
        # A band that reaches across an edge would leave a halo beside it.
        if depth:
            total /= 1 + np.square(np.square(edges(gaussians[depth]) / np.float32(DETAIL)))
        detail = _expanded(detail, total) + total * min(pixels / 4**depth / AREA_PARTS**2, 1)
    return detail


def _expanded(picture: np.ndarray, like: np.ndarray) -> np.ndarray:
    return cv2.pyrUp(picture, dstsize=like.shape[::-1])
