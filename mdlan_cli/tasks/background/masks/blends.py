"""Which model serves each frame."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..footage import Window
from ..model import Learned, Model, Prediction


@dataclass(frozen=True)
class Blend:
    """The background model for one frame, cross-faded with the next span's near the end of a span.

    `share` is the next model's weight, and `guess` the frame's pose as far as tracking knows it. The models
    describe the frame's `window`, which leaves out a blank border, or with None all of it.
    """

    model: Model
    guess: np.ndarray | None = None
    next_model: Model | None = None
    share: float = 0.0
    window: Window | None = None

    def inside(self, frame: np.ndarray) -> np.ndarray:
        return frame if self.window is None else np.ascontiguousarray(frame[self.window])

    def around(self, picture: np.ndarray, whole: np.ndarray) -> np.ndarray:
        """The picture of the window, in the border that `whole` has."""
        if self.window is None:
            return picture
        result = whole.astype(picture.dtype)
        result[self.window] = picture
        return result

    def predict(self, frame: np.ndarray) -> tuple[np.ndarray, Prediction]:
        """The frame as it is modelled, and what is predicted of it."""
        small = self.model.read(self.inside(frame))
        predicted = self.model.predict(small, self.guess)
        if self.next_model:
            predicted = predicted.towards(
                self.next_model.predict(self.next_model.read(self.inside(frame))), self.share
            )
        return small, predicted


def blends_of(models: Iterator[Learned], window: Window | None) -> Iterator[Blend]:
    """One for each frame of each model's span. A model is asked for only once a frame needs it."""
    learned = next(models, None)
    while learned:
        span, blend = learned.span, Blend(learned.model, window=window)
        for index in span.frames[: len(span.frames) - span.fade]:
            yield replace(blend, guess=learned.guess(index)) if learned.poses else blend
        learned = next(models, None)
        for step in range(span.fade):
            if learned and learned.model is not blend.model:
                yield replace(blend, next_model=learned.model, share=(step + 1) / (span.fade + 1))
            else:
                yield blend
