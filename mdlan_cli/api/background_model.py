"""`BackgroundModel`: a scene learned once, and applied to one frame after another."""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..errors import InputError, MdlanWarning
from ..io.datasets.clips import open_clip
from ..io.datasets.listing import expand
from ..io.datasets.shelf import Shelf
from ..io.pictures.frames import Skips
from ..io.results.models import check_model_target, description_of, read_model, write_model
from ..parallel import serial_blas
from ..tasks.background.api import Stack
from ..tasks.background.diagnosis import FAR_FROM_NOISE, FLOODED_SHARE
from ..tasks.background.footage import Footage, resizable
from ..tasks.background.masks import Blend, split_frame
from ..tasks.background.model import Model
from ..tasks.background.pipeline import MovingCamera, Separator
from ..tasks.background.sampling import FirstPass
from ..tasks.background.settings import Settings
from ..tasks.stacks import checked_pictures

FileName = str | os.PathLike[str]


class BackgroundModel:
    """What a camera that stays in place sees when nobody is there. Make one with `learn` or `load`.

    Frames are (rows, columns[, 3]), in RGB. Types other than uint8 and uint16 are taken as float32.
    """

    def __init__(self, model: Model) -> None:
        if not isinstance(model, Model):
            raise InputError("Make a model with BackgroundModel.learn or BackgroundModel.load.")
        self._model = model

    @classmethod
    def learn(
        cls,
        source: FileName | Iterable[FileName] | Iterable[np.ndarray],
        *,
        method: str = "mdlan",
        rank: int | None = None,
    ) -> Self:
        """Learn a scene, in which people may come and go. One picture of it empty is enough too.

        Args:
            source: a video, a folder, a pattern or a list of files, of any length; or some frames.
            method, rank: as in `decompose`.

        Raises:
            InputError: the source cannot be used, or its camera moves.
        """
        settings = Settings(method, rank)
        footage, first_pass = _opened(source)
        try:
            return cls(Separator(footage, settings, first_pass=first_pass, reusable=True).model())
        except MovingCamera:
            raise InputError(
                "The camera moves, so no one model describes its frames. Use separate_background, "
                "or learn from a stretch in which it holds still."
            ) from None

    @classmethod
    def load(cls, path: FileName) -> Self:
        """Open a file from `save` or from `mdlan background --save-model`."""
        return cls(read_model(Path(path)))

    def save(self, path: FileName) -> None:
        """Write a file for `load` or for `--model`. It replaces an earlier model, and no other file."""
        check_model_target(Path(path))
        write_model(Path(path), self._model)

    @property
    def background(self) -> np.ndarray:
        """The scene with nobody in it, in its most typical light."""
        return self._model.typical().picture(self._model.dtype)

    def apply(
        self,
        frame: np.ndarray,
        *,
        keep_shadows: bool = False,
        min_area: float | None = None,
        sensitivity: float = 1.0,
    ) -> np.ndarray:
        """A frame's mask: (rows, columns), True where something is not background. Nothing is learned.

        Args:
            frame: of the shape and type that were learned from.
            keep_shadows, min_area, sensitivity: as in `separate_background`.

        Raises:
            InputError: an argument cannot be used.

        Warns:
            MdlanWarning: the model does not describe this frame.
        """
        settings = Settings(keep_shadows=keep_shadows, min_area=min_area, sensitivity=sensitivity)
        (picture,) = _checked([frame])
        learned, given = (description_of(each.shape, each.dtype) for each in (self._model, picture))
        if learned != given:
            raise InputError(f"The model is for frames of {learned}, but this one is {given}.")
        with serial_blas():
            split = split_frame(Blend(self._model), picture, settings)
        if np.count_nonzero(split.mask) > FLOODED_SHARE * split.mask.size or split.misfit > FAR_FROM_NOISE:
            warnings.warn(
                "The model does not describe this frame, so its mask may be wrong. If the scene has changed, "
                "learn it again. If the frame is from OpenCV, check that it is RGB and not BGR.",
                MdlanWarning,
                stacklevel=2,
            )
        return split.mask


def _opened(source: object) -> tuple[Footage, FirstPass | None]:
    """With the first pass, if the frames had to be read."""
    if isinstance(source, str | os.PathLike):
        source = [source]
    if not isinstance(source, Iterable):
        raise InputError(f"A model is learned from a path or from frames, not from {type(source).__name__}.")
    items: list[Any] = (
        list(source) if isinstance(source, Sequence | np.ndarray) else list(map(_own_copy, source))
    )
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        files, first_pass = expand([Path(item) for item in items]), FirstPass(Shelf().put)
        return open_clip(
            files, slice(None), 1, False, Skips(), lambda: None, 1, watcher=first_pass
        ), first_pass
    frames = _checked(items)
    return Stack(frames, len(frames), frames[0].shape, frames[0].dtype), None


def _own_copy(item: object) -> object:
    """A camera may hand over every frame in the same buffer."""
    return item.copy() if isinstance(item, np.ndarray) else item


def _checked(frames: list[np.ndarray]) -> list[np.ndarray]:
    """In the shapes and types that a saved model can describe."""
    return [
        np.ascontiguousarray(resizable(frame[..., 0] if frame.shape[2:] == (1,) else frame))
        for frame in checked_pictures(frames, least=1)
    ]
