"""How a frame differs from its background, and how much of that is usual at each pixel.

Pictures here are float32, in 8-bit levels.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

# Keeps ratios to a black background finite.
BLACK_OFFSET = 8
# Brightness, and two axes of colour that are zero for grey.
_OPPONENTS = np.array(
    [[1 / 3, 1 / 3, 1 / 3], [0.5, 0, -0.5], [-(12**-0.5), 3**-0.5, -(12**-0.5)]], np.float32
)


@dataclass(frozen=True)
class Change:
    """`squares` holds the squared changes in brightness, in texture and, unless grey, in colour.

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
        lit = np.maximum(lit, 0) + BLACK_OFFSET
        seen, gain = lit + difference, difference / lit
        seen_mean, lit_mean = cv2.blur(seen, (5, 5)), cv2.blur(lit, (5, 5))
        found, expected = seen - seen_mean, (lit - lit_mean) * (seen_mean / lit_mean)
        shared, mismatch = 2 * found * expected, np.square(found - expected)
        squares = [np.square(difference), cv2.blur(mismatch, (3, 3))]
        if hues:
            # What a change of light alone does not explain.
            factor = np.minimum(gain + 1, 2)
            one, other = (np.square(new - factor * old) for new, old in zip(seen_hues, hues, strict=True))
            squares.append(one + other)
        return cls(squares, lit, gain, shared, shared + mismatch)


def _planes(picture: np.ndarray) -> Sequence[np.ndarray]:
    if picture.shape[2:] != (3,):
        return [picture.reshape(picture.shape[:2])]
    return cv2.split(cv2.transform(picture, _OPPONENTS))
