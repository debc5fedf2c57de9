"""`separate_background`: the task as one function over arrays."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from ...errors import ConvergenceWarning, InputError
from ...solver.api import cap_message, check_method, check_rank
from ...solver.result import History
from ..stacks import Pictures, Progress, checked_pictures, in_type
from .masks import find_masks
from .scene import Scene
from .scouting import find_foreground


@dataclass(frozen=True, eq=False, kw_only=True)
class Separation:
    """A clip split into background and foreground. Pictures have the shape and type of the frames.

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
    _scene: Scene = field(repr=False)

    def low_rank_frame(self, index: int) -> np.ndarray:
        """The background as it stood in this frame."""
        return in_type(self._scene.background(index), self.background.dtype)

    def sparse_frame(self, index: int) -> np.ndarray:
        """The frame minus its background, within its mask and zero elsewhere; signed, float32."""
        residual = np.subtract(self._scene.frames[index], self._scene.background(index), dtype=np.float32)
        residual[~self.masks[index]] = 0
        return residual


def separate_background(
    frames: Pictures, *, method: str = "mdlan", rank: int | None = None, progress: Progress | None = None
) -> Separation:
    """Split the frames of a fixed camera into what stays and what moves.

    Args:
        frames: (frames, rows, columns[, 3]), or a list of such pictures, of any real type.
        method, rank: as in `decompose`.
        progress: called now and then with the share of the work done, from 0 to 1.

    Raises:
        InputError: an argument cannot be used.

    Warns:
        ConvergenceWarning: the solver stopped at its iteration cap.
    """
    pictures = checked_pictures(frames)
    stack = np.ascontiguousarray(frames if isinstance(frames, np.ndarray) else pictures)
    if stack[0].size < 2:
        raise InputError("Frames of a single pixel have no background to find.")
    check_method(method)
    check_rank(rank, min(len(stack), stack[0].size))
    report = progress or (lambda share: None)
    level = _grey_level(stack)
    hidden = find_foreground(stack, method, level)
    # The number of iterations is not known ahead, so the bar closes in on its mark.
    history = History(lambda step: report(0.2 + 0.5 * step.index / (step.index + 20)))
    scene = Scene.fit(stack, hidden, method, rank, history)
    if not scene.factors.converged:
        warnings.warn(cap_message(method), ConvergenceWarning, stacklevel=2)
    report(0.8)
    masks = find_masks(scene, level)
    report(1.0)
    return Separation(
        background=in_type(scene.background(_typical_frame(scene)), stack.dtype),
        masks=masks,
        rank=scene.factors.rank,
        code_lengths=scene.factors.code_lengths,
        method=method,
        converged=scene.factors.converged,
        n_iter=len(history.iterations),
        _scene=scene,
    )


def _grey_level(stack: np.ndarray) -> float:
    """One 8-bit level in the stack's units. Deeper types may be far from full, like 12 bits in 16."""
    if stack.dtype == np.uint8:
        return 1.0
    level = max(abs(float(stack.max())), abs(float(stack.min()))) / 255
    return (level or 1.0) if stack.dtype.kind == "f" else max(level, 1.0)


def _typical_frame(scene: Scene) -> int:
    """The frame whose background lies nearest to the median background."""
    weights = scene.factors.right * np.linalg.norm(scene.atoms, axis=1)
    return int(np.linalg.norm(weights - np.median(weights, axis=0), axis=1).argmin())
