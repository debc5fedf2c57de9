"""The atoms where someone hid the scene for long.

Those pixels were never seen in some kinds of light, and a fit to their few frames leaves a ghost there.
So they are taken to follow the light as their neighbours do, unless their own frames say otherwise.
"""

import cv2
import numpy as np

from ...parallel import each, row_blocks
from ...solver.regression import WIDTH, cauchy_weights, weighted_fit
from ..stacks import spread
from .relighting import relit

LONG_HIDDEN = 0.3
# The neighbourhood's side, as a share of the picture's longer one.
NEIGHBOURHOOD = 0.15
# A pixel's own frames decide once they hold this share of an atom's energy.
TRUST = 0.1
# Another light is rare in up to this share of the frames.
RARE = 1 / 3
# So many frames on each side stand for one spell of it, and so many tell the usual scene.
SPELL, USUAL_FRAMES = 5, 16


def fill_in(
    atoms: np.ndarray, weights: np.ndarray, frames: np.ndarray, hidden: np.ndarray, noise: float
) -> None:
    """Amend the atoms in place. They have the frames' units, and `weights` is orthonormal."""
    rare = np.add.reduce(hidden.view(np.uint8), dtype=np.uint16) > LONG_HIDDEN * len(frames)
    if len(atoms) < 2 or not rare.any():
        return
    base = atoms[0] * ~rare.reshape(rare.shape + (1,) * (frames.ndim - 3))
    side = (round(NEIGHBOURHOOD * max(rare.shape)) | 1,) * 2

    def nearby(picture: np.ndarray) -> np.ndarray:
        return cv2.blur(cv2.blur(picture, side), side)[rare].ravel()

    energy = nearby(base * base)
    ratios = np.stack([nearby(atom * base) for atom in atoms], axis=1)
    ratios /= np.maximum(energy, 1e-4 * energy.max() + 1e-30)[:, None]
    ratios[:, 0] = 1

    channels = frames[0].size // rare.size
    (rows, columns), ratios = np.nonzero(rare), ratios.reshape(-1, channels, len(atoms))

    def amend(block: slice) -> None:
        place, pixels = np.s_[:, rows[block], columns[block]], rows[block] * rare.shape[1] + columns[block]
        values = frames.reshape(len(frames), rare.size, -1).take(pixels, axis=1).reshape(len(frames), -1).T
        own, usual = atoms[place].reshape(len(atoms), -1).T, ratios[block].reshape(-1, len(atoms))
        shown = np.repeat(~hidden.reshape(len(frames), -1).take(pixels, axis=1), channels, axis=1).T
        trust = cauchy_weights(values - (weights @ own.T).T, 2 * WIDTH * noise, shown)
        light = (weights @ usual.T).T
        trusted = trust * light
        strength = np.einsum("ij,ij->i", trusted, values) / (np.einsum("ij,ij->i", trusted, light) + 1e-30)
        rest = weighted_fit(values - strength[:, None] * light, trust, weights, TRUST, np.zeros_like(own))
        atoms[place] = (strength[:, None] * usual + rest).T.reshape(len(atoms), -1, *atoms.shape[3:])

    each(amend, row_blocks(len(rows), channels * len(frames)))


def with_rare_light_guessed(frames: np.ndarray, hidden: np.ndarray, other_light: np.ndarray) -> np.ndarray:
    """The frames, with the usual scene relit where a whole spell of `other_light` never shows it.

    Those places are no longer `hidden` afterwards.
    """
    usual, spell = np.flatnonzero(~other_light), np.flatnonzero(other_light)
    if not 0 < len(spell) <= RARE * len(frames):
        return frames
    usual = usual[spread(len(usual), USUAL_FRAMES)]
    views = np.count_nonzero(~hidden[usual], axis=0)
    scene = np.einsum(
        "kij,kij...->ij...", ~hidden[usual] / np.maximum(views, 1).astype(np.float32), frames[usual]
    )
    gaps = [hidden[spell[np.abs(spell - index) <= SPELL]].all(axis=0) & (views > 0) for index in spell]
    guessed = frames.copy()
    for index, gap in zip(spell, gaps, strict=True):
        if gap.any() and (clear := ~hidden[index] & (views > 0)).any():
            guessed[index][gap] = relit(scene, frames[index], clear)[gap]
            hidden[index] &= ~gap
    return guessed
