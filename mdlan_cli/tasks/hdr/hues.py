"""Keeping the photograph to colours that the camera showed.

One curve for all channels misses what a camera does to strong colours and near black. So a colour that
is far from every frame's, at any saturation, is moved until it is near one of them.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from ...parallel import each, row_blocks
from ..stacks import factor_for, shrunk, stretched_rows

WORKING_PIXELS = 300_000
# In CIELAB: the distance from a frame's colour that is left alone, and the furthest that a colour moves.
NEAR, FURTHEST = 5.3, 10.0
# Frames whose distances differ by about this much both pull, so that no contour forms between them.
BLEND = 0.5
# Opening a shadow may strengthen its colour this many times.
MAX_SATURATION = 3.5


def keep_hues(photograph: np.ndarray, frames: Sequence[np.ndarray], white: int) -> None:
    """Mend an RGB photograph in place, from aligned frames that are encoded as it is."""
    factor, full = factor_for(photograph.shape, WORKING_PIXELS), np.iinfo(photograph.dtype).max
    small = shrunk(photograph, factor) / np.float32(full)
    lab = cv2.cvtColor(small, cv2.COLOR_RGB2Lab)
    own = np.array(cv2.split(lab)[1:])

    def way_to(frame: np.ndarray) -> np.ndarray:
        its = np.array(
            cv2.split(cv2.cvtColor(shrunk(frame, factor) / np.float32(white), cv2.COLOR_RGB2Lab))[1:]
        )
        return (
            np.clip((its * own).sum(axis=0) / ((its * its).sum(axis=0) + 1e-6), 0, MAX_SATURATION) * its - own
        )

    ways = np.array(each(way_to, frames))
    distances = np.sqrt(np.square(ways).sum(axis=1)) + 1e-6
    nearest = distances.min(axis=0)
    if (nearest <= NEAR).all():
        return
    weights = np.exp(np.maximum((nearest - distances) / BLEND, -30))
    weights *= np.clip(nearest - NEAR, 0, FURTHEST) / (distances * weights.sum(axis=0))
    moved = lab + cv2.merge([np.zeros_like(nearest), *np.einsum("fyx,fcyx->cyx", weights, ways)])
    change = cv2.cvtColor(moved, cv2.COLOR_Lab2RGB) - cv2.cvtColor(lab, cv2.COLOR_Lab2RGB)
    change = cv2.GaussianBlur(change, (0, 0), 1) * np.float32(full)

    def mend(rows: slice) -> None:
        depth = cv2.CV_8U if full == 255 else cv2.CV_16U
        cv2.add(
            photograph[rows], stretched_rows(change, rows, photograph.shape), photograph[rows], dtype=depth
        )

    each(mend, row_blocks(len(photograph), photograph[0].size))
