"""What a model expects of one frame, at the working size and at full size."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ....imaging import in_type, positive_part
from ....parallel import row_blocks
from ....solver.regions import BLACK_OFFSET, Levels
from ...registration.warps import enlarging, rescaled, translation, warped, warped_at
from ..footage import Window


@dataclass(frozen=True)
class Prediction:
    """`background`, `noise` and `levels` are as in `Model`, but seen from the frame.

    `size` is the frame's own. `detail` stays on the model's canvas, which `pose` takes to the working frame.
    `misfit` is the residual of the frame's clearest part, in the deviations that were learned.
    """

    background: np.ndarray
    noise: np.ndarray
    levels: Levels
    size: tuple[int, ...]
    detail: np.ndarray | None
    pose: np.ndarray | None
    misfit: float = 0.0

    def towards(self, other: "Prediction", share: float) -> "Prediction":
        theirs = self.levels.read(other.levels.stored(other.background))
        noise = other.noise * np.float32(other.levels.step / self.levels.step) ** 2
        return replace(
            other if share > 0.5 else self,
            background=self.background + np.float32(share) * (theirs - self.background),
            noise=self.noise + np.float32(share) * (noise - self.noise),
            levels=self.levels,
        )

    def within(self, window: Window) -> np.ndarray:
        """This part of the background at full size, in levels."""
        if self.detail is None:
            return self.background[window]
        corner, size = (
            translation(window[1].start, window[0].start),
            [part.stop - part.start for part in window],
        )
        small = self.background.shape
        enlarged = warped(self.background, enlarging(self.size, small) @ corner, size=tuple(size))
        if self.pose is None:
            detail = self.detail[window]
        else:
            to_canvas = rescaled(np.linalg.inv(self.pose), small, self.size)
            detail = warped(self.detail, to_canvas @ corner, size=tuple(size))
        return _with_detail(enlarged, detail)

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Like `within`, at any pixels: a picture of the shape of these coordinates."""
        assert self.detail is not None
        small, points = self.background.shape, np.dstack([columns, rows]).astype(np.float32)
        enlarged = warped_at(self.background, enlarging(self.size, small), points)
        if self.pose is None:
            return _with_detail(enlarged, self.detail[rows, columns])
        to_canvas = rescaled(np.linalg.inv(self.pose), small, self.size)
        return _with_detail(enlarged, warped_at(self.detail, to_canvas, points))

    def picture(self, dtype: np.dtype) -> np.ndarray:
        """The background as the camera would store it. Made in bands, as it may be very large."""
        picture = np.empty((*self.size, *self.background.shape[2:]), dtype)
        for rows in row_blocks(len(picture), picture[0].size):
            levels = self.within((rows, slice(0, self.size[1])))
            if dtype == np.uint8:
                step, black = self.levels.step, self.levels.black
                picture[rows] = cv2.addWeighted(levels, step, levels, 0, black, dtype=cv2.CV_8U).reshape(
                    levels.shape
                )
            else:
                picture[rows] = in_type(self.levels.stored(levels), dtype)
        return picture


def _with_detail(enlarged: np.ndarray, detail: np.ndarray) -> np.ndarray:
    """In place."""
    light = positive_part(enlarged)
    light += BLACK_OFFSET
    cv2.accumulateProduct(light, detail, enlarged)
    return enlarged
