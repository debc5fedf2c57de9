"""What moves against the camera's own flow: evidence for an object that needs no plate.

In: the frames of the shots in which the camera may move. Out: a `Motion`, which keeps such things out of the
plate, and weighs in on each mask.
"""

from .evidence import Motion
from .fusion import Fusion

__all__ = ["Fusion", "Motion"]
