"""Which of a picture's departures from its model are light, and not the sitter's own.

A shadow or a highlight has one gain and keeps the texture under it. An open mouth, a displaced eye and a
pair of sunglasses do not. Pictures here are grey, in logarithms of the light, and at the working size.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...imaging import dilated, eroded
from ...solver.labelling import minimum_cut
from .evidence import RELATIVE_ERROR
from .face_set import ERROR_FLOOR, side
from .lighting import UNLIT

# As a share of the picture's side: how far around a patch its outline is sought, and its surroundings lie.
SURROUNDINGS = 0.04
# In nats: what an outline pays for each pixel at which the picture lacks its step.
MISSING_STEP_NATS = 2.3
# It pays this much even where the picture has it.
STEP_NATS = 0.3
# More than any outline can save at one pixel.
NEVER_NATS = 8 * MISSING_STEP_NATS
# As a share of a patch's depth: the most by which its own texture may miss the model's,
INNER_MISFIT = 0.125
# and by which its surroundings may.
OUTER_MISFIT = 0.2
# The limit for the surroundings of a shadow that the face casts on itself,
SELF_CAST_MISFIT = 0.3
# of which at least this share is shading.
SHADING_SHARE = 0.1
# This share of their pixels must be within those limits.
MISFIT_QUANTILE = 0.75
# A patch under this share of the picture's brightness is sheer black.
BLACK = 0.01
# A shadow that something else casts covers this share of the picture, which no eye or mouth does.
LEAST_AREA = 0.025
# Less than this share of its outline is an edge of the model. Where a head has moved, half is.
MODEL_EDGE_SHARE = 0.3
# A scrap is smaller than this share of the largest piece.
SCRAP_SHARE = 0.25


@dataclass(frozen=True)
class Patch:
    """`depth` is the logarithm of its gain: below 0 for a shadow, and above for a highlight.

    `mask` ends halfway through its penumbra, `core` before that, and `whole` after it.
    """

    mask: np.ndarray
    core: np.ndarray
    whole: np.ndarray
    depth: float

    @classmethod
    def of(cls, mask: np.ndarray, depth: float, residual: np.ndarray) -> Self:
        core, whole, shares = eroded(mask, 1), dilated(mask, 1), residual / depth
        for _ in range(_reach(mask)):
            inner, outer = core & ~eroded(core, 1), dilated(whole, 1) & ~whole
            if inner.any() and np.median(shares[inner]) < 1 - RELATIVE_ERROR:
                core &= ~inner
            if outer.any() and np.median(shares[outer]) > RELATIVE_ERROR:
                whole |= outer
        return cls(mask, core, whole, depth)


def patches_of_light(
    found: np.ndarray, expected: np.ndarray, outliers: np.ndarray, is_oblique: bool
) -> Iterator[Patch]:
    """Among the `outliers`. Only in light that `is_oblique` does a face cast shadows on itself."""
    residual, taken = found - expected, np.zeros_like(outliers)
    suspects = [*_parts(outliers & (residual < 0)), *_parts(outliers & (residual > 0))]
    for suspect in sorted(suspects, key=np.count_nonzero, reverse=True):
        depths = cv2.distanceTransform(suspect.view(np.uint8), cv2.DIST_L2, 3)
        depth = float(np.median(residual[depths >= depths.max() / 2]))
        if abs(depth) < RELATIVE_ERROR:
            continue
        parts = list(_parts(_outlined(found, residual, suspect, depth) & ~taken))
        # Pieces of one thing are judged together, and scraps beside it not at all.
        least = SCRAP_SHARE * max(map(np.count_nonzero, parts), default=0)
        if pieces := [part for part in parts if np.count_nonzero(part) >= least]:
            patch = Patch.of(np.any(pieces, axis=0), depth, residual)
            if light := _as_light(patch, found, expected, is_oblique):
                taken |= light.mask
                yield light


def _parts(mask: np.ndarray) -> Iterator[np.ndarray]:
    """The connected ones that are wide enough to have an inside."""
    labels = cv2.connectedComponents(mask.view(np.uint8), connectivity=4)[1]
    return (labels == label for label in np.unique(labels[eroded(mask, 1)]))


def _outlined(found: np.ndarray, residual: np.ndarray, suspect: np.ndarray, depth: float) -> np.ndarray:
    """Near the suspect, the pixels that this one gain describes shortest, their outline included."""
    near = dilated(suspect, _reach(found))
    left, top, columns, rows = cv2.boundingRect(near.view(np.uint8))
    box = np.s_[top : top + rows, left : left + columns]
    own, shares = found[box].ravel() / depth, residual[box].ravel() / depth
    savings = np.where(near[box].ravel(), np.clip(4 * shares - 2, -1, 1), -NEVER_NATS).astype(np.float32)
    borders = []
    for step in (1, columns):
        # A step counts as far as the picture has it and the model does not.
        steps = np.median([own[step:] - own[:-step], shares[step:] - shares[:-step], 0 * own[step:]], axis=0)
        is_joined = (np.arange(step, len(own)) % columns > 0) | (step == columns)
        saved = (MISSING_STEP_NATS - STEP_NATS) * np.clip(steps, -1, 1) * is_joined
        savings[step:] += saved
        savings[:-step] -= saved
        borders.append(((MISSING_STEP_NATS - np.abs(saved)) * is_joined).astype(np.float32))
    mask = np.zeros_like(suspect)
    mask[box] = minimum_cut(savings, borders[0], borders[1], columns, suspect[box].ravel()).reshape(rows, -1)
    return mask


def _as_light(patch: Patch, found: np.ndarray, expected: np.ndarray, is_oblique: bool) -> Patch | None:
    """None if it is the sitter's own."""
    inside, whole = eroded(patch.mask, 1), dilated(patch.whole, _reach(found) - 1)
    around, shares = whole & ~patch.whole, (found - expected) / patch.depth
    # Sheer black shows no texture at all, and is more often a backdrop.
    if not around.any() or np.median(found[inside]) < np.log(BLACK + ERROR_FLOOR):
        return None
    as_moved = np.abs(found[whole] - _shifted(expected, whole)).sum(axis=1).min()
    as_lit = np.abs(found - expected - patch.depth * patch.mask)[whole].sum()
    if as_moved < as_lit:
        return None
    outer_misfit = np.quantile(np.abs(shares[around]), MISFIT_QUANTILE)
    models_steps = nearby_mean(expected, ~dilated(patch.mask, 1)) - nearby_mean(expected, inside)
    is_enclosed = np.mean(models_steps[dilated(inside, 1) & ~inside] / patch.depth > 0.5) < MODEL_EDGE_SHARE
    stands_alone = is_enclosed and outer_misfit < OUTER_MISFIT
    if patch.depth > 0:
        return patch if stands_alone else None
    unevenness = np.quantile(np.abs(shares[inside] - np.median(shares[inside])), MISFIT_QUANTILE)
    if unevenness * (1 - _correlations(found[inside], _shifted(expected, inside)).max()) > INNER_MISFIT:
        return None
    darkest, usual = np.quantile(found[around], (SHADING_SHARE, 0.5))
    is_on_lit_skin, meets_shading = (
        usual > np.log(UNLIT),
        darkest < np.median(found[inside]) - patch.depth / 2,
    )
    if stands_alone and patch.mask.mean() > LEAST_AREA:
        return patch
    # The nose's shadow runs from lit skin into the shading beside it, and its gain changes on the way.
    is_self_cast = is_oblique and is_on_lit_skin and meets_shading and outer_misfit < SELF_CAST_MISFIT
    return replace(patch, core=np.zeros_like(inside)) if is_self_cast else None


def _shifted(picture: np.ndarray, where: np.ndarray) -> np.ndarray:
    """(shifts, pixels): the picture at these pixels, for each small shift that a feature may have made."""
    reach = _reach(picture)
    windows = sliding_window_view(np.pad(picture, reach, "edge"), (2 * reach + 1,) * 2)
    return windows[where].reshape(-1, windows[0, 0].size).T


def _correlations(one: np.ndarray, others: np.ndarray) -> np.ndarray:
    one, others = one - one.mean(), others - others.mean(axis=1, keepdims=True)
    return others @ one / (np.linalg.norm(one) * np.linalg.norm(others, axis=1) + 1e-9)


def nearby_mean(picture: np.ndarray, where: np.ndarray, reach: float = SURROUNDINGS / 2) -> np.ndarray:
    """Of the pixels `where`, with Gaussian weights whose deviation is this share of the side."""
    total, weight = (
        cv2.GaussianBlur(part.astype(np.float32), (0, 0), max(reach * side(picture), 1))
        for part in (picture * where, where)
    )
    return total / (weight + 1e-9)


def _reach(picture: np.ndarray) -> int:
    return max(round(SURROUNDINGS * side(picture)), 2)
