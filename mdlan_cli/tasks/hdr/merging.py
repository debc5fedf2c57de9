"""The merge at full size: every frame that agrees with the scene, weighted by signal to noise."""

import cv2
import numpy as np

from ...parallel import each, row_blocks
from ...solver.readings import left_factor
from .bracket import Bracket, look_up
from .camera import Camera

# In working pixels: how far a ghost's edge is feathered, inside its margin.
FEATHER = 1.2
# Clipping in one channel skews the others, so they too keep only this share of their weight.
SKEWED_WEIGHT = 0.01
BLOCK_PIXELS = 100_000


def merge(bracket: Bracket, camera: Camera, ghosts: np.ndarray) -> np.ndarray:
    """Radiance, (rows, columns, channels) in float32, where 1 clips the reference frame."""
    radiance = np.empty((*bracket.size, bracket.channels), np.float32)
    trusts = [
        _trust(ghost, bracket.size, covered) for ghost, covered in zip(ghosts, bracket.covered, strict=True)
    ]
    weight = camera.weight

    def merge_rows(rows: slice) -> None:
        frames = [frame[rows] for frame in bracket.frames]
        light = np.stack([look_up(camera.light, frame) for frame in frames])
        weights = np.stack([look_up(weight, frame) for frame in frames])
        for frame, trust, its_weights in zip(frames, trusts, weights, strict=True):
            its_weights *= (look_up(camera.headroom, frame).min(axis=0) + SKEWED_WEIGHT) * (
                trust[rows] / np.float32(255)
            ) ** 3
        for channel, gains in enumerate(camera.gains.T):
            plane = left_factor(light[:, channel], weights[:, channel], gains)
            unseen = ~weights[:, channel].any(axis=0)
            if unseen.any():
                plane[unseen] = _lower_bound(
                    bracket, rows, unseen, light[:, channel, unseen] / gains[:, None], trusts
                )
            np.maximum(plane, 0, out=radiance[rows, :, channel])

    each(merge_rows, row_blocks(*bracket.size, BLOCK_PIXELS))
    return radiance


def _trust(ghost: np.ndarray, size: tuple[int, int], covered: np.ndarray | None) -> np.ndarray:
    """255 where the frame shows the scene, 0 in its ghosts and borders."""
    soft = cv2.GaussianBlur(~ghost * np.uint8(255), (0, 0), FEATHER)
    trust = cv2.resize(soft, size[::-1], interpolation=cv2.INTER_LINEAR)
    return trust if covered is None else trust * covered


def _lower_bound(
    bracket: Bracket, rows: slice, unseen: np.ndarray, light: np.ndarray, trusts: list[np.ndarray]
) -> np.ndarray:
    """Where every trusted frame clips, the most light that any frame saw: a ghost that is darker cannot show."""
    for values, covered in zip(light, bracket.covered, strict=True):
        if covered is not None:
            values *= covered[rows][unseen]
    return light.max(axis=0)
