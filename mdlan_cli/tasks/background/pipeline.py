"""The method, stage by stage, with only a few frames in memory at a time.

1. `camera` follows the camera through the clip.
2. `sampling` cuts its path into spans, and reads a sample of each one's frames.
3. `model` learns the scene from a sample: plate, support, atoms and noise, all from `solver.regions`.
4. `masks` splits each frame into its background and its mask, but for the lulls, in which nothing changes.
5. `motion`, if the camera moves, finds what moves against it. That corrects the mask, and informs stage 3.
6. `diagnosis` says where the model did not fit.
"""

import warnings
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from ...allocator import release_freed_memory
from ...errors import InputError, MdlanWarning
from ...imaging import dilated
from ...parallel import serial_blas
from ...solver.methods import check_rank
from .camera import FIXED, MOVING, CameraPath, Erased, Shot, filled_in
from .diagnosis import Diagnosis
from .footage import BLUR_PX, Cropped, Footage, working_size
from .lighting import OTHER_LIGHT
from .masks import Lull, Split, Workers, blends_of, lulls_in, split_around, split_frames, without_small
from .model import Learned, Model, Solution, learn
from .motion import Fusion, Motion
from .pictures import Panorama
from .sampling import (
    MARGIN_FRAMES,
    FirstPass,
    Sampled,
    Span,
    by_span,
    camera_path,
    read_samples,
    sample_size,
    spans_of,
    whole_span,
    without_repeats,
)
from .settings import Settings


class MovingCamera(InputError):
    """One model was asked for, of a camera that needs many."""


class Separator:
    """Splits one clip, with a given `model` or with those that it learns.

    A `first_pass` that has seen the frames saves reading them again. With `reusable`, `model` may be
    asked for at any time. `missing` has a mask for each frame that lacks data somewhere.
    The attributes and pictures describe the clip once `splits` has run to its end.
    """

    def __init__(
        self,
        footage: Footage,
        settings: Settings,
        model: Model | None = None,
        first_pass: FirstPass | None = None,
        reusable: bool = False,
        missing: dict[int, np.ndarray] | None = None,
    ) -> None:
        _check_size(footage, settings)
        self._footage, self._settings, self._given = footage, settings, model
        # Blur and resampling carry a gap a little way into its surroundings.
        margin = BLUR_PX * -(-footage.shape[0] // working_size(footage.shape)[0])
        self._missing = {index: dilated(mask, margin) for index, mask in (missing or {}).items()}
        # A given model finds each frame's pose for itself.
        self._path = (
            CameraPath.at_rest(footage.count, footage.shape[:2])
            if model
            else camera_path(footage, first_pass, cut_border=not reusable)
        )
        self._window = self._path.border.window if self._path.border else None
        self._inside = Cropped(footage, self._window) if self._window else footage
        self._spans = _spans_along(self._path, reusable)
        overlay = self._path.overlay
        self._motion = Motion(self._inside if overlay is None else Erased(self._inside, overlay), self._path)
        self._fusion = Fusion()
        self._changes, self._lulls = first_pass.log.changes if first_pass else {}, deque[Lull]()
        samples = first_pass.samples(self._inside, self._spans) if first_pass else None
        self._learned, self._ready = self._learn(self._spans, samples), list[Learned]()
        self._panorama = Panorama.of(self._spans, working_size(self._inside.shape), self._inside)
        self._diagnosis = Diagnosis(self._path.unexplained, model is not None)
        # By the frame at which each model starts to serve.
        self.fits: dict[int, Solution] = {}

    @property
    def camera(self) -> str:
        """What the camera did: one of `camera.KINDS`."""
        return self._path.kind

    @property
    def fit(self) -> Solution:
        """That of the middle span."""
        return self._middle.model.solution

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

    def splits(
        self, workers: Workers | None = None, with_frames: bool = True
    ) -> Generator[Split, None, None]:
        """Warns at the end if the model did not fit. `with_frames` is as in `split_around`."""
        footage, blends = self._footage, blends_of(self._in_use(), self._window)
        split_all = (
            workers.split_frames
            if workers and workers.have_loaded()
            else partial(split_frames, shape=footage.shape, settings=self._settings)
        )
        if self._changes:
            splits = split_around(self._lulls, footage, blends, split_all, with_frames)
        else:
            splits = split_all(zip(blends, footage.read(range(footage.count)), strict=False))
        with serial_blas(), closing(self._motion):
            for index, found in enumerate(splits):
                split = self._with_motion(index, found) if self._motion.covers(index) else found
                if index in self._missing:
                    split = replace(split, mask=split.mask & ~self._missing[index])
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

    def offsets(self) -> Iterator[tuple[float, float]]:
        """As `CameraPath.offsets`."""
        return self._path.offsets()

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

    def _with_motion(self, index: int, split: Split) -> Split:
        motion, blend, overlay = self._motion, split.blend, self._path.overlay
        mask, log_odds = blend.inside(split.mask), motion.log_odds(index)
        motion.forget(index - MARGIN_FRAMES)
        match = self._path.match_around(index)
        mask = self._fusion.mask(
            filled_in(mask, overlay), motion.small(blend.inside(split.frame)), log_odds, match
        )
        mask = without_small(filled_in(mask, overlay), self._settings.min_area)
        return replace(split, mask=blend.around(mask, np.zeros_like(split.mask)))

    def _first(self) -> Learned:
        with serial_blas():
            self._ready = self._ready or [next(self._learned)]
        return self._ready[0]

    def _learn(self, spans: list[Span], samples: Iterator[Sampled] | None = None) -> Iterator[Learned]:
        """Models are learned only as they fall due, so memory does not grow with the clip."""
        if given := self._given:
            return (Learned(given, span, {}, None) for span in spans)

        last: Learned | None = None

        def learned(span: Span, sampled: list[Sampled]) -> Learned:
            nonlocal last
            if last and span.canvas is None and span.sampled == last.span.sampled:
                return replace(last, span=span)
            last = None
            release_freed_memory()
            frames = dict(zip(span.sampled, sampled, strict=True))
            telling = (
                span.sampled if span.canvas else without_repeats(span.sampled, self._changes, OTHER_LIGHT)
            )
            used = [index for index, frame in frames.items() if index in telling or frame.full is not None]
            rank = self._settings.rank and min(self._settings.rank, len(used))
            sampled = [self._with_masks(index, frames[index], span) for index in used]
            found = learn(replace(span, sampled=used), sampled, self._inside, self._settings.method, rank)
            return (last := replace(found, span=span))

        def with_lulls(span: Span, sampled: list[Sampled]) -> Learned:
            result = learned(span, sampled)
            if spans is self._spans and span.canvas is None and not self._path.may_move(span.shot):
                smalls = {index: frame.small for index, frame in zip(span.sampled, sampled, strict=True)}
                self._lulls.extend(lulls_in(result, smalls, self._changes, self._settings))
            return result

        return map(with_lulls, spans, by_span(samples or read_samples(self._inside, spans), spans))

    def _with_masks(self, index: int, sampled: Sampled, span: Span) -> Sampled:
        is_moving = span.shot.kind == MOVING
        missing = self._missing.get(index, self._path.overlay if is_moving else None)
        if index in self._missing and self._window:
            missing = self._missing[index][self._window]
        movers = self._motion.movers(index) if is_moving and self._motion.covers(index) else None
        return replace(sampled, movers=movers, missing=missing)

    def _in_use(self) -> Iterator[Learned]:
        """Each span's model as it falls due, once what the results need of it has been noted."""
        for learned in chain([self._ready.pop()] if self._ready else [], self._learned):
            span, model = learned.span, learned.model
            if not self.fits or model is not self._given:
                self.fits[span.frames.start] = model.solution
            if self._footage.count // 2 in span.frames:
                self._middle = learned
            if self._panorama and span.shot.kind == MOVING:
                self._panorama.add(span, model.whole_scene(), model.known, model.levels.black)
            yield learned


def _check_size(footage: Footage, settings: Settings) -> None:
    entries = int(np.prod([*working_size(footage.shape), *footage.shape[2:]]))
    if entries < 2:
        raise InputError("Frames of a single pixel have no background to find.")
    check_rank(settings.method, settings.rank, min(sample_size(footage.count), entries))


def _spans_along(path: CameraPath, reusable: bool) -> list[Span]:
    """A `reusable` model has a frame's size, and no larger canvas."""
    if reusable and path.kind == MOVING:
        raise MovingCamera(
            "The camera moves, so no one model describes its frames. Leave out --save-model, "
            "or choose a stretch in which it holds still with --frames."
        )
    size = working_size(path.size)
    spans = [span for shot in path.shots for span in spans_of(shot, size)]
    return [whole_span(path.shots[0], size)] if reusable and len(spans) == 1 else spans
