"""A mask from the working size, with its outline found again in the full frame."""

import cv2
import numpy as np

from ..stacks import channel_mean, dilated, resized
from .expectation import Expectation

# The outline runs where the residual falls to this share of the object's, or to so many noise deviations.
CONTRAST_SHARE, LEAST_DEVIATIONS = 0.4, 2.5
# Below 1, so that the frame moves an outline only within the blur of the enlarged mask.
PULL = 0.95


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
        seen = expected.levels.read(frame[large])
        size = seen.shape[0], seen.shape[1]
        residual = channel_mean(cv2.absdiff(seen, expected.within(large)))
        # Smoothing steadies a noisy outline, but must not spread a tiny object.
        residual = np.minimum(cv2.GaussianBlur(residual, (3, 3), 0), 2 * residual)
        contrast = cv2.dilate(resized(residual, height, width), np.ones((3, 3), np.uint8))
        limit = np.maximum(CONTRAST_SHARE * contrast, LEAST_DEVIATIONS * np.sqrt(expected.noise[0][small]))
        changed = np.clip(residual / resized(limit, *size) - 1, -1, 1)
        full[large] |= 2 * resized(soft[small], *size) - 1 + PULL * changed > 0
    return full
