"""A caption, logo or clock that is burnt into the picture, and so holds still while the scene goes by."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ....imaging import channel_mean, dilated, eroded, mean_over, resized, resized_mask
from ....solver.problem import quantile
from ...registration.likeness import detail_of
from ...registration.matching import FLAT, shift_by_phase
from ..footage import Footage, at_size, resizable, working_size

# It is sought in at least so many frames from all over the clip, and in up to twice as many.
LEAST_VIEWS = 8
# An edge is steady if its slope in most frames is within this share of its median one.
STEADY_SHARE = 0.3
# It must also be so many times as steep as a usual pixel's.
STEEPNESS = 3
# In pixels of a view: the gap between the letters of one caption.
GAP_PX = 4
# An overlay covers less than this share of the picture. Otherwise it is the scene of a camera at rest.
MOST_SHARE = 0.25


def overlay_in(views: Sequence[np.ndarray]) -> np.ndarray | None:
    """Its mask, from small grey frames, if most of what they show does not hold still.

    Its edges are those that all frames share (Dekel and others, 2017).
    """
    if len(views) < LEAST_VIEWS:
        return None
    # A glance settles it for most fixed cameras: their edges are where they were.
    first, middle = (np.diff(view[::3], axis=1) for view in (views[0], views[len(views) // 2]))
    if quantile(np.abs(first - middle), 0.5) < quantile(np.abs(first), 0.5) * 2 / 3:
        return None
    slopes = np.array([[cv2.Sobel(view, cv2.CV_32F, x, 1 - x) for x in (1, 0)] for view in views])
    slopes /= np.abs(slopes).max() or 1
    median, sizes = np.sort(slopes, axis=0)[len(views) // 2], np.hypot(*slopes.swapaxes(0, 1))
    size, strays = np.hypot(*median), np.hypot(*(slopes - median).swapaxes(0, 1))
    steady = np.count_nonzero(strays < STEADY_SHARE * size, axis=0) > (1 - STEADY_SHARE) * len(views)
    steady &= size > STEEPNESS * quantile(sizes[:, ::3, ::3], 0.5)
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
    # A clock's last digits are not steady, but lie in line with those that are.
    overlay = cv2.dilate(overlay.view(np.uint8), np.ones((1, 6 * GAP_PX + 1), np.uint8)).view(bool)
    is_blurred = quantile(size[~overlay], 0.5) < quantile(sizes[:, ~overlay][:, ::3], 0.5) / 2
    return overlay if is_blurred else None


def shifts_behind(overlay: np.ndarray, pairs: Sequence[tuple[np.ndarray, np.ndarray]]) -> bool:
    """Whether the scene moves as one in most of these pairs of views."""
    shifts = (
        shift_by_phase(
            *(
                np.where(
                    overlay, FLAT, detail_of(np.where(overlay, _painted_over(view, overlay), view))
                ).astype(np.uint8)
                for view in pair
            )
        )
        for pair in pairs
    )
    return 2 * sum(shift is not None and np.hypot(*shift[:2, 2]) > 0.5 for shift in shifts) > len(pairs)


def grey_view(frame: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    # Shrinking by a whole factor first is several times quicker.
    if (working := working_size(frame.shape))[0] >= size[0]:
        frame = at_size(frame, working)
    return channel_mean(at_size(frame, size).astype(np.float32))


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

    def read(self, indices: Iterable[int]) -> Iterator[np.ndarray]:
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
