"""Keeping the photograph to colours that the camera showed.

One curve for all channels misses what a camera does to strong colours and near black. So a colour that
is far from every frame's, at any saturation, is moved until it is near one of them.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from ....imaging import factor_for, shrunk, stretched_rows
from ....parallel import each, row_blocks
from ..bracket import WORKING_PIXELS

# In CIELAB units: a colour this near to a frame's is left alone, and another moves at most twice as far.
NEAR = 5.5
# Frames whose distances differ by about this much both pull, which softens the change from one to the other.
BLEND = 0.4
# In pixels: how far around a pixel the distances count, so that a surface stays in one piece.
POOLING = 2
# Opening a shadow may strengthen its colour this many times.
MAX_SATURATION = 3.5


def keep_hues(photograph: np.ndarray, frames: Sequence[np.ndarray], white: int) -> None:
    """Mend an RGB photograph in place, from aligned frames, darkest first, that are encoded as it is."""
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
    weights = _shares(distances, nearest > NEAR) * np.clip(distances - NEAR, 0, 2 * NEAR) / distances
    moved = lab + cv2.merge([np.zeros_like(nearest), *np.einsum("fyx,fcyx->cyx", weights, ways)])
    change = cv2.cvtColor(moved, cv2.COLOR_Lab2RGB) - cv2.cvtColor(lab, cv2.COLOR_Lab2RGB)
    change = cv2.GaussianBlur(change, (0, 0), 1) * np.float32(full)

    def mend(rows: slice) -> None:
        depth = cv2.CV_8U if full == 255 else cv2.CV_16U
        cv2.add(
            photograph[rows], stretched_rows(change, rows, photograph.shape), photograph[rows], dtype=depth
        )

    each(mend, row_blocks(len(photograph), photograph[0].size))


def _shares(distances: np.ndarray, far: np.ndarray) -> np.ndarray:
    """How much each frame pulls at the `far` pixels: the nearest, or a darker one almost as near."""
    costs = np.array([cv2.GaussianBlur(distance, (0, 0), POOLING)[far] for distance in distances])
    # Clipping has not shifted a darker frame's hues, so it is preferred unless it is visibly further.
    costs += NEAR * np.sign(np.arange(len(costs))[:, None] - costs.argmin(axis=0))
    weights = np.exp((costs.min(axis=0) - costs) / BLEND)
    shares = np.zeros_like(distances)
    shares[:, far] = weights / weights.sum(axis=0)
    return shares
