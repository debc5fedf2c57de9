"""Where each frame shows something that the merged picture must not."""

from itertools import pairwise

import cv2
import numpy as np

from ...parallel import each, row_blocks
from ...solver.readings import UNKNOWN, Reading
from ...solver.regions import find_outliers
from ..stacks import resized, size_within
from .bracket import Bracket, look_up
from .camera import Camera

WORKING_PIXELS = 700_000
# A long bracket is compared at a smaller size.
WORKING_ENTRIES = 4_000_000
# Frames that show the same thing still differ: by a share of the light, and by a share of an edge.
MISMATCH_RANGE = (0.015, 0.06)
EDGE_SLACK = 0.12
# A camera whose highlights mismatch also reworks its shadows, by this many levels for each unit.
LEVELS_PER_MISMATCH = 22
# A working pixel with less headroom than this is only a lower bound.
LEAST_HEADROOM = 0.7


def find_ghosts(bracket: Bracket, camera: Camera, reference: int, keep_reference: bool) -> np.ndarray:
    """(frames, rows, columns) at a working size: True where a frame is an outlier."""
    size = size_within(bracket.size, min(WORKING_PIXELS, WORKING_ENTRIES // len(bracket.frames)))
    lights = each(lambda frame: _shrunk(camera.light, frame, size), bracket.frames)
    mismatch = _mismatch(lights, camera.gains)
    readings = each(
        lambda index: _reading(bracket, camera, index, lights[index], mismatch), range(len(lights))
    )
    return find_outliers(readings, reference, keep_reference)


def _mismatch(lights: list[np.ndarray], gains: np.ndarray) -> float:
    """The share by which well-exposed patches of neighbouring frames typically differ."""
    patches = [np.stack([cv2.blur(plane, (5, 5))[::5, ::5] for plane in light]) for light in lights]
    errors = []
    for (dark, bright), (low, high) in zip(pairwise(patches), pairwise(gains[..., None]), strict=True):
        clear = (dark.min(axis=0) > 0.005) & (bright.min(axis=0) > 0.005) & (bright.max(axis=0) < 0.7)
        errors.append(np.abs(np.log(dark[:, clear] * high / (bright[:, clear] * low))).ravel())
    pooled = np.concatenate(errors)
    # The median of the difference between two frames is about the deviation of one.
    return float(np.clip(np.median(pooled) if len(pooled) else 0, *MISMATCH_RANGE))


def _reading(bracket: Bracket, camera: Camera, index: int, light: np.ndarray, mismatch: float) -> Reading:
    frame, covered, size = bracket.frames[index], bracket.covered[index], (light.shape[1], light.shape[2])
    averaging = max(light[0].size / frame[..., 0].size, 0.25)
    doubt = averaging * camera.noise + (LEVELS_PER_MISMATCH * mismatch * camera.slope) ** 2
    variance = look_up(doubt, resized(frame, *size)) + mismatch**2 * (light**2 + light.mean(axis=0) ** 2 / 2)
    square = np.ones((3, 3), np.uint8)
    for plane, slack in zip(light, variance, strict=True):
        slack += (EDGE_SLACK * cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, square)) ** 2
    gains = camera.gains[index, :, None, None]
    low, variance = light / gains, variance / gains**2
    high = np.where(_shrunk(camera.headroom, frame, size) < LEAST_HEADROOM, np.float32(np.inf), low)
    if covered is not None:
        missing = resized(covered * np.uint8(255), *size) < 255
        low[:, missing], high[:, missing], variance[:, missing] = -np.inf, np.inf, UNKNOWN
    return Reading(low, high, variance)


def _shrunk(table: np.ndarray, frame: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Averaged after the look-up, as light adds; across first, so that no full-size floats are held."""
    strips = [
        [
            cv2.resize(plane, (size[1], len(plane)), interpolation=cv2.INTER_AREA)
            for plane in look_up(table, frame[rows])
        ]
        for rows in row_blocks(*frame.shape[:2])
    ]
    return np.stack([resized(np.vstack(planes), *size) for planes in zip(*strips, strict=True)])
