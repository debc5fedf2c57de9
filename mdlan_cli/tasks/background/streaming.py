"""The one way into the task: a clip's frames, each with its mask and background, a few at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from ...errors import InputError
from ...parallel import serial_blas
from ...solver.api import check_method, check_rank
from .footage import Footage, working_size
from .learning import sample_size
from .model import Fit, Model
from .spans import Blend, blends, learn_whole, span_count
from .splitting import Split, empty_scene, split_frames


@dataclass(frozen=True)
class Settings:
    """As in `separate_background`."""

    method: str = "mdlan"
    rank: int | None = None
    keep_shadows: bool = False


class Separator:
    """Splits one clip, with a given `model` or with those that it learns.

    `fits`, `fit` and `background` describe the clip once `splits` has run to its end.
    """

    def __init__(self, footage: Footage, settings: Settings, model: Model | None = None) -> None:
        _check(footage, settings)
        self._footage, self._settings, self._whole = footage, settings, model
        self._in_spans = model is None and span_count(footage.count) > 1
        # By the frame at which each model starts to serve.
        self.fits: dict[int, Fit] = {}

    def prepare(self) -> None:
        """Do now whatever learning must come before the first frame."""
        if not self._in_spans:
            self.model()

    def model(self) -> Model:
        """One model for all of the clip."""
        if self._whole is None:
            with serial_blas():
                self._whole = learn_whole(self._footage, self._settings.method, self._settings.rank)
        return self._whole

    def splits(self) -> Iterator[Split]:
        footage, settings, fit = self._footage, self._settings, None
        due = (
            blends(footage, settings.method, settings.rank)
            if self._in_spans
            else repeat(Blend(self.model()), footage.count)
        )
        with serial_blas():
            for index, split in enumerate(split_frames(footage, due, settings.keep_shadows)):
                if split.blend.model.fit is not fit:
                    self.fits[index] = fit = split.blend.model.fit
                if index == footage.count // 2:
                    self._middle = split.blend.model
                yield split

    @property
    def fit(self) -> Fit:
        """That of the middle span."""
        return self._middle.fit

    @property
    def converged(self) -> bool:
        return all(fit.converged for fit in self.fits.values())

    def background(self) -> np.ndarray:
        """The scene with nobody in it."""
        return empty_scene(self._middle)


def _check(footage: Footage, settings: Settings) -> None:
    entries = int(np.prod([*working_size(footage.shape), *footage.shape[2:]]))
    if entries < 2:
        raise InputError("Frames of a single pixel have no background to find.")
    check_method(settings.method)
    check_rank(settings.method, settings.rank, min(sample_size(footage.count), entries))
