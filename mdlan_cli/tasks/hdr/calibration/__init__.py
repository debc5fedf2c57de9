"""Stage 1: what the camera did to the light.

In: an aligned `Bracket`, and any stated exposures. Out: a `Calibration`, with the response curve and the
exposures, and a `Camera`, whose tables give each stored value's light and noise.
"""

from .camera import CLEAR_DEVIATIONS, MISMATCH_RANGE, NOISE_DEVIATIONS, Camera
from .exposures import Calibration
from .response import BASE_CURVES, SAME_EXPOSURE, STOP, Response, linear_to_srgb, srgb_to_linear
from .samples import Samples

__all__ = [
    "BASE_CURVES",
    "CLEAR_DEVIATIONS",
    "MISMATCH_RANGE",
    "NOISE_DEVIATIONS",
    "SAME_EXPOSURE",
    "STOP",
    "Calibration",
    "Camera",
    "Response",
    "Samples",
    "linear_to_srgb",
    "srgb_to_linear",
]
