"""The low-rank pictures: the core's fit to what is sound, guided by the matte model where nothing is."""

from dataclasses import dataclass

import cv2
import numpy as np

from ...imaging import dilated, stretched_rows
from ...parallel import each, row_blocks
from ...solver.result import Factors
from ..stacks import Progress
from .atoms import Atoms, reporting, solved
from .evidence import PENUMBRA
from .face_set import ERROR_FLOOR, WORKING_PIXELS, FaceSet, side
from .lighting import MATTE_VARIANCE, SWEEPS, Lighting, find_lighting

# As shares of the picture's side: the reaches over which a seam is spread.
SEAM_REACHES = (0.09, 0.022, 0.009)
# The weight of the matte model's guess, where a measured value has 1.
GUESS_WEIGHT = np.float32(0.1)
# With fewer sound entries a pixel, the core's code favours fitting them exactly, so the matte rank stands.
ENTRIES_TO_CHOOSE = 10


@dataclass(frozen=True)
class _Guide:
    """Stacks at the working size. `seams` takes the matte model to the sound pixels around each region."""

    lighting: Lighting
    regions: np.ndarray
    seams: np.ndarray

    def targets(
        self, light: np.ndarray, trust: np.ndarray, rows: slice, size: tuple[int, ...]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values to fit and their weights, for these rows of pictures of this size."""

        def stretched(stack: np.ndarray) -> np.ndarray:
            return np.stack([stretched_rows(picture, rows, size) for picture in stack])

        matte = _matte(self.lighting, light, stretched(self.lighting.weights))
        sound = trust * (stretched(self.regions) < 0.5)[..., None]
        guess = np.maximum(matte + stretched(self.seams), 0)
        return np.where(sound > 0.5, light, guess), np.maximum(sound, GUESS_WEIGHT)


def fitted_atoms(
    face_set: FaceSet, rank: int | None, progress: Progress
) -> tuple[Factors, Atoms, np.ndarray]:
    """The core's answer, the atoms refitted at full size, and the regions as floats at the working size."""
    light, trust = face_set.within(WORKING_PIXELS)
    levels = face_set.levels
    ceilings = (levels.white - levels.black) / levels.gains.mean(axis=1)
    lighting = find_lighting(
        light.mean(axis=3), trust.mean(axis=3), ceilings, levels.blank, lambda share: progress(share / 2)
    )
    progress(0.5)
    margin = max(int(PENUMBRA * side(light[0])), 1)
    outliers = (lighting.shadows > 0) | (lighting.highlights > 0)
    regions = np.stack([dilated(picture, margin) for picture in outliers])
    sound = (trust > 0.5) & ~regions[..., None]
    observed = sound & ~levels.blank[:, None, None, None]
    if rank is None and observed.sum(axis=0).mean() < ENTRIES_TO_CHOOSE:
        rank = len(lighting.atoms.powers)
    history = reporting(lambda share: progress((1 + share) / 2))
    factors = solved(light, observed, rank, history)
    if not factors.rank:
        factors = solved(light, observed, 1, history)

    seams = np.stack(
        each(
            lambda pair: carried_residual(*pair),
            zip(light - _matte(lighting, light, lighting.weights), sound, strict=True),
        )
    )
    guide = _Guide(lighting, regions.astype(np.float32), seams)
    values, weights = guide.targets(light, trust, slice(0, light.shape[1]), light.shape[1:])
    atoms = Atoms.along(factors, values).with_left_for(values, weights, ERROR_FLOOR**2)
    for _ in range(SWEEPS):
        atoms = atoms.with_right_for(values, weights).with_left_for(values, weights, ERROR_FLOOR**2)
    return factors, _at_full_size(face_set, guide, atoms), guide.regions


def _matte(lighting: Lighting, light: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The matte model of each channel of these pixels."""
    by_channel = np.broadcast_to(weights[..., None], light.shape)
    return np.maximum(lighting.atoms.with_left_for(light, by_channel, MATTE_VARIANCE).stack(light.shape), 0)


def carried_residual(residual: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """One picture's residual at its sound pixels, carried smoothly into the others, coarse to fine."""
    weights, spread = sound.astype(np.float32), np.zeros_like(residual)
    for reach in SEAM_REACHES:
        pixels = reach * side(residual)
        total, weight = (
            cv2.GaussianBlur(part, (0, 0), pixels) for part in ((residual - spread) * weights, weights)
        )
        spread += (total / (weight + GUESS_WEIGHT)).reshape(spread.shape)
    return spread


def _at_full_size(face_set: FaceSet, guide: _Guide, atoms: Atoms) -> Atoms:
    """A band of rows at a time, so that large pictures are never all held as floats."""
    shape, indices = face_set.pictures[0].shape, range(len(face_set.pictures))
    row_size = shape[1] * shape[2]
    left = np.empty((shape[0] * row_size, atoms.right.shape[1]), np.float32)

    def fit(rows: slice) -> None:
        light = np.stack([face_set.light(index, rows) for index in indices])
        trust = np.stack([face_set.trust(index, rows) for index in indices])
        band = atoms.with_left_for(*guide.targets(light, trust, rows, shape), ERROR_FLOOR**2)
        left[rows.start * row_size : rows.stop * row_size] = band.left

    each(fit, row_blocks(shape[0], row_size * len(indices)))
    return Atoms(left, atoms.right, atoms.powers)
