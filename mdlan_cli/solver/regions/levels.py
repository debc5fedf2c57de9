"""The sensor's scale, measured from the frames, so that its offset, gain and type do not matter.

The search for regions works in *levels*. Zero is the darkest thing seen, and a level is what one step of
an 8-bit picture would be if the scene filled its range, but never much less than the noise.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ...imaging import spread
from ..problem import NOISE_ENTRIES, quantile

# A figure for a whole clip is measured on this many of its frames.
PROBED_FRAMES = 16
# Objects and edges raise the noise in places, so the typical noise is this low quantile over the picture.
TYPICAL_QUANTILE = 0.3
# The scene's range leaves out this share of a frame at each end,
TAIL = 0.01
# and spans this many levels.
SCENE_LEVELS = 230
# Fewer values than this share may be dead pixels.
DARKEST = 0.002
# Neither the noise nor the sensor's step is more than this many levels.
MAX_NOISE = 2
# Among fewer distinct values, the smallest gap may be an object's contrast and not the sensor's step.
LEAST_DISTINCT = 8


@dataclass(frozen=True)
class Levels:
    """A stored value is `black` + `step` x its level."""

    black: float
    step: float

    @classmethod
    def of(cls, frames: np.ndarray | list[np.ndarray]) -> Self:
        chosen = np.stack([frames[index] for index in spread(len(frames), PROBED_FRAMES)])
        flat = chosen.reshape(len(chosen), -1)
        places = np.random.default_rng(0).integers(flat.shape[1], size=min(NOISE_ENTRIES, 4 * flat.shape[1]))
        values = flat[:, places].astype(np.float64)
        beside = flat[:, np.maximum(places - chosen[0, 0, 0].size, 0)]
        # A blank surround and stuck pixels never change, and say nothing about the sensor.
        live = np.ptp(values, axis=0) > 0
        if live.mean() > 1 / 4:
            values, beside = values[:, live], beside[:, live]
        ranges = np.array([quantile(frame, 1 - TAIL) - quantile(frame, TAIL) for frame in values])
        noise = grain = np.abs(values - beside).mean(axis=0)
        if len(values) > 1:
            noise = np.abs(np.diff(values, axis=0)).mean(axis=0) if np.any(live) else noise * 0
        gaps = np.diff(np.sort(values[len(values) // 2]))
        gap = gaps[gaps > 0].min() if np.count_nonzero(gaps) >= LEAST_DISTINCT else 0
        least = min(quantile(changes, TYPICAL_QUANTILE) for changes in (noise, grain))
        step = max(quantile(ranges, 0.5) / SCENE_LEVELS, max(least, gap) / MAX_NOISE)
        whole = float(flat.max()) - float(flat.min())
        return cls(quantile(values, DARKEST), float(step or whole / SCENE_LEVELS or 1))

    @classmethod
    def of_scene(cls, picture: np.ndarray) -> Self:
        """By one picture's range alone."""
        low, high = quantile(picture, TAIL), quantile(picture, 1 - TAIL)
        return cls(low, (high - low) / SCENE_LEVELS or 1.0)

    def read(self, picture: np.ndarray) -> np.ndarray:
        """As float32 levels."""
        if picture.dtype == np.uint8:
            # In one pass. Deeper values would lose digits if they were scaled before the offset is off.
            rows, scale = picture.reshape(len(picture), -1), 1 / self.step
            return cv2.addWeighted(rows, scale, rows, 0, -self.black * scale, dtype=cv2.CV_32F).reshape(
                picture.shape
            )
        levels = np.subtract(picture, self.black, dtype=np.float32)
        levels *= np.float32(1 / self.step)
        return levels

    def stored(self, levels: np.ndarray) -> np.ndarray:
        """As float32, in the frames' units."""
        picture = levels * np.float32(self.step)
        picture += np.float32(self.black)
        return picture
