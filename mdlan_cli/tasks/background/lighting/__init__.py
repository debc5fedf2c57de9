"""Light that no atom describes, for `model` and `masks`: lamps, and hard shadows.

In: a frame and its background, in levels. Out: the background relit, or the residuals less their shadows.
"""

from .occlusion import fill_in
from .relighting import (
    OTHER_LIGHT,
    deviation_of,
    in_light_of,
    in_one_light,
    matching_share,
    relit,
    row_deviations,
)
from .shadows import discount_shadows, learn_shadow_gain

__all__ = [
    "OTHER_LIGHT",
    "deviation_of",
    "discount_shadows",
    "fill_in",
    "in_light_of",
    "in_one_light",
    "learn_shadow_gain",
    "matching_share",
    "relit",
    "row_deviations",
]
