"""Stage 1: what the camera did.

In: every frame, in order. Out: a `CameraPath`, which is the clip's shots and the camera's pose in each frame.
`canvas` then lays a moving camera's frames on one picture.
"""

from .canvas import Landmarks, extend, laid_out, rim_of
from .overlay import Erased, filled_in
from .path import FIXED, MOVING, STEADY_MATCH, CameraPath, Shot
from .tracker import RESTING_CHANGE, CameraTracker

__all__ = [
    "FIXED",
    "MOVING",
    "RESTING_CHANGE",
    "STEADY_MATCH",
    "CameraPath",
    "CameraTracker",
    "Erased",
    "Landmarks",
    "Shot",
    "extend",
    "filled_in",
    "laid_out",
    "rim_of",
]
