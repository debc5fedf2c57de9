"""Many pictures: which of them make a bracket, and how several brackets are made to match.

In: thumbnails, times and exposures, or merged brackets. Out: groups of pictures, or their common `Series`.
"""

from .grouping import Picture, group, is_burst
from .likeness import SIDE, likeness, thumbnail
from .series import Exposures, Sample, Series

__all__ = ["SIDE", "Exposures", "Picture", "Sample", "Series", "group", "is_burst", "likeness", "thumbnail"]
