"""`restore_faces`: the task as one function over arrays."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import cv2
import numpy as np

from ...errors import ConvergenceWarning, MdlanWarning
from ...imaging import in_type, resized
from ...parallel import serial_blas
from ...solver.methods import cap_message, check_method, check_rank
from ...solver.result import Factors, History
from ..stacks import Pictures, Progress, checked_pictures
from .alignment import aligned, find_warps, moved
from .face_set import FaceSet
from .inpainting import restored
from .lighting import MATTE_RANK, PICTURES_AN_ATOM
from .paper import pixel_by_pixel
from .specks import without_specks

# The other methods leave a sparse part almost everywhere; their masks show it above this share of white.
VISIBLE = 0.05

ByIndex = Callable[[int], np.ndarray]


@dataclass(frozen=True, eq=False, kw_only=True)
class Restoration:
    """Restored pictures of one face, numbered from 0 in the order given.

    Attributes:
        warps: (pictures, 2, 3) matrices that take an aligned (x, y, 1) to its place in each picture
            as given; None without `align`.
        rank, code_lengths, method, converged: as in `Decomposition`.
    """

    warps: np.ndarray | None = field(repr=False)
    rank: int
    code_lengths: dict[int, float]
    method: str
    converged: bool
    _pictures: list[np.ndarray] = field(repr=False)
    _face_set: FaceSet = field(repr=False)
    _fitted: ByIndex = field(repr=False)
    _regions: ByIndex = field(repr=False)

    def aligned_frame(self, index: int) -> np.ndarray:
        """The picture as given, moved by its warp if there is one."""
        picture = self._pictures[index]
        if self.warps is None:
            return picture
        specks, mended = (
            part[index].reshape(picture.shape) for part in (self._face_set.specks, self._face_set.pictures)
        )
        return np.where(specks, moved(picture, self.warps[index], cv2.INTER_NEAREST), mended)

    def low_rank_frame(self, index: int) -> np.ndarray:
        """The restored picture, in the shape and type of those given."""
        picture, levels = self._pictures[index], self._face_set.levels
        fitted = np.clip(self._fitted(index), levels.black, levels.white)
        return in_type(fitted.reshape(picture.shape), picture.dtype)

    def sparse_frame(self, index: int) -> np.ndarray:
        """The aligned picture minus the restored one, within its mask and zero elsewhere; signed, float32."""
        difference = np.subtract(self.aligned_frame(index), self.low_rank_frame(index), dtype=np.float32)
        difference[~self.mask(index)] = 0
        return difference

    def mask(self, index: int) -> np.ndarray:
        """True at shadows, highlights and specks."""
        return (self._regions(index) | self._face_set.specks[index].any(axis=2)) & self._face_set.covered[
            index
        ]


def restore_faces(
    frames: Pictures,
    *,
    align: bool = False,
    method: str = "mdlan",
    rank: int | None = None,
    progress: Progress | None = None,
) -> Restoration:
    """Remove cast shadows, highlights and specks from pictures of one face. Each keeps its own lighting.

    Args:
        frames: two or more pictures of one pose, (rows, columns[, 3]), of any real type; 8 or more do best.
        align: first register crops that are a few pixels off.
        method, rank: as in `decompose`. Only the default method codes shadows as regions.
        progress: called now and then with the share of the work done, from 0 to 1.

    Raises:
        InputError: an argument cannot be used.

    Warns:
        MdlanWarning: there are too few pictures to tell shadows from lighting.
    """
    pictures = checked_pictures(frames)
    check_method(method)
    check_rank(method, rank, min(len(pictures), pictures[0].size))
    report = progress or (lambda share: None)

    with serial_blas():
        face_set = without_specks([np.ascontiguousarray(np.atleast_3d(picture)) for picture in pictures])
        warps = find_warps(face_set) if align else None
        if warps is not None:
            face_set = aligned(face_set, warps)
        factors, fitted, regions = (
            _by_regions(face_set, rank, report)
            if method == "mdlan"
            else _by_pixels(face_set, method, rank, report)
        )
    report(1.0)

    if (lit := int(np.count_nonzero(~face_set.levels.blank))) < (enough := MATTE_RANK * PICTURES_AN_ATOM):
        warnings.warn(
            f"Shadows are told from lighting by comparing pictures, which takes {enough} or more that are "
            f"not black. With {lit}, some shadows may stay and the lighting may be evened out.",
            MdlanWarning,
            stacklevel=2,
        )
    if not factors.converged:
        warnings.warn(cap_message(method), ConvergenceWarning, stacklevel=2)
    return Restoration(
        warps=warps,
        rank=factors.rank,
        code_lengths=factors.code_lengths,
        method=method,
        converged=factors.converged,
        _pictures=pictures,
        _face_set=face_set,
        _fitted=fitted,
        _regions=regions,
    )


def _by_regions(face_set: FaceSet, rank: int | None, report: Progress) -> tuple[Factors, ByIndex, ByIndex]:
    factors, atoms, regions = restored(face_set, rank, report)
    shape = face_set.pictures[0].shape
    return (
        factors,
        lambda index: face_set.levels.stored((atoms.left @ atoms.right[index]).reshape(shape), index),
        lambda index: resized(regions[index], *shape[:2]) >= 0.5,
    )


def _by_pixels(
    face_set: FaceSet, method: str, rank: int | None, report: Progress
) -> tuple[Factors, ByIndex, ByIndex]:
    factors = pixel_by_pixel(
        face_set, method, rank, History(lambda step: report(step.index / (step.index + 100)))
    )
    left, right = factors.left, factors.right
    limit = max(factors.cutoff, VISIBLE * (face_set.levels.white - face_set.levels.black))

    def fitted(index: int) -> np.ndarray:
        return (left @ right[index]).reshape(face_set.pictures[index].shape)

    return (
        factors,
        fitted,
        lambda index: (np.abs(face_set.pictures[index] - fitted(index)) > limit).any(axis=2),
    )
