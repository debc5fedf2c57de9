"""One frame's result, as it is saved and shown."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np


@dataclass(frozen=True)
class Layers:
    """One frame's result. The costly parts are made only if they are saved or shown."""

    original: np.ndarray
    mask: np.ndarray
    low_rank: Callable[[], np.ndarray]
    sparse: Callable[[], np.ndarray]

    def panels(self) -> list[np.ndarray]:
        """The frame, its low-rank part, the magnitude of its sparse part, and its mask."""
        low_rank = self.low_rank()
        sparse = cv2.copyTo(cv2.absdiff(self.original, low_rank), self.mask.view(np.uint8))
        return [self.original, low_rank, sparse, self.mask]
