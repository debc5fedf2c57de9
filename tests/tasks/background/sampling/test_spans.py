"""Long clips, which have a model for each span."""

import numpy as np
from scenes import overlap, texture
from walkers import COAT, X, Y, filmed

from mdlan_cli import separate_background
from mdlan_cli.tasks.background.camera.path import FIXED, Shot
from mdlan_cli.tasks.background.sampling import spans
from mdlan_cli.tasks.background.sampling.samples import by_span, read_samples


def test_spans_follow_a_changing_scene_without_a_seam(monkeypatch):
    monkeypatch.setattr(spans, "SPAN", 150)
    time = np.arange(600)[:, None, None]
    stages = [60 + 140 * texture(48, 64, seed) for seed in range(4)]
    shares = np.maximum(1 - np.abs(time[..., 0] / 200 - np.arange(4)), 0)
    backgrounds = 0.8 * stages[0] + 0.2 * np.einsum("tk,k...->t...", shares, stages)
    masks = np.hypot(X[:48, :64] - (3 * time) % 84 + 10, Y[:48, :64] - 24) < 9
    result = separate_background(filmed(backgrounds, masks, COAT[:48, :64]))
    assert overlap(result.masks, masks) > 0.9
    found = np.stack([result.low_rank_frame(index) for index in range(600)]).astype(float)
    assert np.abs(found - backgrounds).mean(axis=(1, 2, 3)).max() < 1.5
    assert np.abs(np.diff(found, axis=0)).mean(axis=(1, 2, 3)).max() < 0.4


def test_only_a_span_of_frames_is_read_ahead():
    class Endless:
        count, shape, dtype, furthest = 10**6, (8, 8), np.dtype(np.uint8), 0

        def read(self, indices):
            for self.furthest in indices:
                yield np.full(self.shape, 100, self.dtype)

    clip = Endless()
    planned = spans.spans_of(Shot(range(clip.count), FIXED, None), clip.shape)
    assert len(next(by_span(read_samples(clip, planned), planned))) == spans.SAMPLE_FRAMES
    assert clip.furthest < 2 * spans.SPAN
