"""The empty scene at the frames' own size, for `model` and the result.

In: sampled frames, or the backgrounds of a moving camera's spans. Out: fine detail, a mosaic or a `Panorama`.
"""

from .full_size import Placed, detail_of_scene
from .mosaic import mosaic
from .panorama import Panorama

__all__ = ["Panorama", "Placed", "detail_of_scene", "mosaic"]
