"""One frame's result, as it is saved and shown."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ..imaging import quickly_shrunk, size_within

# A mask that covers more of the frame than this is more often a change of light than an object.
TELLING_SHARE = 0.4


@dataclass(frozen=True)
class Layers:
    """One frame's result. The costly parts are made only if they are saved or shown.

    `verdicts` compares the mask with the truth. `restored` is a face less its shadows.
    `small_low_rank` may be of any size, and stands in for the low-rank part on the page.
    """

    original: np.ndarray
    mask: np.ndarray
    low_rank: Callable[[], np.ndarray]
    sparse: Callable[[], np.ndarray]
    small_low_rank: Callable[[], np.ndarray] | None = None
    verdicts: Callable[[], np.ndarray] | None = None
    is_labelled: bool = False
    restored: np.ndarray | None = None

    @cached_property
    def interest(self) -> float:
        """How well the frame would stand for its neighbours. One with a truth to compare comes first."""
        share = np.count_nonzero(self.mask) / self.mask.size
        return (share if share < TELLING_SHARE else (1 - share) / 100) + (self.is_labelled and share > 0)

    def panels(self) -> list[np.ndarray]:
        """The frame, its low-rank part, the magnitude of its sparse part, and its mask."""
        return _panels(self.original, self.low_rank(), self.mask)

    def small_panels(self, pixels: int) -> list[np.ndarray]:
        """The same, of about this many pixels. The mask's edge is grey."""
        size = size_within(self.original.shape, pixels)
        pictures = (
            self.original,
            (self.small_low_rank or self.low_rank)(),
            self.mask.view(np.uint8) * np.uint8(255),
        )
        return _panels(*(quickly_shrunk(picture, *size) for picture in pictures))


def _panels(frame: np.ndarray, low_rank: np.ndarray, mask: np.ndarray) -> list[np.ndarray]:
    return [frame, low_rank, cv2.copyTo(cv2.absdiff(frame, low_rank), mask.view(np.uint8)), mask]
