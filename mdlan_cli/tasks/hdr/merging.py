"""The merge at full size: every frame that agrees with the scene, weighted by signal to noise."""

import cv2
import numpy as np

from ...parallel import each, row_blocks
from ...solver.rank_one import left_factor
from .bracket import Bracket, look_up
from .camera import Camera
from .highlights import fill_highlights

# In working pixels: how far a ghost's edge is feathered, inside its margin.
FEATHER = 1.2
# Outside it, trust starts at this share and takes this far to return, so that no seam shows.
LEAST_TRUST, RAMP = 0.4, 16
# Clipping in one channel skews the others, so they too keep only this share of their weight.
SKEWED_WEIGHT = 0.01
# A bright frame blooms, so a measurement may lie this far under its bound.
BOUND_SLACK, BOUND_DEVIATIONS = 0.8, 2
# A hot pixel keeps a trace of trust, in case it is all there is.
HOT_DISTRUST = 64
BLOCK_PIXELS = 60_000

# A bright frame outweighs a dark one many times over, so its trust must fall off steeply.
_WEIGHT = np.linspace(0, 1, 256, dtype=np.float32) ** 3
# Beside a ghost a frame weighs less, but what it shows is not in doubt.
_TRUST = np.minimum(_WEIGHT / LEAST_TRUST**3, 1)


def merge(
    bracket: Bracket, camera: Camera, ghosts: np.ndarray, hot: list[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """Radiance, (rows, columns, channels) in float32, where 1 clips the reference frame."""
    radiance = np.empty((*bracket.size, bracket.channels), np.float32)
    doubt = np.zeros(bracket.size, np.uint8)
    trusts = each(lambda ghost: _trust(ghost, bracket.size), ghosts)
    for trust, spots in zip(trusts, hot, strict=True):
        trust[spots] //= HOT_DISTRUST
    tables = camera.light, camera.weight, camera.headroom

    def merge_rows(rows: slice) -> None:
        shape = (len(trusts), bracket.channels, rows.stop - rows.start, bracket.size[1])
        light, weights, headroom = entries = np.empty((len(tables), *shape), np.float32)
        for index, frame in enumerate(bracket.frames):
            channels = cv2.split(frame[rows])
            for table, planes in zip(tables, entries[:, index], strict=True):
                look_up(table, channels, planes)
        weights *= headroom.min(axis=1, keepdims=True) + SKEWED_WEIGHT
        planes = [frame_trust[rows] for frame_trust in trusts]
        trust, trusted = (
            np.array([cv2.LUT(plane, table) for plane in planes])[:, None] for table in (_TRUST, _WEIGHT)
        )
        for index, covered in enumerate(bracket.covered):
            if covered is not None and not covered[rows].all():
                weights[index] *= covered[rows]
                trust[index] *= covered[rows]
        trusted = weights * trusted
        scene = np.maximum(_fitted(light, trusted, camera.gains), 0)
        trust /= np.maximum(trust.max(axis=0), 1e-9)
        # A clipped value is a lower bound, which a noisy dark frame must not undercut.
        bound, clipped = np.zeros_like(scene), np.ones_like(scene)
        for values, room, share, gains in zip(light, headroom, trust, camera.gains, strict=True):
            np.minimum(clipped, 1 - room * share, out=clipped)
            if room.min() < 1:
                np.maximum(bound, (1 - room) * values * ((share > 0.5) / gains[:, None, None]), out=bound)
        bound *= np.maximum(clipped, BOUND_SLACK)
        channel, y, x = under = np.unravel_index(np.flatnonzero(bound > scene), scene.shape)
        # Clipped frames also bloom and lose their colour, so they move a measurement only within its noise.
        precision = (trusted[:, channel, y, x] * camera.gains[:, channel] ** 2).sum(axis=0)
        scene[under] = np.minimum(bound[under], scene[under] + BOUND_DEVIATIONS / np.sqrt(precision + 1e-20))
        spots = np.nonzero((clipped.max(axis=0) > 0.02) & (trust[0, 0] < 1))
        if len(spots[0]):
            at: tuple = (..., *spots)
            others = _fitted(light[at], weights[at] * (1 - trust[at]), camera.gains)
            scene[at], doubt[rows][at] = _above_bound(scene[at], others, clipped[at])
        cv2.merge(list(scene), radiance[rows])

    each(merge_rows, row_blocks(*bracket.size, entries=BLOCK_PIXELS))
    fill_highlights(radiance, doubt)
    return radiance


def _trust(ghost: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """255 where the frame shows the scene, 0 in its ghosts."""
    clear = ~ghost * np.uint8(255)
    distance = cv2.distanceTransform(clear, cv2.DIST_L2, 3)
    ramp = np.minimum(LEAST_TRUST + (1 - LEAST_TRUST) / RAMP * np.minimum(distance, RAMP), 1)
    return cv2.resize((cv2.GaussianBlur(clear, (0, 0), FEATHER) * ramp + 0.5).astype(np.uint8), size[::-1])


def _fitted(light: np.ndarray, weights: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """(channels, ...) from (frames, channels, ...). Zero where nothing has weight."""
    return np.stack([left_factor(light[:, at], weights[:, at], gains[:, at]) for at in range(gains.shape[1])])


def _above_bound(bound: np.ndarray, others: np.ndarray, clipped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values for pixels that every trusted frame clips, and the doubt in them, from 0 to 255.

    The frames that were left out may still speak where they are above the bound. Below it, they show a ghost.
    """
    shortfall = np.clip(5 - 4 * others.mean(axis=0) / np.maximum(bound.mean(axis=0), 1e-20), 0, 1)
    return bound + clipped * np.maximum(others - bound, 0), 255 * clipped.mean(axis=0) * shortfall
