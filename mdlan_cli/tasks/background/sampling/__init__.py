"""Stage 2: which frames to learn from.

In: the camera's shots. Out: `Span`s, the runs of frames that share a model, and each one's `Sampled` frames.
A first pass also notes the `Change` from each of those to the next.
"""

from .changes import Change, Peaks, without_repeats
from .first_pass import FirstPass, camera_path
from .samples import PHOTOGRAPHS, Sampled, by_span, read_samples
from .spans import MARGIN_FRAMES, Span, sample_size, spans_of, whole_span

__all__ = [
    "MARGIN_FRAMES",
    "PHOTOGRAPHS",
    "Change",
    "FirstPass",
    "Peaks",
    "Sampled",
    "Span",
    "by_span",
    "camera_path",
    "read_samples",
    "sample_size",
    "spans_of",
    "whole_span",
    "without_repeats",
]
