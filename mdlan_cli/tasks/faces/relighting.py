"""The restored picture: its own pixels, with each shadow's gain undone and each highlight taken off."""

from collections.abc import Iterable

import numpy as np

from ...imaging import channel_mean, eroded, mean_over, resized, resized_mask, size_within
from .face_set import ERROR_FLOOR, WORKING_PIXELS, logarithm
from .inpainting import SEAM_REACHES, carried_residual
from .patches import nearby_mean, patches_of_light

# Shading is compared on a grid of this side, without the outer cells, where the backdrop is.
SHADING_CELLS = 5
# Light is oblique if the logarithm of its shading departs so far from the set's mean.
OBLIQUE = 0.1
# In a shadow that leaves this share of the light, the picture is so noisy that the model counts as much.
NOISY_GAIN = 0.12


def obliquely_lit(models: Iterable[np.ndarray]) -> np.ndarray:
    """For each of the aligned, grey `models`, whether its light comes from well to one side."""
    cells = np.array([resized(model, SHADING_CELLS, SHADING_CELLS)[1:-1, 1:-1].ravel() for model in models])
    return np.std(logarithm(cells) - logarithm(cells.mean(axis=0)), axis=1) > OBLIQUE


def relit(light: np.ndarray, model: np.ndarray, outliers: np.ndarray, is_oblique: bool) -> np.ndarray:
    """`light` and its `model` are (rows, columns, channels). Pixels far from any patch stay as they are."""
    size = size_within(light.shape, WORKING_PIXELS)
    own, expected = resized(light, *size), resized(model, *size)
    found, lit = logarithm(channel_mean(own)), logarithm(channel_mean(expected))
    patches = list(patches_of_light(found, lit, resized_mask(outliers, *size), is_oblique))
    if not patches:
        return light
    # The factors that undo the patches, the furthest that any may go, and the say that the model has.
    factors, limits, doubt = np.ones_like(own), np.ones_like(own), np.zeros(size, np.float32)
    for patch in patches:
        whole = patch.whole
        if patch.depth > 0:
            limits[whole], doubt[whole] = 0, 1
            continue
        inside = eroded(patch.mask, 1)
        gain = np.clip(np.median(own[inside] / (expected[inside] + 1e-6), axis=0), ERROR_FLOOR, 1)
        factors[patch.mask], limits[whole], doubt[whole] = 1 / gain, 1 / gain, 1
        doubt[patch.core] = 1 / (1 + (gain.mean() / NOISY_GAIN) ** 4)
    is_sure = doubt < 0.5
    # A shadow's gain drifts slowly with the slope of the face, since ambient light is all that is left.
    drift = nearby_mean(
        channel_mean(own * factors - expected), is_sure & (limits[..., 0] > 1), max(SEAM_REACHES)
    )
    factors /= np.clip(np.where(factors > 1, 1 + drift[..., None] / (expected + ERROR_FLOOR), 1), 0.5, 2)
    seams = carried_residual(own * factors - expected, np.broadcast_to(is_sure[..., None], own.shape))

    factors, limits, seams, say = (
        resized(plane, *light.shape[:2]) for plane in (factors, limits, seams, doubt[..., None])
    )
    # Within a penumbra the gain is unknown, and is whichever comes nearest to the model.
    furthest = light * limits + ERROR_FLOOR * np.maximum(limits - 1, 0)
    guess = np.clip(model + seams, np.minimum(light, furthest), np.maximum(light, furthest))
    raised = light * factors
    return (raised - _grain(raised - model, (factors[..., 0] > 1) & (say[..., 0] < 1))) * (
        1 - say
    ) + guess * say


def _grain(residual: np.ndarray, raised: np.ndarray) -> np.ndarray:
    """The noise that relighting has brought up in the `raised` pixels, by Lee's filter (1980)."""
    if raised.all() or not raised.any():
        return np.zeros_like(residual)
    fine = residual - mean_over(residual, 3).reshape(residual.shape)
    energy = mean_over(channel_mean(fine * fine), 3)
    added = max(np.median(energy[raised]) - np.median(energy[~raised]), 0)
    return fine * (raised * np.minimum(added / (energy + 1e-12), 1))[..., None]
