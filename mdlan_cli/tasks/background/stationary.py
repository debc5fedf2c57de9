"""Someone who stays for most of the clip becomes the background, until they step aside and uncover it."""

import cv2
import numpy as np

from ..stacks import dilated

# Scenery must be uncovered in so many frames running, and in this share of them.
LEAST_FRAMES, LEAST_SHARE = 3, 0.05
# It looks the same each time, as passers-by would not: its scatter is within this share of its contrast.
MAX_SCATTER = 0.3
MARGIN = 2


def hide_stationary(
    support: np.ndarray, frames: np.ndarray, backgrounds: np.ndarray, uncovered: np.ndarray
) -> bool:
    """Turn the support over, in place, where the background shows such an object. True if it did."""
    runs = np.count_nonzero(uncovered[1:] & uncovered[:-1], axis=0) + 1
    lasting = runs >= max(LEAST_FRAMES, LEAST_SHARE * len(frames))
    count, labels = cv2.connectedComponents(lasting.view(np.uint8))
    if count == 1:
        return False
    trusted, corrected = np.stack([dilated(mask, MARGIN) for mask in uncovered]), False
    for label in range(1, count):
        place = labels == label
        shown = uncovered[:, place]
        weights = (shown / shown.sum(axis=0, dtype=np.float32))[..., None]
        seen, fitted = (stack[:, place].reshape(*shown.shape, -1) for stack in (frames, backgrounds))
        residuals = seen - fitted
        common = (weights * residuals).sum(axis=0)
        if (weights * np.abs(residuals - common)).sum() > MAX_SCATTER * np.abs(common).sum():
            continue
        # In another light, the background may be free of them.
        haunted = np.abs(fitted - (weights * fitted).sum(axis=0)).sum(axis=(1, 2)) < np.abs(common).sum() / 2
        around = dilated(place, MARGIN)
        support[:, around] = (support[:, around] | haunted[:, None]) & ~trusted[:, around]
        corrected = True
    return corrected
