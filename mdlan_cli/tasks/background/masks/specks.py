"""Objects smaller than a working pixel: each lone residual is looked into at full size."""

import cv2
import numpy as np

from ....imaging import channel_mean, edges, mean_over
from ..lighting import row_deviations
from ..model import Prediction
from .outlines import CONTRAST_SHARE
from .small_objects import CANDIDATE_SQUARE, OUTLINE_NATS, SLIP_SHARE, pixel_savings

# A working pixel is looked into from this squared residual on, in variances.
SPECK_SQUARE = 20
# It must also stand this many times above the mean of the 5 x 5 pixels around it.
PEAK_FACTOR = 4
# So many are looked into in a frame, the strongest first.
MAX_SPECKS = 100
# In working pixels: the side of the patch that is looked at.
PATCH = 3


def add_specks(
    mask: np.ndarray, frame: np.ndarray, predicted: Prediction, working_squares: np.ndarray
) -> None:
    """Add to the full-size mask what pays for its position and outline there. Patches are judged at once."""
    if not len(peaks := speck_places(working_squares)):
        return
    rows, columns = map(
        _patches, np.divmod(peaks, working_squares.shape[1]), working_squares.shape, mask.shape
    )
    rows, columns = np.broadcast_arrays(rows[:, :, None], columns[:, None])
    places, side = rows * mask.shape[1] + columns, rows.shape[2]
    # The patches lie one above the other, as one picture.
    background = predicted.at(rows.reshape(-1, side), columns.reshape(-1, side))
    values = frame.reshape(mask.size, -1).take(places.ravel(), axis=0)
    residual = predicted.levels.read(values.reshape(background.shape)) - background

    deviations = row_deviations(residual.reshape(len(peaks), -1))
    variance = np.maximum(np.square(deviations), predicted.noise[0].take(peaks))[:, None]
    slips = np.square(SLIP_SHARE / 2 * _edges_of(channel_mean(background).reshape(places.shape)))
    squares = channel_mean(np.square(residual)).reshape(len(peaks), -1) / (variance + slips)
    specks = squares > np.maximum(squares.max(axis=1, keepdims=True) * CONTRAST_SHARE**2, CANDIDATE_SQUARE)
    pays = ((pixel_savings(squares) - OUTLINE_NATS) * specks).sum(axis=1) > np.log(mask.size)
    mask.flat[places.reshape(specks.shape)[specks & pays[:, None]]] = True


def speck_places(working_squares: np.ndarray) -> np.ndarray:
    """The flat positions of the lone residuals, the highest first."""
    if not len(high := np.flatnonzero(working_squares > SPECK_SQUARE)):
        return high
    heights = working_squares.take(high)
    is_top = heights == cv2.dilate(working_squares, np.ones((3, 3), np.uint8)).take(high)
    peaks = high[is_top & (heights > PEAK_FACTOR * mean_over(working_squares, 5).take(high))]
    return peaks[np.argsort(-working_squares.take(peaks), kind="stable")[:MAX_SPECKS]]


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
