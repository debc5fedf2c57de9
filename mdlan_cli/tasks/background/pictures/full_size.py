"""The scene at the frames' own size. It is made in bands of rows, since photographs can be very large."""

from dataclasses import dataclass

import cv2
import numpy as np

from ....parallel import each, row_blocks
from ....solver.regions import BLACK_OFFSET, Levels
from ...registration.warps import enlarging, rescaled, translation, warped
from ..footage import resizable


@dataclass(frozen=True)
class Placed:
    """A frame at both sizes, and the warp from the canvas to the small one; None for a fixed camera."""

    full: np.ndarray
    small: np.ndarray
    pose: np.ndarray | None

    def band(self, rows: slice, columns: int, view: np.ndarray | None = None) -> np.ndarray:
        """These rows of the frame, laid on the full-size canvas, or on a frame whose pose is `view`."""
        if self.pose is None:
            return self.full[rows]
        pose = self.pose if view is None else self.pose @ np.linalg.inv(view)
        warp = rescaled(pose, self.small.shape, self.full.shape) @ translation(0, rows.start)
        return warped(resizable(self.full), warp, cv2.INTER_CUBIC, (rows.stop - rows.start, columns))


def detail_of_scene(
    frames: list[Placed], clear: list[np.ndarray], levels: Levels, shape: tuple[int, ...]
) -> np.ndarray:
    """What enlarging the frames fails to restore, over their brightness, where they are `clear`."""
    small, canvas = frames[0].small.shape, clear[0].shape
    size = tuple(round(canvas[axis] * shape[axis] / small[axis]) for axis in (0, 1))
    detail = np.empty((*size, *shape[2:]), np.float32)
    lights = [
        np.maximum(
            levels.read(
                frame.small
                if frame.pose is None
                else warped(frame.small, frame.pose, cv2.INTER_CUBIC, canvas)
            ),
            0,
        )
        for frame in frames
    ]
    rough = sum(
        light * mask.reshape(mask.shape + (1,) * (light.ndim - 2))
        for light, mask in zip(lights, clear, strict=True)
    )
    counts = np.stack(clear).sum(axis=0).astype(np.float32).reshape(canvas + (1,) * (len(shape) - 2))
    rough = rough / np.maximum(counts, 1)
    down, across = ((np.arange(size[axis]) + 0.5) * small[axis] / shape[axis] for axis in (0, 1))
    down, across = np.minimum(down.astype(int), canvas[0] - 1), np.minimum(across.astype(int), canvas[1] - 1)

    def fill(rows: slice) -> None:
        total = np.zeros_like(detail[rows])
        for frame, mask in zip(frames, clear, strict=True):
            if (band := mask[down[rows]]).any():
                cv2.accumulate(
                    resizable(frame.band(rows, size[1])), total, band.take(across, axis=1).view(np.uint8)
                )
        views = counts[down[rows]].take(across, axis=1)
        blurred = warped(rough, enlarging(shape, small) @ translation(0, rows.start), size=total.shape)
        # Each cell's mean is the working picture's business, whichever frames it came from.
        own = rough[down[rows]].take(across, axis=1)
        sharp = levels.read(total / np.maximum(views, 1))
        detail[rows] = np.where(
            views > 0, (sharp - blurred) / (np.maximum(blurred, own / 2) + BLACK_OFFSET), 0
        )

    each(fill, row_blocks(size[0], detail[0].size))
    return detail
