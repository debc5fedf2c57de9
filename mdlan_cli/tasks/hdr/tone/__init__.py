"""Stage 4: the photograph.

In: radiance, and a `Look`, the camera's own curve fitted to the scene. Out: a picture for the screen.
"""

from .grain import smooth_grain
from .hues import keep_hues
from .look import STEP, STOPS, Look, is_linear, stops_between
from .photograph import histogram, tone_map

__all__ = [
    "STEP",
    "STOPS",
    "Look",
    "histogram",
    "is_linear",
    "keep_hues",
    "smooth_grain",
    "stops_between",
    "tone_map",
]
