"""Where each frame shows something that the merged picture must not."""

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
# Frames that show the same thing still differ: by a share of the light, by 8-bit levels, and at edges.
LEAST_MISMATCH = 0.015
LEVEL_SLACK = 0.7
EDGE_SLACK = 0.12


def find_ghosts(bracket: Bracket, camera: Camera, reference: int, keep_reference: bool) -> np.ndarray:
    """(frames, rows, columns) at a working size: True where a frame is an outlier."""
    size = size_within(bracket.size, min(WORKING_PIXELS, WORKING_ENTRIES // len(bracket.frames)))
    readings = each(lambda index: _reading(bracket, camera, index, size), range(len(bracket.frames)))
    return find_outliers(readings, reference, keep_reference)


def _reading(bracket: Bracket, camera: Camera, index: int, size: tuple[int, int]) -> Reading:
    frame, covered = bracket.frames[index], bracket.covered[index]
    light, headroom = (_shrunk(table, frame, size) for table in (camera.light, camera.headroom))
    doubt = camera.noise * max(light[0].size / frame[..., 0].size, 0.25) + (LEVEL_SLACK * camera.slope) ** 2
    variance = look_up(
        doubt + (max(camera.mismatch, LEAST_MISMATCH) * camera.light) ** 2, resized(frame, *size)
    )
    square = np.ones((3, 3), np.uint8)
    for plane, slack in zip(light, variance, strict=True):
        slack += (EDGE_SLACK * cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, square)) ** 2
    gains = camera.gains[index, :, None, None]
    low, variance = light / gains, variance / gains**2
    high = np.where(headroom < 0.7, np.float32(np.inf), low)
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
