"""Someone who stays for most of the clip becomes the background, until they step aside and uncover it."""

import cv2
import numpy as np

# Scenery must be uncovered in so many frames, and in this share of them.
LEAST_FRAMES, LEAST_SHARE = 3, 0.05
# It looks the same each time, as passers-by would not: its scatter is within this share of its energy.
MAX_SCATTER = 0.12


def hide_lingerers(
    support: np.ndarray, frames: np.ndarray, backgrounds: np.ndarray, uncovered: np.ndarray
) -> bool:
    """Turn the support over, in place, wherever the background shows a lingerer. Returns whether it did."""
    lasting = uncovered.sum(axis=0) >= max(LEAST_FRAMES, LEAST_SHARE * len(frames))
    count, labels = cv2.connectedComponents(lasting.view(np.uint8))
    corrected = False
    for label in range(1, count):
        place = labels == label
        shown = uncovered[:, place]
        weights = (shown / shown.sum(axis=0, dtype=np.float32))[..., None]
        seen, fitted = (stack[:, place].reshape(*shown.shape, -1) for stack in (frames, backgrounds))
        residuals = seen - fitted
        common = (weights * residuals).sum(axis=0)
        energy = np.square(common).sum()
        if (weights * np.square(residuals - common)).sum() > MAX_SCATTER * energy:
            continue
        # In another light, the background may be free of them.
        haunted = np.square(fitted - (weights * fitted).sum(axis=0)).sum(axis=(1, 2)) < energy / 2
        support[:, place] = (support[:, place] | haunted[:, None]) & ~shown
        corrected = True
    return corrected
