"""The support of E as regions, for a matrix whose columns are pictures.

In: float32 frames of (frames, rows, columns[, 3]) in `Levels`. Out: masks of what the atoms must not
explain, the atoms fitted outside them, and the length of that description.

This follows DECOLOR (Zhou, Yang and Yu 2013), which alternates between a low-rank fit and a Markov field
over the outliers, with code lengths in place of its weights.
"""

from .atoms import factorize_outside, left_out_of_fit, with_whole_lengths
from .code import EVEN_SQUARE, LONE_SQUARE, pixel_log_odds, support_length
from .field import MAX_HOLE_SHARE, beliefs, segment, solid
from .levels import Levels
from .noise import LEAST_NOISE, NOISE_FRAMES, in_each_kind, learn_noise, typical_variance
from .objects import Objects, clear_regions
from .plate import PLATE_CELLS, PLATE_FRAMES, Plate
from .residuals import BLACK_OFFSET, BRIGHTNESS, COLOUR, LOCAL_MEAN, LOCAL_MEAN_PIXELS, Residuals
from .search import SEARCH_PIXELS, find_support
from .shade import light_variance, shared_detail_share

__all__ = [
    "BLACK_OFFSET",
    "BRIGHTNESS",
    "COLOUR",
    "EVEN_SQUARE",
    "LEAST_NOISE",
    "LOCAL_MEAN",
    "LOCAL_MEAN_PIXELS",
    "LONE_SQUARE",
    "MAX_HOLE_SHARE",
    "NOISE_FRAMES",
    "PLATE_CELLS",
    "PLATE_FRAMES",
    "SEARCH_PIXELS",
    "Levels",
    "Objects",
    "Plate",
    "Residuals",
    "beliefs",
    "clear_regions",
    "factorize_outside",
    "find_support",
    "in_each_kind",
    "learn_noise",
    "left_out_of_fit",
    "light_variance",
    "pixel_log_odds",
    "segment",
    "shared_detail_share",
    "solid",
    "support_length",
    "typical_variance",
    "with_whole_lengths",
]
