"""`restore_faces`: the task as one function over arrays."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from ...errors import ConvergenceWarning, MdlanWarning
from ...imaging import channel_mean, in_type, resized
from ...parallel import serial_blas
from ...solver.methods import cap_message, check_method, check_rank
from ...solver.result import Factors
from ..stacks import Pictures, Progress, checked_pictures
from .alignment import Registration, aligned, moved, moved_back
from .atoms import reporting
from .face_set import FaceSet
from .inpainting import fitted_atoms
from .lighting import ENOUGH_PICTURES
from .paper import pixel_by_pixel
from .relighting import obliquely_lit, relit
from .specks import without_specks

# The other methods leave a sparse part almost everywhere; their masks show it above this share of white.
VISIBLE = 0.05
# A warning names at most this many pictures.
LISTED_NAMES = 8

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
    # Mended, and in the position of the results.
    _face_set: FaceSet = field(repr=False)
    _fitted: ByIndex = field(repr=False)
    _regions: ByIndex = field(repr=False)
    _are_oblique: np.ndarray = field(repr=False)

    def aligned_frame(self, index: int) -> np.ndarray:
        """The picture as given, moved by its warp if there is one."""
        picture = self._pictures[index]
        if self.warps is None:
            return picture
        specks, mended = (
            part[index].reshape(picture.shape) for part in (self._face_set.specks, self._face_set.pictures)
        )
        return np.where(specks, moved(picture, self.warps[index], cv2.INTER_NEAREST), mended)

    def restored_frame(self, index: int) -> np.ndarray:
        """The aligned picture less its cast shadows, highlights and specks. All else is its own."""
        face_set, levels, fitted = self._face_set, self._face_set.levels, self._fitted(index)
        picture = np.where(face_set.covered[index][..., None], face_set.pictures[index], fitted)
        light = levels.light(picture, index)
        after = relit(light, levels.light(fitted, index), self._regions(index), self._are_oblique[index])
        return self._as_given(np.where(after == light, picture, levels.stored(after, index)))

    def low_rank_frame(self, index: int) -> np.ndarray:
        """The face as all the pictures show it, in this one's light."""
        return self._as_given(self._fitted(index))

    def sparse_frame(self, index: int) -> np.ndarray:
        """The aligned picture minus the low-rank one, within its mask and zero elsewhere; signed, float32."""
        difference = np.subtract(self.aligned_frame(index), self.low_rank_frame(index), dtype=np.float32)
        difference[~self.mask(index)] = 0
        return difference

    def mask(self, index: int) -> np.ndarray:
        """True at specks, and wherever else the picture departs from the low-rank one."""
        outliers = self._regions(index) | self._face_set.specks[index].any(axis=2)
        return outliers & self._face_set.covered[index]

    def _as_given(self, picture: np.ndarray) -> np.ndarray:
        first, levels = self._pictures[0], self._face_set.levels
        return in_type(np.clip(picture, levels.black, levels.white).reshape(first.shape), first.dtype)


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
        align: give the results in one common position. Otherwise each stays in its own picture's.
        method, rank: as in `decompose`. Only the default method codes shadows as regions.
        progress: called now and then with the share of the work done, from 0 to 1.

    Raises:
        InputError: an argument cannot be used.

    Warns:
        MdlanWarning: there are too few pictures to tell shadows from lighting, or some are like no other.
    """
    pictures = checked_pictures(frames)
    return restoration_of(
        pictures, [str(index) for index in range(len(pictures))], align, method, rank, progress
    )


def restoration_of(
    pictures: list[np.ndarray],
    names: Sequence[str],
    align: bool,
    method: str,
    rank: int | None,
    progress: Progress | None,
) -> Restoration:
    """`restore_faces`, for pictures whose warnings call them by these `names`."""
    check_method(method)
    check_rank(method, rank, min(len(pictures), pictures[0].size))
    report = progress or (lambda share: None)

    with serial_blas():
        own = without_specks([np.ascontiguousarray(np.atleast_3d(picture)) for picture in pictures])
        registration = Registration.of(own)
        warps = registration.warps if align else registration.needed_warps()
        face_set = own if warps is None else aligned(own, warps)
        factors, fitted, regions = (
            _by_regions(face_set, rank, report)
            if method == "mdlan"
            else _by_pixels(face_set, method, rank, report)
        )
        are_oblique = obliquely_lit(
            channel_mean(own.levels.light(fitted(at), at)) for at in range(len(pictures))
        )
    if warps is not None and not align:
        face_set, (fitted, regions) = own, _in_own_positions(own, warps, fitted, regions)
    report(1.0)

    for note in _notes(own, [names[index] for index in registration.strangers]):
        warnings.warn(note, MdlanWarning, stacklevel=3)
    if not factors.converged:
        warnings.warn(cap_message(method), ConvergenceWarning, stacklevel=3)
    return Restoration(
        warps=warps if align else None,
        rank=factors.rank,
        code_lengths=factors.code_lengths,
        method=method,
        converged=factors.converged,
        _pictures=pictures,
        _face_set=face_set,
        _fitted=fitted,
        _regions=regions,
        _are_oblique=are_oblique,
    )


def _notes(face_set: FaceSet, strangers: list[str]) -> Iterator[str]:
    if (lit := int(np.count_nonzero(~face_set.levels.blank))) < (enough := ENOUGH_PICTURES):
        yield (
            f"Shadows are told from lighting by comparing pictures, which takes {enough} or more that are "
            f"not black. With {lit}, some shadows may stay and the lighting may be evened out."
        )
    if strangers:
        more = f" and {len(strangers) - LISTED_NAMES} more" * (len(strangers) > LISTED_NAMES)
        yield (
            f"These pictures do not seem to show the same face in the same pose as the others, so their "
            f"results may be wrong: {', '.join(strangers[:LISTED_NAMES])}{more}. Crop them alike, or run "
            "each face and pose on its own."
        )


def _in_own_positions(
    own: FaceSet, warps: np.ndarray, fitted: ByIndex, regions: ByIndex
) -> tuple[ByIndex, ByIndex]:
    def regions_of(index: int) -> np.ndarray:
        mask = regions(index)[..., None].astype(np.float32)
        return moved_back(mask, warps[index], np.zeros_like(mask))[..., 0] > 0.5

    return lambda index: moved_back(fitted(index), warps[index], own.pictures[index]), regions_of


def _by_regions(face_set: FaceSet, rank: int | None, report: Progress) -> tuple[Factors, ByIndex, ByIndex]:
    factors, atoms, regions = fitted_atoms(face_set, rank, report)
    shape = face_set.pictures[0].shape
    return (
        factors,
        lambda index: face_set.levels.stored((atoms.left @ atoms.right[index]).reshape(shape), index),
        lambda index: resized(regions[index], *shape[:2]) >= 0.5,
    )


def _by_pixels(
    face_set: FaceSet, method: str, rank: int | None, report: Progress
) -> tuple[Factors, ByIndex, ByIndex]:
    factors = pixel_by_pixel(face_set, method, rank, reporting(report))
    left, right = factors.left, factors.right
    limit = max(factors.cutoff, VISIBLE * (face_set.levels.white - face_set.levels.black))

    def fitted(index: int) -> np.ndarray:
        return (left @ right[index]).reshape(face_set.pictures[index].shape)

    return (
        factors,
        fitted,
        lambda index: (np.abs(face_set.pictures[index] - fitted(index)) > limit).any(axis=2),
    )
