"""A blank border, such as a letterbox. It is cut off, so that it counts in no scale and hides no pan."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

# A blank line varies by less than this share of the picture's range.
BLANK = 0.01
# The picture starts along a straight edge: this share of its first line differs from the border.
STRAIGHT = 0.8


@dataclass(frozen=True)
class Border:
    """`window` is what lies inside, and `blank` the range of the values outside."""

    window: tuple[slice, slice]
    blank: tuple[float, float]

    @classmethod
    def of(cls, frame: np.ndarray) -> Self | None:
        for corner in (frame[0, 0], frame[-1, -1]):
            value, slack = float(np.mean(corner)), BLANK * (float(frame[::4, ::4].max()) - float(frame.min()))
            low, high = value - slack, value + slack
            if not any(_within(line, low, high) for line in (frame[0], frame[-1], frame[:, 0], frame[:, -1])):
                continue
            filled = np.maximum.reduce(cv2.split(((frame < low) | (frame > high)).view(np.uint8))) > 0
            rows, columns = (np.flatnonzero(filled.any(axis=axis)).tolist() for axis in (1, 0))
            if not rows:
                return None
            window = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
            inside = filled[window]
            rims = (inside[:2].any(0), inside[-2:].any(0), inside[:, :2].any(1), inside[:, -2:].any(1))
            if inside.size > filled.size / 10 and np.concatenate(rims).mean() > STRAIGHT:
                return cls(window, (low, high))
        return None

    def holds_in(self, frame: np.ndarray) -> bool:
        rows, columns = self.window
        bars = frame[: rows.start], frame[rows.stop :], frame[:, : columns.start], frame[:, columns.stop :]
        return all(_within(bar, *self.blank) for bar in bars if bar.size)


def _within(values: np.ndarray, low: float, high: float) -> bool:
    return bool(low <= values.min() and values.max() <= high)
