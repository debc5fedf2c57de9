"""Stage 4: what moves.

In: a frame and its model. Out: a `Split`, with the frame's mask and its background.
"""

from .blends import Blend, blends_of
from .splitting import Split, split_frame, split_frames, without_small
from .workers import Workers, workers_for

__all__ = [
    "Blend",
    "Split",
    "Workers",
    "blends_of",
    "split_frame",
    "split_frames",
    "without_small",
    "workers_for",
]
