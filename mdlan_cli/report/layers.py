"""One frame's result, as it is saved and shown."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

# A mask that covers more of the frame than this is more often a change of light than an object.
TELLING_SHARE = 0.4


@dataclass(frozen=True)
class Layers:
    """One frame's result. The costly parts are made only if they are saved or shown.

    `annotated` draws on the frame in the preview video. `verdicts` compares the mask with the truth.
    """

    original: np.ndarray
    mask: np.ndarray
    low_rank: Callable[[], np.ndarray]
    sparse: Callable[[], np.ndarray]
    annotated: Callable[[np.ndarray], np.ndarray] = np.asarray
    verdicts: Callable[[], np.ndarray] | None = None
    is_labelled: bool = False

    @cached_property
    def interest(self) -> float:
        """How well the frame would stand for its neighbours. One with a truth to compare comes first."""
        share = np.count_nonzero(self.mask) / self.mask.size
        return (share if share < TELLING_SHARE else (1 - share) / 100) + (self.is_labelled and share > 0)

    def panels(self) -> list[np.ndarray]:
        """The frame, its low-rank part, the magnitude of its sparse part, and its mask."""
        low_rank = self.low_rank()
        sparse = cv2.copyTo(cv2.absdiff(self.original, low_rank), self.mask.view(np.uint8))
        return [self.original, low_rank, sparse, self.mask]
