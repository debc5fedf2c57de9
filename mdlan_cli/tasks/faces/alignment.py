"""Registering crops that are a few pixels off, although each is lit differently.

Each picture is fitted, by a shift, a turn and a zoom, to the mix of the others that is most like it.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import cv2
import numpy as np
from scipy.sparse.csgraph import connected_components

from ...imaging import halved, in_type, spread
from ...parallel import each
from ...solver.regression import cauchy_weights, weighted_fit
from ..registration.warps import in_view, largest_shift, rescaled, translation, warped, warped_mask
from .evidence import FINEST
from .face_set import WORKING_PIXELS, FaceSet, logarithm, side

# As a share of the picture's side: the furthest shift that is looked for.
MAX_SHIFT = 0.1
# Turns and zooms are tried that move a pixel by this share of its distance from the middle, each way.
# The fit reaches about half as far again.
TRIED_CHANGE = 0.135
# Below this contrast, detail is noise.
FAINT = 0.01
# The atoms of each round, where 0 is a search. Too many too soon would explain a shift as well as undoing it.
COARSE_ATOMS = (0, 0, 0, 1, 1, 1)
# The same for the rounds on the finest detail, which follow.
FINE_ATOMS = (1, 1, 1, 3, 3)
# A long set is aligned to an even spread of its pictures, which keeps the work linear.
MAX_PEERS = 32
# Features have a contrast of 1. A residual of this size halves a pixel's robust weight.
WIDTH = 0.7
# Squared residuals that a pixel of movement must save in one step, which steadies dark pictures.
DAMPING = 12.0
# A warp is needed if it raises the correlation by this much,
CLEAR_GAIN = 0.05
# and moves a corner this far at the working size.
LEAST_SHIFT_PX = 1.5
# Pictures of one face in one pose correlate at least this well, whatever the light and the expression.
LEAST_MATCH = 0.18


@dataclass(frozen=True)
class Registration:
    """`warps` are 2 x 3 matrices that take an aligned (x, y) to its place in each picture.

    `are_needed` marks those that clearly help, and `strangers` the pictures that even so are unlike most.
    """

    warps: np.ndarray
    are_needed: np.ndarray
    strangers: list[int]

    @classmethod
    def of(cls, face_set: FaceSet) -> Self:
        light = face_set.within(WORKING_PIXELS)[0].mean(axis=3)
        warps, are_needed = np.tile(np.eye(3), (len(light), 1, 1)), np.zeros(len(light), bool)
        usable = np.flatnonzero(~face_set.levels.blank)
        if len(usable) < 2 or min(light.shape[1:]) < 1 / MAX_SHIFT:
            return cls(warps[:, :2], are_needed, [])
        features = np.stack([_features(picture) for picture in light[usable]])
        warps[usable] = _warps_of(light[usable], features)
        placed = np.stack(list(map(moved, features, warps[usable])))
        matches = _matches(placed, placed)
        gains = matches.max(axis=1) - _matches(features, placed).max(axis=1)
        shifts = np.array([largest_shift(warp, light.shape[1:]) for warp in warps[usable]])
        are_needed[usable] = (gains > CLEAR_GAIN) & (shifts > LEAST_SHIFT_PX)
        warps = rescaled(warps, light.shape[1:], face_set.pictures[0].shape)[:, :2]
        have_detail = features.std(axis=(1, 2)) > FAINT
        return cls(warps, are_needed, usable[have_detail & ~_main_group(matches > LEAST_MATCH)].tolist())

    def needed_warps(self) -> np.ndarray | None:
        """With the others left at rest, so that those pictures lose nothing to resampling."""
        if not self.are_needed.any():
            return None
        return np.where(self.are_needed[:, None, None], self.warps, np.eye(3)[:2])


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


def _warps_of(light: np.ndarray, features: np.ndarray) -> np.ndarray:
    warps, panel = np.tile(np.eye(3), (len(light), 1, 1)), spread(len(light), MAX_PEERS)
    # Coarse detail is still alike after a larger turn or zoom.
    coarse = np.stack([_features(picture, octave=1) for picture in light])
    rounds = [*((coarse, rank) for rank in COARSE_ATOMS), *((features, rank) for rank in FINE_ATOMS)]
    for details, rank in rounds:
        placed = np.stack(list(map(moved, details, warps)))
        for index, own in enumerate(details):
            others = placed[[other for other in panel if other != index]]
            warps[index] = _fitted(own, warps[index], others, rank) if rank else _searched(own, others)
            placed[index] = moved(own, warps[index])
        # The typical picture stays where it is.
        warps = warps @ np.linalg.inv(np.median(warps, axis=0))
    return warps


def _matches(features: np.ndarray, placed: np.ndarray) -> np.ndarray:
    """How well each picture's features correlate with each of the other, `placed` ones."""
    mine, theirs = (stack.reshape(len(stack), -1) for stack in (features, placed))
    products = mine @ theirs.T / (np.outer(*(np.linalg.norm(one, axis=1) for one in (mine, theirs))) + 1e-9)
    np.fill_diagonal(products, 0)
    return products


def _main_group(alike: np.ndarray) -> np.ndarray:
    """The most pictures that are linked through those that are `alike`. One alone is no group."""
    groups = connected_components(alike, directed=False)[1]
    return (groups == np.bincount(groups).argmax()) & alike.any(axis=1)


def _searched(features: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The best of some turns and zooms, each with its best shift. Coarse features allow half the size."""
    own, typical = halved(features), halved(others.mean(axis=0))
    margins = np.ceil(MAX_SHIFT * np.array(own.shape)).astype(int)
    template, middle = (
        typical[margins[0] : -margins[0], margins[1] : -margins[1]],
        np.array(own.shape[::-1]) / 2,
    )
    best, warp = 0.0, np.eye(3)
    for turn, zoom in product((0, -TRIED_CHANGE, TRIED_CHANGE), repeat=2):
        start = _square(cv2.getRotationMatrix2D(middle.tolist(), np.degrees(turn), np.exp(zoom)))
        _, match, _, place = cv2.minMaxLoc(
            cv2.matchTemplate(warped(own, start), template, cv2.TM_CCOEFF_NORMED)
        )
        # More tries find more matches by chance.
        if (match := match - CLEAR_GAIN * bool(turn or zoom)) > best:
            best, warp = match, start @ translation(*(place - margins[::-1]))
    return rescaled(warp, own.shape, features.shape)


def moved(picture: np.ndarray, warp: np.ndarray, interpolation: int = cv2.INTER_CUBIC) -> np.ndarray:
    """The picture, of any type, as the aligned ones see it."""
    return in_type(warped(picture.astype(np.float32), _square(warp), interpolation), picture.dtype)


def moved_back(picture: np.ndarray, warp: np.ndarray, own: np.ndarray) -> np.ndarray:
    """An aligned picture in the position of `own`, which fills what it does not reach."""
    back = np.linalg.inv(_square(warp))
    return np.where(in_view(own.shape, back)[..., None], moved(picture, back), own)


def _square(warp: np.ndarray) -> np.ndarray:
    return np.vstack([warp[:2], (0, 0, 1)])


def _features(light: np.ndarray, octave: int = 0) -> np.ndarray:
    """Fine detail at an even contrast, so that the skin counts for as much as a shadow's edge."""

    def blurred(picture: np.ndarray, octaves_up: int) -> np.ndarray:
        return cv2.GaussianBlur(picture, (0, 0), 2 ** (octave + octaves_up) * FINEST * side(light))

    # The ratio of two blurs keeps the detail and drops the lighting.
    detail = blurred(logarithm(light), 0) - blurred(logarithm(light), 1)
    return detail / np.sqrt(blurred(detail**2, 2) + FAINT**2)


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
