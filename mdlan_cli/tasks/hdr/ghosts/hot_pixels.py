"""Hot pixels: dots in one frame, too small to be found as ghosts, that the other frames contradict."""

import math

import cv2
import numpy as np

from ....parallel import each, row_blocks
from ..bracket import Bracket
from ..calibration import CLEAR_DEVIATIONS, NOISE_DEVIATIONS, Camera

# Demosaicing and compression spread a hot pixel, but not as far as a ring of this many pixels around it.
RADIUS = 3
# A dot stands above its whole ring by this share of white,
LEAST_RISE = 0.04
# and in light by this share of the ring's.
LEAST_CONTRAST = 0.3
# Another frame confirms the dot if it shows this share of its light,
LEAST_SHARE = 0.4
# within this many pixels, since stars drift.
DRIFT = 5
# Only so many of the strongest dots in a block of rows are tried, since any more are the scene's own sparkle.
MAX_DOTS = 500


def find_hot_pixels(bracket: Bracket, camera: Camera) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each frame, the rows and columns of the pixels that its hot pixels spoil."""

    def spoilt(index: int) -> tuple[np.ndarray, np.ndarray]:
        blocks = row_blocks(*bracket.size)
        dots = np.hstack([_dots(bracket.frames[index], rows, bracket.white) for rows in blocks])
        # Most dots are borne out on the spot, which is far quicker to see.
        for may_drift in (False, True):
            dots = dots[:, _are_hot(bracket, camera, index, dots, may_drift)]
        y, x, _ = dots
        return _around(bracket, y, x, RADIUS - 1)

    return each(spoilt, range(len(bracket.frames)))


def _dots(frame: np.ndarray, rows: slice, white: int) -> np.ndarray:
    """(row, column, channel) by dots: the values that stand well above their ring."""
    top, bottom = max(rows.start, RADIUS), min(rows.stop, len(frame) - RADIUS)
    columns, channels = frame.shape[1:]
    if top >= bottom or columns <= 2 * RADIUS:
        return np.zeros((3, 0), int)

    def moved(down: int, across: int) -> np.ndarray:
        part = frame[top + down : bottom + down].reshape(bottom - top, -1)
        return part[:, (RADIUS + across) * channels : (columns - RADIUS + across) * channels]

    first, second, *rest = _ring()
    ring = np.maximum(moved(*first), moved(*second))
    for step in rest:
        np.maximum(ring, moved(*step), out=ring)
    rises = cv2.subtract(moved(0, 0), ring)
    places = np.flatnonzero(rises > int(LEAST_RISE * white))
    places = places[np.argsort(rises.ravel()[places], kind="stable")[::-1][: RADIUS**2 * channels * MAX_DOTS]]
    y, x, channel = np.unravel_index(places, (bottom - top, columns - 2 * RADIUS, channels))
    # The highest value in each small square stands for it.
    firsts = np.sort(np.unique(y // RADIUS * columns + x // RADIUS, return_index=True)[1])[:MAX_DOTS]
    return np.array([y + top, x + RADIUS, channel])[:, firsts]


def _are_hot(bracket: Bracket, camera: Camera, index: int, dots: np.ndarray, may_drift: bool) -> np.ndarray:
    """Whether more of the other frames deny each dot than bear it out."""
    y, x, channel = dots
    down, across = np.transpose(_ring())[..., None]

    def read(at: int, table: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return table[channel, bracket.frames[at][rows, columns, channel]]

    gain = camera.gains[index, channel]
    ring = read(index, camera.light, y + down, x + across).max(axis=0) / gain
    excess = read(index, camera.light, y, x) / gain - ring
    close, wide = _around(bracket, y, x, 1), _around(bracket, y, x, DRIFT * may_drift)
    outer = np.maximum(np.abs(wide[0] - y), np.abs(wide[1] - x)) >= RADIUS
    surroundings = (read(index, camera.light, *wide) * outer).max(axis=0) / gain
    votes, ceiling = np.zeros(len(y), int), camera.ceiling[channel]
    for other in set(range(len(bracket.frames))) - {index}:
        gain, covered = camera.gains[other, channel], bracket.covered[other]
        floor = np.median(read(other, camera.light, y + down, x + across), axis=0)
        here, nearby = (read(other, camera.light, *square).max(axis=0) for square in (close, wide))
        rise = np.maximum(here - floor, nearby - surroundings * gain) if may_drift else here - floor
        noise = np.sqrt(read(other, camera.noise, y, x))
        # A frame has a vote if the dot would stand clear of its noise, and would not clip.
        has_say = (excess * gain > CLEAR_DEVIATIONS * noise) & (floor + LEAST_SHARE * excess * gain < ceiling)
        if covered is not None:
            has_say &= covered[y, x]
        # The highest of many noisy values is too high by as much as noise often gives.
        votes += has_say * np.where(rise - NOISE_DEVIATIONS * noise < LEAST_SHARE * excess * gain, 1, -1)
    return (votes > 0) & (excess > LEAST_CONTRAST * ring)


def _ring() -> list[tuple[int, ...]]:
    """The steps (down, across) to the eight points of the compass, at RADIUS."""
    ways = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
    return [tuple(round(RADIUS * step / math.hypot(*way)) for step in way) for way in ways]


def _around(bracket: Bracket, y: np.ndarray, x: np.ndarray, radius: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns, each (neighbours, dots), of a square about each dot."""
    down, across = np.indices((2 * radius + 1,) * 2).reshape(2, -1, 1) - radius
    return np.clip(y + down, 0, bracket.size[0] - 1), np.clip(x + across, 0, bracket.size[1] - 1)
