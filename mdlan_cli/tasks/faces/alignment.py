"""Registering crops that are a few pixels off, although each is lit differently.

Each picture is fitted, by a shift, a turn and a zoom, to the mix of the others that is most like it.
"""

import math
from dataclasses import replace

import cv2
import numpy as np

from ...imaging import in_type
from ...parallel import each
from ...solver.regression import cauchy_weights, weighted_fit
from ..registration.matching import shift_by_search
from ..registration.warps import in_view, rescaled, warped, warped_mask
from .face_set import FaceSet, side

WORKING_PIXELS = 12_000
# As shares of the picture's side: the furthest shift that is looked for, the two blurs whose ratio
# keeps the detail and drops the lighting, and the area over which its contrast is evened out.
MAX_SHIFT = 0.1
FINE, COARSE, NEIGHBOURHOOD = 0.008, 0.018, 0.03
# Below this share of a picture's brightness, and below this contrast, detail is noise.
DARK, FAINT = 0.03, 0.01
SEARCH_ROUNDS = 3
# The atoms of each fitting round. Too many too soon would explain a shift as well as undoing it does.
ATOMS = (1, 1, 1, 1, 1, 3, 3)
# A long set is aligned to an even spread of its pictures, which keeps the work linear.
MAX_PEERS = 32
WIDTH = 0.7
# Squared residuals that a pixel of movement must save in one step, which steadies dark pictures.
DAMPING = 12.0


def find_warps(face_set: FaceSet) -> np.ndarray:
    """For each picture, the 2 x 3 matrix that takes an aligned (x, y) to its place in that picture."""
    light = face_set.within(WORKING_PIXELS)[0].mean(axis=3)
    features = [_features(picture) for picture in light]
    warps = np.tile(np.eye(3), (len(light), 1, 1))
    usable = [index for index, blank in enumerate(face_set.levels.blank) if not blank]
    if len(usable) < 2 or min(light.shape[1:]) < 1 / MAX_SHIFT:
        return warps[:, :2]
    panel = usable[:: math.ceil(len(usable) / MAX_PEERS)]
    for rank in (0,) * SEARCH_ROUNDS + ATOMS:
        placed = {index: moved(features[index], warps[index]) for index in usable}
        for index in usable:
            peers = [other for other in panel if other != index]
            own, others = features[index], np.stack([placed[other] for other in peers])
            warps[index] = _fitted(own, warps[index], others, rank) if rank else _searched(own, others)
            placed[index] = moved(own, warps[index])
        # The typical picture stays where it is.
        warps[usable] = warps[usable] @ np.linalg.inv(np.median(warps[usable], axis=0))
    return rescaled(warps, light.shape[1:], face_set.pictures[0].shape)[:, :2]


def aligned(face_set: FaceSet, warps: np.ndarray) -> FaceSet:
    """Mended pictures are moved, since interpolation would smear a speck over its neighbours."""
    return replace(
        face_set,
        pictures=each(lambda index: moved(face_set.pictures[index], warps[index]), range(len(warps))),
        specks=[
            warped_mask(specks, _square(warp)) for specks, warp in zip(face_set.specks, warps, strict=True)
        ],
        covered=[in_view(face_set.pictures[0].shape, _square(warp)) for warp in warps],
    )


def _searched(features: np.ndarray, others: np.ndarray) -> np.ndarray:
    shift = shift_by_search(others.mean(axis=0), features, MAX_SHIFT)
    return np.eye(3) if shift is None else shift


def moved(picture: np.ndarray, warp: np.ndarray, interpolation: int = cv2.INTER_CUBIC) -> np.ndarray:
    """The picture, of any type, as the aligned ones see it."""
    return in_type(warped(picture.astype(np.float32), _square(warp), interpolation), picture.dtype)


def _square(warp: np.ndarray) -> np.ndarray:
    return np.vstack([warp[:2], (0, 0, 1)])


def _features(light: np.ndarray) -> np.ndarray:
    """Fine detail at an even contrast, so that the skin counts for as much as a shadow's edge."""

    def blurred(picture: np.ndarray, reach: float) -> np.ndarray:
        return cv2.GaussianBlur(picture, (0, 0), reach * side(light))

    logarithm = np.log(np.maximum(light, 0) + DARK)
    detail = blurred(logarithm, FINE) - blurred(logarithm, COARSE)
    return detail / np.sqrt(blurred(detail**2, NEIGHBOURHOOD) + FAINT**2)


def _fitted(features: np.ndarray, warp: np.ndarray, others: np.ndarray, rank: int) -> np.ndarray:
    """One robust Gauss-Newton step on the warp and on the mix of the others' leading atoms."""
    placed, flat = moved(features, warp), others.reshape(len(others), -1)
    atoms = np.linalg.eigh(flat @ flat.T)[1][:, -rank:].T @ flat
    down, across = np.gradient(placed)
    radius, (middle_y, middle_x) = side(placed) / 2, (np.array(placed.shape) - 1) / 2
    y, x = (np.indices(placed.shape) - np.array([middle_y, middle_x])[:, None, None]) / radius
    movements = np.stack([across, down, across * x + down * y, down * x - across * y])
    basis = np.vstack([-movements.reshape(4, -1), atoms]).T
    values = placed.reshape(1, -1).astype(np.float64)
    covered = in_view(placed.shape, _square(warp)).reshape(1, -1).astype(np.float64)
    weights, step, ridge = covered, np.zeros((1, basis.shape[1])), np.r_[[DAMPING] * 4, [1e-6] * len(atoms)]
    for _ in range(2):
        step = weighted_fit(values, weights, basis, ridge, step)
        weights = cauchy_weights(values - step @ basis.T, WIDTH, covered)
    right, lower, zoom, turn = step[0, :4] / [1, 1, radius, radius]
    return warp @ np.array(
        [
            [1 + zoom, -turn, right - zoom * middle_x + turn * middle_y],
            [turn, 1 + zoom, lower - turn * middle_x - zoom * middle_y],
            [0, 0, 1],
        ]
    )
