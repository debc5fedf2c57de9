"""A mask from the working size, with its outline found again in the full frame."""

import cv2
import numpy as np

from ...parallel import row_blocks
from ..stacks import channel_mean, dilated, edges, resized
from .expectation import Expectation
from .regions import CANDIDATE, OUTLINE_COST, SLIP, savings_of
from .relighting import deviation_of

# The outline runs where the residual falls to this share of the object's, or to so many noise deviations.
CONTRAST_SHARE, LEAST_DEVIATIONS = 0.4, 2.5
# Below 1, so that the frame moves an outline only within the blur of the enlarged mask.
PULL = 0.95
# So many of a frame's most surprising pixels are looked into, from this many variances on.
MAX_SPECKS, SPECK = 100, 20


def sharpened(mask: np.ndarray, frame: np.ndarray, expected: Expectation) -> np.ndarray:
    full = np.zeros(frame.shape[:2], bool)
    zoom = np.divide(frame.shape[:2], mask.shape)
    soft = cv2.GaussianBlur(mask.astype(np.float32), (3, 3), 0)
    for outline in cv2.findContours(
        dilated(mask, 3).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
    )[0]:
        left, top, width, height = cv2.boundingRect(outline)
        small = np.s_[top : top + height, left : left + width]
        rows, columns = (
            slice(round(part.start * z), round(part.stop * z)) for part, z in zip(small, zoom, strict=True)
        )
        large = rows, columns
        residual = _residual(frame, expected, rows, columns)
        size = residual.shape[0], residual.shape[1]
        # Smoothing steadies a noisy outline, but must not spread a tiny object.
        residual = np.minimum(cv2.GaussianBlur(residual, (3, 3), 0), 2 * residual)
        contrast = cv2.dilate(resized(residual, height, width), np.ones((3, 3), np.uint8))
        limit = np.maximum(CONTRAST_SHARE * contrast, LEAST_DEVIATIONS * np.sqrt(expected.noise[0][small]))
        changed = np.clip(residual / resized(limit, *size) - 1, -1, 1)
        full[large] |= 2 * resized(soft[small], *size) - 1 + PULL * changed > 0
    return full


def _residual(frame: np.ndarray, expected: Expectation, rows: slice, columns: slice) -> np.ndarray:
    """Its size in this window, which is worked through in bands."""
    bands = row_blocks(rows.stop - rows.start, frame[0, columns].size)
    windows = ((slice(rows.start + band.start, rows.start + band.stop), columns) for band in bands)
    return np.vstack(
        [
            channel_mean(cv2.absdiff(expected.levels.read(frame[window]), expected.within(window)))
            for window in windows
        ]
    )


def add_specks(
    mask: np.ndarray, frame: np.ndarray, expected: Expectation, surprise: np.ndarray, tremor: float
) -> None:
    """Add objects smaller than a working pixel, where one has this `surprise` and pays at full size."""
    if surprise.max() < SPECK:
        return
    around = cv2.blur(surprise, (5, 5))
    peaks = np.flatnonzero(
        (surprise > np.maximum(SPECK, 4 * around)) & (surprise == cv2.dilate(surprise, np.ones((3, 3))))
    )
    zoom = np.divide(mask.shape, surprise.shape)
    for peak in peaks[np.argsort(-surprise.take(peaks), kind="stable")[:MAX_SPECKS]].tolist():
        place = divmod(peak, surprise.shape[1])
        rows, columns = (
            slice(max(round((at - 1) * z), 0), min(round((at + 2) * z), side))
            for at, z, side in zip(place, zoom, mask.shape, strict=True)
        )
        background = expected.within((rows, columns))
        residual = expected.levels.read(frame[rows, columns]) - background
        variance = max(deviation_of(residual) ** 2, expected.noise[0][place])
        squares = channel_mean(np.square(residual)) / (
            variance + np.square(SLIP * tremor * edges(channel_mean(background)) / 2)
        )
        speck = squares > max(CANDIDATE, squares.max() * CONTRAST_SHARE**2)
        if savings_of(squares[speck]).sum() > np.log(mask.size) + OUTLINE_COST * np.count_nonzero(speck):
            mask[rows, columns] |= speck
