"""The atoms where someone hid the scene for long, or for as long as some light lasted.

Those pixels were never seen in that light, and a fit to their other frames leaves a ghost there. So they are
taken to follow the light as their neighbours do, unless their own frames say otherwise.
"""

import cv2
import numpy as np

from ....parallel import each, row_blocks
from ....solver.regression import WIDTH, cauchy_weights, weighted_fit

# A pixel is filled in if it was hidden for this share of the clip, or seen for no more of some atom's light.
LONG_HIDDEN = 0.3
# The neighbourhood's side, as a share of the picture's longer one.
NEIGHBOURHOOD = 0.15
# A pixel's own frames decide once they hold this share of an atom's energy.
TRUST = 0.1


def fill_in(
    atoms: np.ndarray, weights: np.ndarray, frames: np.ndarray, hidden: np.ndarray, noise: float
) -> None:
    """Amend the atoms in place. They have the frames' units, and `weights` is orthonormal.

    `hidden` is (frames, rows, columns), and `noise` is the residuals' deviation.
    """
    if len(atoms) < 2:
        return
    # (atoms, rows, columns): the share of each atom's energy that lies in the frames where a pixel is hidden.
    unseen = np.hstack(
        [
            np.tensordot(np.square(weights).T, hidden[:, rows], 1)
            for rows in row_blocks(hidden.shape[1], hidden[:, 0].size)
        ]
    )
    rare = (unseen[0] > LONG_HIDDEN) | (unseen.max(axis=0) > 1 - LONG_HIDDEN)
    if not rare.any():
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
