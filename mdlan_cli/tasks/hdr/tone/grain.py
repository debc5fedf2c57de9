"""Smoothing the photograph where ghosts left only dark frames, so that no noisy patch shows."""

import numpy as np

from ....imaging import channel_mean, in_type, mean_over, resized, shrunk, stretched_rows
from ....parallel import row_blocks
from ..calibration import Camera

# The side of the filter's window.
WINDOW = 5
# As a share of white: the least noise that can be seen,
VISIBLE = 1 / 255
# and the most that is believed.
MOST = 14 / 255


def smooth_grain(photograph: np.ndarray, radiance: np.ndarray, camera: Camera, ghosts: np.ndarray) -> None:
    """Take out, in place, the noise beyond what all frames together would have left (Lee's filter, 1980)."""
    if not ghosts.any():
        return
    white, size = np.iinfo(photograph.dtype).max, ghosts.shape[1:]
    light, shown = (
        channel_mean(resized(shrunk(picture, len(picture) // size[0]), *size).astype(np.float32))
        for picture in (radiance, photograph)
    )
    # In the shadows, shown values are about proportional to the light.
    variance = _added_variance(light, camera, ghosts) * np.square(shown / (light + 1e-9))
    variance = np.minimum(variance, (MOST * white) ** 2) * (variance > (VISIBLE * white) ** 2)
    variance = mean_over(variance.astype(np.float32), WINDOW)
    for rows in row_blocks(len(photograph), photograph[0].size):
        noise = stretched_rows(variance, rows, photograph.shape)
        if len(noisy := np.flatnonzero(noise.any(axis=0))):
            top, columns = max(rows.start - WINDOW // 2, 0), slice(noisy[0], noisy[-1] + 1)
            part = photograph[top : rows.stop + WINDOW // 2, columns].astype(np.float32)
            own = slice(rows.start - top, rows.stop - top)
            detail = part - mean_over(part, WINDOW).reshape(part.shape)
            energy = mean_over(channel_mean(detail * detail), WINDOW)[own]
            share = np.minimum(noise[:, columns] / (energy + 1e-6), 1)
            photograph[rows, columns] = in_type(part[own] - share[..., None] * detail[own], photograph.dtype)


def _added_variance(light: np.ndarray, camera: Camera, ghosts: np.ndarray) -> np.ndarray:
    """By how much the radiance is noisier for want of the frames that were left out."""
    stored = np.arange(camera.light.shape[1])[:: camera.light.shape[1] // 256]
    levels, precisions = (
        camera.light[:, stored].mean(axis=0),
        (camera.headroom / camera.noise)[:, stored].mean(axis=0),
    )
    spots = ghosts.any(axis=0)
    terms = np.array(
        [gain**2 * np.interp(gain * light[spots], levels, precisions) for gain in camera.gains.mean(axis=1)]
    )
    kept, added = (terms * ~ghosts[:, spots]).sum(axis=0), np.zeros_like(light)
    added[spots] = (kept > 0) * (1 / (kept + 1e-20) - 1 / (terms.sum(axis=0) + 1e-20))
    return added
