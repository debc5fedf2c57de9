"""`separate_background`: the task as one function over arrays."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from ..stacks import Pictures, Progress, checked_pictures
from .masks import Blend, Split
from .pipeline import Separator
from .settings import Settings


@dataclass(frozen=True, eq=False, kw_only=True)
class Separation:
    """A clip split into background and foreground. Pictures have the shape and type of the frames.

    A long clip, or one with cuts or a pan, has a model for each span; the figures are then the middle one's.

    Attributes:
        background: the scene with nobody in it, in its most typical light.
        masks: (frames, rows, columns), True where something moves.
        camera: "fixed", "knocked", "shaking" or "moving".
        panorama: the scene that a moving camera swept, with nobody in it; None for the others.
        rank, code_lengths, method, converged, n_iter: as in `Decomposition`.
    """

    background: np.ndarray = field(repr=False)
    masks: np.ndarray = field(repr=False)
    camera: str
    panorama: np.ndarray | None = field(repr=False)
    rank: int
    code_lengths: dict[int, float]
    method: str
    converged: bool
    n_iter: int
    _frames: list[np.ndarray] = field(repr=False)
    _blends: list[Blend] = field(repr=False)

    def low_rank_frame(self, index: int) -> np.ndarray:
        """The background as it stood in this frame."""
        return self._split(index).low_rank()

    def sparse_frame(self, index: int) -> np.ndarray:
        """The frame minus its background, within its mask and zero elsewhere; signed, float32."""
        return self._split(index).sparse()

    def _split(self, index: int) -> Split:
        return Split(np.ascontiguousarray(self._frames[index]), self.masks[index], self._blends[index])


@dataclass(frozen=True)
class Stack:
    """Footage that is in memory."""

    frames: list[np.ndarray]
    count: int
    shape: tuple[int, ...]
    dtype: np.dtype

    def read(self, indices: Iterable[int]) -> Iterator[np.ndarray]:
        return (np.ascontiguousarray(self.frames[index]) for index in indices)


def separate_background(
    frames: Pictures,
    *,
    method: str = "mdlan",
    rank: int | None = None,
    keep_shadows: bool = False,
    min_area: float | None = None,
    sensitivity: float = 1.0,
    progress: Progress | None = None,
) -> Separation:
    """Split the frames of a clip into what stays and what moves.

    Args:
        frames: (frames, rows, columns[, 3]), or a list of such pictures, of any real type.
        method, rank: as in `decompose`.
        keep_shadows: count cast shadows as foreground.
        min_area: drop objects of fewer pixels. By default, any size is kept if it is clear enough.
        sensitivity: above 0. With 2, changes of half the contrast are found.
        progress: called now and then with the share of the work done, from 0 to 1.

    Raises:
        InputError: an argument cannot be used.

    Warns:
        ConvergenceWarning: the solver stopped at its iteration cap.
        MdlanWarning: the model does not describe some frames, which are named.
    """
    pictures = checked_pictures(frames)
    footage = Stack(pictures, len(pictures), pictures[0].shape, pictures[0].dtype)
    separator = Separator(footage, Settings(method, rank, keep_shadows, min_area, sensitivity))
    masks, used = np.empty((footage.count, *footage.shape[:2]), bool), []
    # Closed at once if `progress` raises, which gives the caller's BLAS its threads back.
    with closing(separator.splits()) as splits:
        for index, split in enumerate(splits):
            masks[index] = split.mask
            used.append(split.blend)
            if progress:
                progress((index + 1) / footage.count)
    return Separation(
        background=separator.background(),
        masks=masks,
        camera=separator.camera,
        panorama=separator.panorama(),
        rank=separator.fit.rank,
        code_lengths=separator.fit.code_lengths,
        method=method,
        converged=separator.converged,
        n_iter=separator.fit.n_iter,
        _frames=pictures,
        _blends=used,
    )
