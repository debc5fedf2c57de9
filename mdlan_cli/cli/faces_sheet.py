"""The contact sheet of `mdlan faces`: each picture above its restored self and its mask."""

import math

import numpy as np

from ..report.page import for_display, slide_indices
from .outputs import Parts

TILE_PIXELS = 40_000
MAX_ACROSS = 12
GAP, PAPER = 2, 255


def contact_sheet(parts: Parts) -> np.ndarray:
    """8 bits. A long set shows the same even spread of its pictures as the page."""
    columns = [_column(parts, index) for index in sorted(slide_indices(len(parts.stems)))]
    across = math.ceil(len(columns) / math.ceil(len(columns) / MAX_ACROSS))
    columns += [np.full_like(columns[0], PAPER)] * (-len(columns) % across)
    return np.vstack([np.hstack(columns[start : start + across]) for start in range(0, len(columns), across)])


def _column(parts: Parts, index: int) -> np.ndarray:
    original, restored, mask = (
        np.atleast_3d(for_display(picture(index), parts.white, TILE_PIXELS))
        for picture in (parts.original, parts.low_rank, parts.mask)
    )
    column = np.vstack([original, restored, np.broadcast_to(mask, original.shape)])
    column = np.pad(column, ((3 * GAP, 3 * GAP), (GAP, GAP), (0, 0)), constant_values=PAPER)
    return column[..., 0] if column.shape[2] == 1 else column
