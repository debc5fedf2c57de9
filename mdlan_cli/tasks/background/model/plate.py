"""The frames from which the solver makes a clip's clean plate."""

import numpy as np

from ....imaging import resized, resized_mask, seen_quantile, size_within, spread
from ....solver.regions import PLATE_FRAMES, SEARCH_PIXELS
from ..lighting import in_light_of, in_one_light


def plate_sources(frames: np.ndarray, seen: np.ndarray) -> tuple[list[int], list[np.ndarray]]:
    """Their places among the frames, and small copies of them in the clip's usual light."""
    size = size_within(frames.shape[1:], 4 * SEARCH_PIXELS)
    # Where each frame shows only part of a canvas, more are needed for as many views of a place.
    chosen = spread(len(frames), round(PLATE_FRAMES / max(float(seen[:, ::4, ::4].mean()), 0.5)))
    small = np.stack([resized(frames[index], *size) for index in chosen])
    shown = np.stack([resized_mask(seen[index], *size) for index in chosen])
    usual = seen_quantile(small, shown if small.ndim == 3 else shown[..., None], 0.5)[0]
    if np.mean([in_one_light(usual, *pair) for pair in zip(small, shown, strict=True)]) > 1 / 3:
        return chosen, [in_light_of(usual, *pair) for pair in zip(small, shown, strict=True)]
    # The median is a blend of a crowd, so the scene is rarely in view.
    chosen = spread(len(frames), 2 * PLATE_FRAMES)
    return chosen, [resized(frames[index], *size) for index in chosen]
