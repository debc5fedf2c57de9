"""`separate_background`: the task as one function over arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from ...parallel import serial_blas
from ...solver.api import check_method, check_rank
from ..stacks import Pictures, Progress, checked_pictures, in_type, magnitude
from .footage import Footage, working_size
from .learning import sample_size
from .spans import Blend, blends
from .splitting import empty_scene, expectation_for, in_units, split_frames


@dataclass(frozen=True, eq=False, kw_only=True)
class Separation:
    """A clip split into background and foreground. Pictures have the shape and type of the frames.

    A long clip has a model for each span of about 2000 frames; the figures are then the middle span's.

    Attributes:
        background: the scene with nobody in it, in its most typical light.
        masks: (frames, rows, columns), True where something moves.
        rank, code_lengths, method, converged, n_iter: as in `Decomposition`.
    """

    background: np.ndarray = field(repr=False)
    masks: np.ndarray = field(repr=False)
    rank: int
    code_lengths: dict[int, float]
    method: str
    converged: bool
    n_iter: int
    _frames: list[np.ndarray] = field(repr=False)
    _blends: list[Blend] = field(repr=False)

    def low_rank_frame(self, index: int) -> np.ndarray:
        """The background as it stood in this frame."""
        return in_type(self._background(index), self.background.dtype)

    def sparse_frame(self, index: int) -> np.ndarray:
        """The frame minus its background, within its mask and zero elsewhere; signed, float32."""
        return sparse_part(self._frames[index], self._background(index), self.masks[index])

    def _background(self, index: int) -> np.ndarray:
        blend = self._blends[index]
        return in_units(expectation_for(self._frames[index], blend), blend.model)


@dataclass(frozen=True)
class _Stack:
    """Footage that is in memory."""

    frames: list[np.ndarray]
    count: int
    shape: tuple[int, ...]
    dtype: np.dtype
    white: float

    def read(self, indices: Sequence[int]) -> Iterator[np.ndarray]:
        return (np.ascontiguousarray(self.frames[index]) for index in indices)


def separate_background(
    frames: Pictures,
    *,
    method: str = "mdlan",
    rank: int | None = None,
    keep_shadows: bool = False,
    progress: Progress | None = None,
) -> Separation:
    """Split the frames of a fixed camera into what stays and what moves.

    Args:
        frames: (frames, rows, columns[, 3]), or a list of such pictures, of any real type.
        method, rank: as in `decompose`.
        keep_shadows: count cast shadows as foreground.
        progress: called now and then with the share of the work done, from 0 to 1.

    Raises:
        InputError: an argument cannot be used.

    Warns:
        ConvergenceWarning: the solver stopped at its iteration cap.
    """
    pictures = checked_pictures(frames)
    footage = _Stack(
        pictures, len(pictures), pictures[0].shape, pictures[0].dtype, max(map(magnitude, pictures))
    )
    check_settings(footage, method, rank)
    masks, used = np.empty((footage.count, *footage.shape[:2]), bool), []
    with serial_blas():
        for index, split in enumerate(split_frames(footage, blends(footage, method, rank), keep_shadows)):
            masks[index] = split.mask
            used.append(split.blend)
            if progress:
                progress((index + 1) / footage.count)
    model = used[len(used) // 2].model
    return Separation(
        background=empty_scene(model),
        masks=masks,
        rank=model.fit.rank,
        code_lengths=model.fit.code_lengths,
        method=method,
        converged=all(blend.model.fit.converged for blend in used),
        n_iter=model.fit.n_iter,
        _frames=pictures,
        _blends=used,
    )


def check_settings(footage: Footage, method: str, rank: int | None) -> None:
    entries = int(np.prod([*working_size(footage.shape), *footage.shape[2:]]))
    if entries < 2:
        raise InputError("Frames of a single pixel have no background to find.")
    check_method(method)
    check_rank(method, rank, min(sample_size(footage.count), entries))


def sparse_part(frame: np.ndarray, background: np.ndarray, mask: np.ndarray) -> np.ndarray:
    residual = np.subtract(frame, background, dtype=np.float32)
    residual[~mask] = 0
    return residual
