"""The one way into the task: a clip's frames, each with its mask and background, a few at a time."""

import warnings
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from ...allocator import release_freed_memory
from ...errors import InputError, MdlanWarning
from ...parallel import serial_blas
from ...solver.api import check_rank
from .camera import FIXED, MOVING, CameraPath, Shot
from .diagnosis import Diagnosis
from .expectation import Window
from .first_pass import FirstPass
from .footage import Footage, working_size
from .learning import Learned, learn
from .model import Fit, Model
from .panorama import Panorama
from .sampling import Sampled, by_span, read_samples
from .settings import Settings
from .spans import Span, sample_size, spans_of, whole_span
from .splitting import Blend, Split, split_frames
from .workers import Workers, workers_for

__all__ = ["FirstPass", "MovingCamera", "Separator", "Settings", "Split", "workers_for"]


class MovingCamera(InputError):
    """One model was asked for, of a camera that needs many."""


class Separator:
    """Splits one clip, with a given `model` or with those that it learns.

    A `first_pass` that has seen the frames saves reading them again. With `reusable`, `model` may be
    asked for at any time. The attributes and pictures describe the clip once `splits` has run to its end.
    """

    def __init__(
        self,
        footage: Footage,
        settings: Settings,
        model: Model | None = None,
        first_pass: FirstPass | None = None,
        reusable: bool = False,
    ) -> None:
        entries = int(np.prod([*working_size(footage.shape), *footage.shape[2:]]))
        if entries < 2:
            raise InputError("Frames of a single pixel have no background to find.")
        check_rank(settings.method, settings.rank, min(sample_size(footage.count), entries))
        self._footage, self._settings, self._given = footage, settings, model
        self._path = _path_of(footage, model, first_pass, reusable)
        if reusable and self.camera == MOVING:
            raise MovingCamera(
                "The camera moves, so no one model describes its frames. Leave out --save-model, "
                "or choose a stretch in which it holds still with --frames."
            )
        self._window = self._path.border.window if self._path.border else None
        self._inside = _Inside(footage, self._window) if self._window else footage
        size = working_size(self._inside.shape)
        self._spans = [span for shot in self._path.shots for span in spans_of(shot, size)]
        if reusable and len(self._spans) == 1:
            self._spans = [whole_span(self._path.shots[0], size)]
        samples = first_pass.samples(self._inside, self._spans) if first_pass else None
        self._learned, self._ready = self._learn(self._spans, samples), list[Learned]()
        self._panorama = Panorama.of(self._spans, size, self._inside)
        self._diagnosis = Diagnosis(self._path.unexplained, model is not None)
        # By the frame at which each model starts to serve.
        self.fits: dict[int, Fit] = {}

    @property
    def camera(self) -> str:
        """What the camera did: one of `camera.KINDS`."""
        return self._path.kind

    @property
    def fit(self) -> Fit:
        """That of the middle span."""
        return self._middle.model.fit

    @property
    def converged(self) -> bool:
        return all(fit.converged for fit in self.fits.values())

    @property
    def is_still(self) -> bool:
        """Whether every mask is empty."""
        return self._diagnosis.is_still

    def prepare(self) -> None:
        """Do now the learning that must come before the first frame."""
        self._first()

    def splits(self, workers: Workers | None = None) -> Generator[Split, None, None]:
        """Warns at the end if the model did not fit."""
        split_all = (
            workers.split_frames
            if workers and workers.have_loaded()
            else partial(split_frames, settings=self._settings)
        )
        with serial_blas():
            for index, split in enumerate(split_all(self._footage, self._blends())):
                self._diagnosis.add(split)
                if index == self._footage.count // 2 and self._window:
                    self._framing = split
                yield split
        for message in self._diagnosis.warnings():
            warnings.warn(message, MdlanWarning, stacklevel=3)

    def background(self) -> np.ndarray:
        """The scene with nobody in it, as the middle of the clip shows it."""
        picture = self._middle.background()
        return self._framing.blend.around(picture, self._framing.frame) if self._window else picture

    def panorama(self) -> np.ndarray | None:
        """The scene that a moving camera swept. It has its size from the start, and fills in."""
        return self._panorama.picture() if self._panorama else None

    def on_panorama(self, index: int, points: np.ndarray) -> np.ndarray | None:
        """Where that shows these (x, y) of a frame, if it does."""
        corner = [part.start for part in self._window[::-1]] if self._window else [0, 0]
        return self._panorama.places(index, points - corner) if self._panorama else None

    def model(self) -> Model:
        """One model for all of the clip, or for the longest shot of a camera that did not hold still."""
        if len(self._spans) == 1:
            return (self._middle if self.fits else self._first()).model
        shots = self._path.shots
        whole = Shot(range(self._footage.count), FIXED, None)
        shot = whole if self.camera == FIXED else max(shots, key=lambda shot: len(shot.frames))
        with serial_blas():
            return next(self._learn([whole_span(shot, working_size(self._footage.shape))])).model

    def _first(self) -> Learned:
        with serial_blas():
            self._ready = self._ready or [next(self._learned)]
        return self._ready[0]

    def _learn(self, spans: list[Span], samples: Iterator[Sampled] | None = None) -> Iterator[Learned]:
        """Models are learned only as they fall due, so memory does not grow with the clip."""
        if given := self._given:
            return (Learned(given, span, {}, None) for span in spans)

        def learned(span: Span, sampled: list[Sampled]) -> Learned:
            release_freed_memory()
            rank = self._settings.rank and min(self._settings.rank, len(sampled))
            return learn(span, sampled, self._inside, self._settings.method, rank)

        return map(learned, spans, by_span(samples or read_samples(self._inside, spans), spans))

    def _blends(self) -> Iterator[Blend]:
        """One for each frame."""
        coming = chain([self._ready.pop()] if self._ready else [], self._learned)
        following = None
        for span in self._spans:
            learned = following or next(coming)
            if not self.fits or learned.model is not self._given:
                self.fits[span.frames.start] = learned.model.fit
            if self._footage.count // 2 in span.frames:
                self._middle = learned
            if self._panorama:
                self._panorama.add(learned)
            blend = Blend(learned.model, window=self._window)
            for index in span.frames[: len(span.frames) - span.fade]:
                yield replace(blend, guess=learned.guess(index)) if learned.poses else blend
            following = next(coming) if span.fade else None
            for step in range(span.fade):
                fading = following and following.model is not learned.model
                yield (
                    replace(blend, next_model=following.model, share=(step + 1) / (span.fade + 1))
                    if following and fading
                    else blend
                )


def _path_of(
    footage: Footage, model: Model | None, first_pass: FirstPass | None, reusable: bool
) -> CameraPath:
    """A given model finds each frame's pose for itself."""
    if model:
        return CameraPath([Shot(range(footage.count), FIXED, None)], footage.shape[:2], None, [])
    if first_pass is None:
        first_pass = FirstPass()
        for frame in footage.read(range(footage.count)):
            first_pass.see(frame)
    return first_pass.tracker.path(cut_border=not reusable)


@dataclass(frozen=True)
class _Inside:
    """Footage without its blank border."""

    whole: Footage
    window: Window

    @property
    def count(self) -> int:
        return self.whole.count

    @property
    def shape(self) -> tuple[int, ...]:
        return *(part.stop - part.start for part in self.window), *self.whole.shape[2:]

    @property
    def dtype(self) -> np.dtype:
        return self.whole.dtype

    def read(self, indices: Sequence[int]) -> Iterator[np.ndarray]:
        return (np.ascontiguousarray(frame[self.window]) for frame in self.whole.read(indices))
