"""A mask from the working size, with its outline found again in the full frame."""

import cv2
import numpy as np

from ....imaging import channel_mean, dilated, resized
from ....parallel import row_blocks
from ..footage import BLUR_PX, Window
from ..model import Prediction

# The outline runs where the residual falls to this share of the object's,
CONTRAST_SHARE = 0.4
# but never below this many noise deviations.
LEAST_DEVIATIONS = 2.5
# Below 1, so that the frame moves an outline only within the blur of the enlarged mask.
PULL = 0.95


def sharpened(mask: np.ndarray, frame: np.ndarray, predicted: Prediction) -> np.ndarray:
    """Only the boxes around the mask's regions are looked at."""
    full = np.zeros(frame.shape[:2], bool)
    if not mask.any():
        return full
    down, across = frame.shape[0] / mask.shape[0], frame.shape[1] / mask.shape[1]
    around = dilated(mask, BLUR_PX).view(np.uint8)
    for outline in cv2.findContours(around, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        left, top, width, height = cv2.boundingRect(outline)
        small = np.s_[top : top + height, left : left + width]
        rows = slice(round(top * down), round((top + height) * down))
        columns = slice(round(left * across), round((left + width) * across))
        residual = _residual(frame, predicted, (rows, columns))
        full[rows, columns] |= _inside(mask[small], residual, predicted.noise[0][small])
    return full


def _inside(mask: np.ndarray, residual: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """One box at full size. The deeper a pixel lies in the blurred mask, the less residual it needs."""
    # Smoothing steadies a noisy outline, but must not spread a tiny object.
    smooth = cv2.GaussianBlur(residual, (3, 3), 0)
    residual += residual
    np.minimum(smooth, residual, out=residual)
    contrast = cv2.dilate(resized(residual, *mask.shape), np.ones((3, 3), np.uint8))
    limit = np.maximum(CONTRAST_SHARE * contrast, LEAST_DEVIATIONS * np.sqrt(variance))
    outside = 1 - 2 * cv2.GaussianBlur(mask.astype(np.float32), (3, 3), 0)
    needed = resized(1 + outside / PULL, *residual.shape)
    reached = needed < 2
    needed *= resized(limit, *residual.shape)
    return reached & (residual > needed)


def _residual(frame: np.ndarray, predicted: Prediction, window: Window) -> np.ndarray:
    """Its size in this window, which is worked through in bands that stay in the processor's cache."""
    (rows, columns), box = window, frame[window]
    residual = np.empty(box.shape[:2], np.float32)
    for band in row_blocks(len(box), box[0].size):
        background = predicted.within((slice(rows.start + band.start, rows.start + band.stop), columns))
        residual[band] = channel_mean(cv2.absdiff(predicted.levels.read(box[band]), background))
    return residual
