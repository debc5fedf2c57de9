"""Objects smaller than a working pixel: each lone surprise is looked into at full size."""

import cv2
import numpy as np

from ..stacks import channel_mean, edges, mean_over
from .expectation import Expectation
from .outlines import CONTRAST_SHARE
from .regions import CANDIDATE, OUTLINE_COST, SLIP, savings_of
from .relighting import CLEAR_DEVIATIONS, CLEAR_SHARE

# So many of a frame's most surprising pixels are looked into, from this many variances on.
MAX_SPECKS, SPECK = 100, 20
# A lone surprise is this many times the mean of the 5 x 5 pixels around it.
LONE = 4
# In working pixels: the side of the patch that is looked at.
PATCH = 3


def add_specks(
    mask: np.ndarray, frame: np.ndarray, expected: Expectation, surprise: np.ndarray, tremor: float
) -> None:
    """Add to the full-size mask what pays for its position and outline there. Patches are judged at once."""
    if not len(peaks := _peaks(surprise)):
        return
    rows, columns = map(_patches, np.divmod(peaks, surprise.shape[1]), surprise.shape, mask.shape)
    rows, columns = np.broadcast_arrays(rows[:, :, None], columns[:, None])
    places, side = rows * mask.shape[1] + columns, rows.shape[2]
    # The patches lie one above the other, as one picture.
    background = expected.at(rows.reshape(-1, side), columns.reshape(-1, side))
    values = frame.reshape(mask.size, -1).take(places.ravel(), axis=0)
    residual = expected.levels.read(values.reshape(background.shape)) - background

    sizes = np.abs(residual).reshape(len(peaks), -1)
    clear = round(CLEAR_SHARE * (sizes.shape[1] - 1))
    deviations = np.partition(sizes, clear)[:, clear] / CLEAR_DEVIATIONS
    variance = np.maximum(np.square(deviations), expected.noise[0].take(peaks))[:, None]
    slips = np.square(SLIP * tremor / 2 * _edges_of(channel_mean(background).reshape(places.shape)))
    squares = channel_mean(np.square(residual)).reshape(len(peaks), -1) / (variance + slips)
    specks = squares > np.maximum(squares.max(axis=1, keepdims=True) * CONTRAST_SHARE**2, CANDIDATE)
    pays = ((savings_of(squares) - OUTLINE_COST) * specks).sum(axis=1) > np.log(mask.size)
    mask.flat[places.reshape(specks.shape)[specks & pays[:, None]]] = True


def _peaks(surprise: np.ndarray) -> np.ndarray:
    """Their flat positions, the highest first."""
    if not len(high := np.flatnonzero(surprise > SPECK)):
        return high
    heights = surprise.take(high)
    is_top = heights == cv2.dilate(surprise, np.ones((3, 3), np.uint8)).take(high)
    peaks = high[is_top & (heights > LONE * mean_over(surprise, 5).take(high))]
    return peaks[np.argsort(-surprise.take(peaks), kind="stable")[:MAX_SPECKS]]


def _patches(centres: np.ndarray, working: int, full: int) -> np.ndarray:
    """Along one axis, each patch's places at full size. At the frame's edge it is moved inwards."""
    side = min(round(PATCH * full / working), full)
    starts = np.rint((centres - PATCH // 2) * (full / working)).astype(np.intp)
    return np.clip(starts, 0, full - side)[:, None] + np.arange(side)


def _edges_of(patches: np.ndarray) -> np.ndarray:
    """(patches, pixels). Each patch's first and last rows are repeated, to keep its neighbours out."""
    padded = np.concatenate([patches[:, :1], patches, patches[:, -1:]], axis=1)
    heights = edges(padded.reshape(-1, padded.shape[2])).reshape(padded.shape)
    return heights[:, 1:-1].reshape(len(patches), -1)
