"""Precision, recall and F-measure of foreground masks."""

from dataclasses import astuple, dataclass

import numpy as np

from ..imaging import resized_mask

# CDnet's labels are 0 still, 50 shadow, 85 and 170 unscored, 255 moving. The margins allow for JPEG.
STILL_UP_TO = 60
MOVING_ABOVE = 200


@dataclass(frozen=True)
class Counts:
    """Scored pixels. A ratio with nothing to count is None."""

    tp: int = 0
    fp: int = 0
    fn: int = 0
    tn: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(mine + theirs for mine, theirs in zip(astuple(self), astuple(other), strict=True)))

    @property
    def precision(self) -> float | None:
        return _ratio(self.tp, self.tp + self.fp)

    @property
    def recall(self) -> float | None:
        return _ratio(self.tp, self.tp + self.fn)

    @property
    def f_measure(self) -> float | None:
        return _ratio(2 * self.tp, 2 * self.tp + self.fp + self.fn)

    def figures(self) -> dict[str, float | None]:
        return {
            name: getattr(self, name) for name in ("f_measure", "precision", "recall", "tp", "fp", "fn", "tn")
        }


@dataclass(frozen=True)
class Scores:
    """Counts for each scored frame, by its index in the clip."""

    frames: dict[int, Counts]

    @property
    def pooled(self) -> Counts:
        return sum(self.frames.values(), Counts())


def count(mask: np.ndarray, labels: np.ndarray, roi: np.ndarray | None = None) -> Counts:
    """Score a boolean mask against 8-bit labels, at the labels' size and within `roi`."""
    return Counts(*(int(np.count_nonzero(case)) for case in cases_of(mask, labels, roi)))


def cases_of(mask: np.ndarray, labels: np.ndarray, roi: np.ndarray | None) -> tuple[np.ndarray, ...]:
    """Where each of `Counts` applies."""
    mask = resized_mask(mask, *labels.shape)
    moving, still = labels > MOVING_ABOVE, labels <= STILL_UP_TO
    if roi is not None:
        inside = resized_mask(roi, *labels.shape)
        moving, still = moving & inside, still & inside
    return mask & moving, mask & still, ~mask & moving, ~mask & still


def _ratio(part: int, whole: int) -> float | None:
    return part / whole if whole else None
