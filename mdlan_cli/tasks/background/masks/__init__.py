"""Stage 4: what moves.

In: a frame and its model. Out: a `Split`, with the frame's mask and its background.
"""

from .blends import Blend, blends_of
from .lulls import Lull, lulls_in, split_around
from .splitting import Split, split_frame, split_frames, without_small
from .workers import Workers, workers_for

__all__ = [
    "Blend",
    "Lull",
    "Split",
    "Workers",
    "blends_of",
    "lulls_in",
    "split_around",
    "split_frame",
    "split_frames",
    "without_small",
    "workers_for",
]
