"""Stage 3: the light in the scene.

In: the bracket, its camera and its ghosts. Out: linear radiance at full size.
"""

from .radiance import merge

__all__ = ["merge"]
