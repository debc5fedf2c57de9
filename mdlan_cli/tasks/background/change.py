"""How a frame differs from its background, and how much of that is usual at each pixel.

Pictures here are float32, in levels.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ..stacks import at_most, mean_over, positive_part

# In levels: the darkest thing seen still gives about this much light, which also keeps ratios finite.
BLACK_OFFSET = 20
# In pixels. An object too faint for any one pixel shows in the mean over this reach.
POOLING = 1.6
POOLED_PIXELS = 4 * np.pi * POOLING**2
# Brightness, and two axes of colour that are zero for grey.
_OPPONENTS = np.array(
    [[1 / 3, 1 / 3, 1 / 3], [0.5, 0, -0.5], [-(12**-0.5), 3**-0.5, -(12**-0.5)]], np.float32
)


@dataclass(frozen=True)
class Change:
    """`squares` holds the squared changes in brightness, texture, mean brightness and, unless grey, colour.

    `lit` is the background's brightness and `gain` the relative change in it. `shared` is the part of
    `detail`, the energy of the fine detail in frame and background, that the two have in common.
    """

    squares: list[np.ndarray]
    lit: np.ndarray
    gain: np.ndarray
    shared: np.ndarray
    detail: np.ndarray

    @classmethod
    def between(cls, frame: np.ndarray, background: np.ndarray) -> Self:
        (seen, *seen_hues), (lit, *hues) = _planes(frame), _planes(background)
        difference = seen - lit
        lit = positive_part(lit)
        lit += BLACK_OFFSET
        # Arithmetic is in place from here on, as new arrays cost more than the sums do.
        found, gain = lit + difference, difference / lit
        found_mean, lit_mean = mean_over(found, 5), mean_over(lit, 5)
        found -= found_mean
        expected = lit - lit_mean
        expected *= np.divide(found_mean, lit_mean, out=found_mean)
        shared = cv2.multiply(found, expected, scale=2)
        found -= expected
        mismatch = np.square(found, out=found)
        pooled = cv2.GaussianBlur(difference, (7, 7), POOLING)
        squares = [
            np.square(difference, out=difference),
            mean_over(mismatch, 3),
            np.square(pooled, out=pooled),
        ]
        if hues:
            # What a change of light alone does not explain.
            factor = at_most(gain, 1)
            factor += 1
            for new, old in zip(seen_hues, hues, strict=True):
                new -= np.multiply(old, factor, out=old)
            colour = np.square(seen_hues[0], out=seen_hues[0])
            squares.append(cv2.accumulateSquare(seen_hues[1], colour))
        return cls(squares, lit, gain, shared, np.add(shared, mismatch, out=mismatch))


def _planes(picture: np.ndarray) -> Sequence[np.ndarray]:
    if picture.shape[2:] != (3,):
        return [picture.reshape(picture.shape[:2])]
    return [cv2.transform(picture, axis[None]) for axis in _OPPONENTS]
