"""Splitting a frame into its background and its mask."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ....imaging import dilated, in_type
from ....parallel import stream_if_large
from ....solver.regions import Residuals, light_variance, pixel_log_odds, segment
from ..camera import rim_of
from ..footage import BLUR_PX
from ..lighting import discount_shadows
from ..model import Model, Prediction
from ..settings import Settings
from .blends import Blend
from .outlines import sharpened
from .rims import judge_rims
from .small_objects import small_objects
from .specks import add_specks, speck_places

# From this many times the working size, that size is about as large as a panel of the page.
PREVIEW_ZOOM = 3
# In noise variances: a squared residual that nobody would take for noise.
CLEAR_SQUARE = 64


@dataclass(frozen=True)
class Split:
    """One frame, with its mask at the same size.

    If nothing of any size was found, `unmasked` counts the pixels that clearly changed, unless the user
    wants nothing so small. `ghosts` is the share of the frame where the background shows what has left.
    `misfit` is as in `Prediction`. The prediction itself is made again on request, unless it is `known`.
    """

    frame: np.ndarray
    mask: np.ndarray
    blend: Blend
    misfit: float = 0.0
    unmasked: int = 0
    ghosts: float = 0.0
    known: Prediction | None = None

    def low_rank(self) -> np.ndarray:
        return self.blend.around(self._predicted().picture(self.frame.dtype), self.frame)

    def small_low_rank(self) -> np.ndarray:
        """For a preview: at the working size, if the frame is so large that its own would be wasted."""
        if self.blend.window or len(self.mask) < PREVIEW_ZOOM * self.blend.model.working[0]:
            return self.low_rank()
        predicted = self._predicted()
        return in_type(predicted.levels.stored(predicted.background), self.frame.dtype)

    def sparse(self) -> np.ndarray:
        residual = self.blend.around(self._predicted().picture(np.dtype(np.float32)), self.frame)
        np.subtract(self.frame, residual, out=residual, casting="unsafe")
        residual[~self.mask] = 0
        return residual

    def _predicted(self) -> Prediction:
        return self.known or self.blend.predict(self.frame)[1]


@dataclass(frozen=True)
class Sketch:
    """A frame's `mask` at the working size. `unexcused` is as in `Residuals.standardised`."""

    blend: Blend
    frame: np.ndarray
    settings: Settings
    predicted: Prediction
    mask: np.ndarray
    unexcused: np.ndarray
    ghosts: float

    @classmethod
    def of(cls, blend: Blend, frame: np.ndarray, settings: Settings) -> Self:
        """The solver's code for regions decides, with the noise widened wherever light may explain it."""
        small, predicted = blend.predict(frame)
        residuals, model = Residuals.between(small, predicted.background), blend.model
        squares, unexcused = _standardised(residuals, predicted, model, settings)
        mask = segment(pixel_log_odds(squares), model.smoothing_px)
        mask |= small_objects(mask, squares, unexcused, residuals, model.noise_correlation_px)
        ghosts = judge_rims(mask, residuals)
        return cls(blend, frame, settings, predicted, mask, unexcused, ghosts)

    def suspects(self) -> np.ndarray:
        """The mask, and the working pixels in which the full frame may show a speck."""
        suspects = self.mask.copy()
        if self.mask.shape != self.predicted.size:
            suspects.flat[speck_places(self._beside_mask())] = True
        return suspects

    def full_mask(self) -> np.ndarray:
        if self.mask.shape == self.predicted.size:
            return self.mask
        inside = self.blend.inside(self.frame)
        mask = sharpened(self.mask, inside, self.predicted)
        add_specks(mask, inside, self.predicted, self._beside_mask())
        return mask

    def split(self, mask: np.ndarray) -> Split:
        blend, settings, unexcused = self.blend, self.settings, self.unexcused
        unmasked = 0 if mask.any() else np.count_nonzero(unexcused > CLEAR_SQUARE * settings.sensitivity)
        if settings.min_area:
            unmasked *= unmasked * math.prod(self.predicted.size) >= settings.min_area * unexcused.size
            mask = without_small(mask, settings.min_area)
        if blend.window:
            mask = blend.around(mask, np.zeros(self.frame.shape[:2], bool))
        return Split(
            self.frame, mask, blend, self.predicted.misfit, int(unmasked), self.ghosts, self.predicted
        )

    def _beside_mask(self) -> np.ndarray:
        return self.unexcused * ~dilated(self.mask, BLUR_PX)


def split_frames(
    pairs: Iterable[tuple[Blend, np.ndarray]], shape: tuple[int, ...], settings: Settings
) -> Iterator[Split]:
    """Frames of this shape in order, with only a few in memory at a time."""
    return stream_if_large(lambda pair: split_frame(pair[0], pair[1], settings), pairs, math.prod(shape))


def split_frame(blend: Blend, frame: np.ndarray, settings: Settings) -> Split:
    """The mask of one frame of (rows, columns[, 3]), as it was stored."""
    sketch = Sketch.of(blend, frame, settings)
    return sketch.split(sketch.full_mask())


def without_small(mask: np.ndarray, least_area: float | None) -> np.ndarray:
    if not least_area:
        return mask
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    return mask & (boxes[:, cv2.CC_STAT_AREA] >= least_area)[np.asarray(labels, np.int32)]


def _standardised(
    residuals: Residuals, predicted: Prediction, model: Model, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """As `Residuals.standardised`, with the allowances for light, and at the user's sensitivity."""
    light = light_variance(residuals, predicted.noise, None if settings.keep_shadows else model.shade)
    planes = residuals.standardised(predicted.noise, light)
    for plane in planes if settings.sensitivity != 1 else ():
        plane *= np.float32(min(settings.sensitivity, 1e6) ** 2)
    if model.shadow_gain and not settings.keep_shadows:
        discount_shadows(planes[0], residuals, model.shadow_gain, model.smoothing_px)
    if predicted.pose is not None and (rim := rim_of(light.shape)):
        for plane in planes:
            # The first lines inside the rim may be the canvas's last, and poorly known.
            plane[:] = np.minimum(_continued(plane, rim), _continued(plane, rim + BLUR_PX))
    return planes


def _continued(plane: np.ndarray, rim: int) -> np.ndarray:
    """With so many lines at each edge replaced by the next one."""
    return cv2.copyMakeBorder(plane[rim:-rim, rim:-rim], rim, rim, rim, rim, cv2.BORDER_REPLICATE)
