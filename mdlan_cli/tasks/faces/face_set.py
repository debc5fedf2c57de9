"""The pictures of one face as the task works on them: mended, and brought to one brightness."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...imaging import factor_for, resized, size_within
from ...parallel import each

# A picture's brightness is the level that this share of its pixels stay under.
BRIGHT_QUANTILE = 0.95
# In a typical picture's brightness: dimmer pictures are raised no further, since that only raises noise.
LEAST_GAIN = 0.5
# A picture with under this share of the greatest brightness shows nothing to learn from.
BLANK = 0.05
# Of a set's pictures, those from this quantile up are taken to be well lit.
WELL_LIT_QUANTILE = 0.8
# In a picture's brightness: the noise of any value. It is added before a ratio or a logarithm is taken.
ERROR_FLOOR = 0.025
# The trust in a value that was mended from its neighbours, where a measured one has 1.
MENDED_TRUST = np.float32(0.3)
# Brightness, warps, regions and the mix of atoms in each picture are found at no more than about this size.
WORKING_PIXELS = 12_000


@dataclass(frozen=True)
class LightScale:
    """A stored value is black + gain x light, with a gain for each picture and channel."""

    black: float
    white: float
    gains: np.ndarray
    blank: np.ndarray

    @classmethod
    def of(cls, pictures: Sequence[np.ndarray], black: float, white: float) -> Self:
        step = factor_for(pictures[0].shape, WORKING_PIXELS)
        probes = np.stack([picture[::step, ::step] for picture in pictures]).astype(np.float64) - black
        brightness = np.quantile(probes.mean(axis=3), BRIGHT_QUANTILE, axis=(1, 2))
        blank = brightness < BLANK * brightness.max()
        typical = float(np.quantile(brightness[~blank], WELL_LIT_QUANTILE)) or white - black or 1.0
        # Each picture's own white balance would otherwise cost atoms.
        colours = probes.mean(axis=(1, 2)) + ERROR_FLOOR * typical
        tints = colours / colours.mean(axis=0)
        gains = np.maximum(brightness, LEAST_GAIN * typical)[:, None] * tints / tints.mean(axis=1)[:, None]
        return cls(black, white, gains.astype(np.float32), blank)

    def light(self, stored: np.ndarray, index: int) -> np.ndarray:
        return (stored.astype(np.float32) - np.float32(self.black)) / self.gains[index]

    def stored(self, light: np.ndarray, index: int) -> np.ndarray:
        return np.maximum(light, 0) * self.gains[index] + np.float32(self.black)


@dataclass(frozen=True)
class FaceSet:
    """Pictures are (rows, columns, channels). Values at `specks`, and outside `covered`, are guesses."""

    pictures: list[np.ndarray]
    specks: list[np.ndarray]
    covered: list[np.ndarray]
    levels: LightScale

    def light(self, index: int, rows: slice = slice(None)) -> np.ndarray:
        return self.levels.light(self.pictures[index][rows], index)

    def trust(self, index: int, rows: slice = slice(None)) -> np.ndarray:
        return np.where(self.specks[index][rows], MENDED_TRUST, 1) * self.covered[index][rows, :, None]

    def within(self, pixels: int) -> tuple[np.ndarray, np.ndarray]:
        """The stacks of light and of trust, shrunk to no more than about this many pixels a picture."""
        size, indices = size_within(self.pictures[0].shape, pixels), range(len(self.pictures))
        light = each(lambda index: resized(self.light(index), *size), indices)
        trust = each(lambda index: resized(self.trust(index), *size), indices)
        return np.stack(light), np.stack(trust)


def as_matrix(stack: np.ndarray) -> np.ndarray:
    """Y: one column a picture."""
    return stack.reshape(len(stack), -1).T


def logarithm(light: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(light, 0) + np.float32(ERROR_FLOOR))


def side(picture: np.ndarray) -> float:
    """The side of a square of the picture's area. Distances are shares of it, whatever the size."""
    return float(picture.shape[0] * picture.shape[1]) ** 0.5
