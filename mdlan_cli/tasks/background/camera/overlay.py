"""A caption, logo or clock that is burnt into the picture, and so holds still while the scene goes by."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ....imaging import channel_mean, dilated, eroded, mean_over, resized, resized_mask
from ..footage import Footage, resizable

# It is sought in at least so many frames from all over the clip, and in up to twice as many.
LEAST_VIEWS = 8
# An edge is steady if its slope in most frames is within this share of its median one.
STEADY_SHARE = 0.3
# It must also be so many times as steep as a usual pixel's.
STEEPNESS = 3
# In pixels of a view: the gap between the letters of one caption.
GAP_PX = 4
# An overlay has less than this share of the picture's edges. Otherwise it is the scene of a camera at rest.
MOST_SHARE = 0.25


def overlay_in(views: Sequence[np.ndarray]) -> np.ndarray | None:
    """Its mask, from small grey frames, if most of what they show does not hold still.

    Its edges are those that all frames share (Dekel and others, 2017).
    """
    if len(views) < LEAST_VIEWS:
        return None
    slopes = np.array([[cv2.Sobel(view, cv2.CV_32F, x, 1 - x) for x in (1, 0)] for view in views])
    median, sizes = np.sort(slopes, axis=0)[len(views) // 2], np.hypot(*slopes.swapaxes(0, 1))
    size, strays = np.hypot(*median), np.hypot(*(slopes - median).swapaxes(0, 1))
    steady = np.count_nonzero(strays < STEADY_SHARE * size, axis=0) > (1 - STEADY_SHARE) * len(views)
    steady &= size > STEEPNESS * np.median(sizes[:, ::3, ::3])
    # A horizon is steady in a pan, but has no corners.
    across, down = median * steady
    xx, xy, yy = (mean_over(part, 2 * GAP_PX + 1) for part in (across * across, across * down, down * down))
    corners = (
        steady
        & (xx * yy - xy * xy > np.square(xx + yy) * STEADY_SHARE / 2)
        & (mean_over(steady.astype(np.float32), 2 * GAP_PX + 1) > MOST_SHARE)
    )
    overlay = dilated(eroded(dilated(steady & dilated(corners, 2 * GAP_PX), GAP_PX), GAP_PX), 1)
    if not 0 < overlay.mean() < MOST_SHARE:
        return None
    # Outside it, what stays of the edges must be far less than what any one frame has.
    return (
        overlay
        if np.square(size[~overlay]).mean() < MOST_SHARE * np.square(sizes[:, ~overlay]).mean()
        else None
    )


def grey_view(frame: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    return channel_mean(resized(resizable(frame), *size).astype(np.float32))


@dataclass(frozen=True)
class Erased:
    """Footage whose `overlay` is painted over with a blur of what is around it."""

    whole: Footage
    overlay: np.ndarray

    @property
    def count(self) -> int:
        return self.whole.count

    @property
    def shape(self) -> tuple[int, ...]:
        return self.whole.shape

    @property
    def dtype(self) -> np.dtype:
        return self.whole.dtype

    def read(self, indices: Sequence[int]) -> Iterator[np.ndarray]:
        covered = resized_mask(self.overlay, *self.shape[:2])
        for frame in self.whole.read(indices):
            erased = frame.copy()
            erased[covered] = resized(_painted_over(resizable(frame), self.overlay), *covered.shape)[covered]
            yield erased


def filled_in(mask: np.ndarray, overlay: np.ndarray | None) -> np.ndarray:
    """The mask, set under the overlay only where most of what is around that is set."""
    if overlay is None:
        return mask
    around = resized(_painted_over(mask.astype(np.float32), overlay), *mask.shape) > 0.5
    return np.where(resized_mask(overlay, *mask.shape), around, mask)


def _painted_over(picture: np.ndarray, overlay: np.ndarray) -> np.ndarray:
    """At the overlay's size, in float32: a blur of the picture that takes nothing from under the overlay."""
    clear = (~overlay).astype(np.float32).reshape(overlay.shape + (1,) * (picture.ndim - 2))
    small = resized(picture, *overlay.shape).astype(np.float32) * clear

    def spread(plane: np.ndarray) -> np.ndarray:
        near, far = (cv2.blur(plane, (side * GAP_PX + 1,) * 2) for side in (2, 12))
        return (near + far / 100).reshape(plane.shape)

    return spread(small) / (spread(clear) + 1e-9)
