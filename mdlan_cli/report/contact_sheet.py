"""The contact sheet of `mdlan faces`: each picture above its restored self, low-rank part and mask."""

import math
from collections.abc import Sequence

import numpy as np

from .layers import Layers
from .page import for_display, slide_indices

TILE_PIXELS = 40_000
MAX_ACROSS = 12
GAP, PAPER = 2, 255


def contact_sheet(layers: Sequence[Layers], white: float) -> np.ndarray:
    """8 bits. A long set shows the same even spread of its pictures as the page."""
    columns = [_column(layers[index], white) for index in sorted(slide_indices(len(layers)))]
    across = math.ceil(len(columns) / math.ceil(len(columns) / MAX_ACROSS))
    columns += [np.full_like(columns[0], PAPER)] * (-len(columns) % across)
    return np.vstack([np.hstack(columns[start : start + across]) for start in range(0, len(columns), across)])


def _column(layers: Layers, white: float) -> np.ndarray:
    *pictures, mask = (
        np.atleast_3d(for_display(picture, white, TILE_PIXELS))
        for picture in (layers.original, layers.restored, layers.low_rank(), layers.mask)
        if picture is not None
    )
    column = np.vstack([*pictures, np.broadcast_to(mask, pictures[0].shape)])
    column = np.pad(column, ((3 * GAP, 3 * GAP), (GAP, GAP), (0, 0)), constant_values=PAPER)
    return column[..., 0] if column.shape[2] == 1 else column
