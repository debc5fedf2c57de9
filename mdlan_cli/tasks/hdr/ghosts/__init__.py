"""Stage 2: which frames to trust where.

In: the bracket and its camera. Out: for each frame, a mask of what moved, and a list of its hot pixels.
"""

from .hot_pixels import find_hot_pixels
from .search import find_ghosts

__all__ = ["find_ghosts", "find_hot_pixels"]
