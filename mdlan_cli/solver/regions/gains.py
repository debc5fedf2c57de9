"""The one gain by which a whole frame is brighter or darker than the scene."""

import numpy as np

from .residuals import BLACK_OFFSET

# As logarithms: a pixel counts towards a gain if it is about this near, from the first round to the last.
WIDTHS = np.geomspace(0.5, 0.03, 5).tolist()


def gains_against(scene: np.ndarray, frames: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """(frames, channels): the commonest ratio of each frame to the scene, which objects do not move."""
    ratios = np.log((np.maximum(frames, 0) + BLACK_OFFSET) / (np.maximum(scene, 0) + BLACK_OFFSET))
    ratios, counted = ratios.reshape(len(frames), seen[0].size, -1), seen.reshape(len(frames), 1, -1)
    gains = np.zeros_like(ratios[:, :1])
    for width in WIDTHS:
        errors = np.einsum("kpc,kpc->kp", *[ratios - gains] * 2)[:, None] / ratios.shape[2]
        weights = counted / np.square(1 + errors / width**2)
        gains = weights @ ratios / (weights.sum(axis=2, keepdims=True) + 1e-9)
    return np.exp(gains[:, 0], dtype=np.float32)


def times_gain(picture: np.ndarray, gain: np.ndarray) -> np.ndarray:
    return (picture + BLACK_OFFSET) * gain - BLACK_OFFSET
