"""Which model serves which frame. A long clip gets one for each span, and they fade into each other."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from .footage import Footage
from .learning import SAMPLE_FRAMES, Sampled, learn, sample, sample_size
from .model import Expectation, Model

# In frames. A span's model learns from half a span more on each side.
SPAN = 2000
FADE_SHARE = 0.05


@dataclass(frozen=True)
class Blend:
    """A span's model, and near the span's end the next one's, which counts for `share`."""

    model: Model
    next_model: Model | None = None
    share: float = 0.0

    def expect(self, frame: np.ndarray) -> Expectation:
        expected = self.model.expect(frame)
        return expected.towards(self.next_model.expect(frame), self.share) if self.next_model else expected


def span_count(frames: int) -> int:
    return max(round(frames / SPAN), 1)


def learn_whole(footage: Footage, method: str, rank: int | None) -> Model:
    """One model for all of the clip."""
    return learn(list(sample(footage, sample_size(footage.count))), footage, method, rank)


def blends(footage: Footage, method: str, rank: int | None) -> Iterator[Blend]:
    """One for each frame. Models are learned only as they fall due, so memory does not grow with the clip."""
    models, spans = _models(footage, method, rank), span_count(footage.count)
    model = next(models)
    for span in range(spans):
        length = footage.count * (span + 1) // spans - footage.count * span // spans
        fade = 0 if span == spans - 1 else round(FADE_SHARE * length)
        yield from [Blend(model)] * (length - fade)
        following = next(models, model)
        yield from (Blend(model, following, (step + 1) / (fade + 1)) for step in range(fade))
        model = following


def _models(footage: Footage, method: str, rank: int | None) -> Iterator[Model]:
    spans, each_span = span_count(footage.count), SAMPLE_FRAMES // 2
    total = spans * each_span if spans > 1 else sample_size(footage.count)
    frames, taken = sample(footage, total), 0
    window: deque[Sampled] = deque(maxlen=SAMPLE_FRAMES)
    for span in range(spans):
        end = min(max((span + 1) * each_span + each_span // 2, SAMPLE_FRAMES), total)
        if end > taken:
            window.extend(islice(frames, end - taken))
            model, taken = learn(window, footage, method, rank), end
        yield model
