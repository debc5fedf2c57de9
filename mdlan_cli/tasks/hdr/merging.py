"""The merge at full size: every frame that agrees with the scene, weighted by signal to noise."""

from functools import reduce

import cv2
import numpy as np

from ...parallel import each, row_blocks
from ...solver.rank_one import left_factor
from .bracket import Bracket, look_up
from .camera import FADE, Camera
from .highlights import fill_highlights

# In working pixels: how far a ghost's edge is feathered, inside its margin.
FEATHER = 1.2
# Outside it, trust starts at this share and takes this far to return, so that no seam shows.
LEAST_TRUST, RAMP = 0.4, 16
# Clipping in one channel skews the others, so they too keep only this share of their weight.
SKEWED_WEIGHT = 0.01
# A bright frame blooms, so a measurement may lie this far under its bound.
BOUND_SLACK, BOUND_DEVIATIONS = 0.8, 2
# A measurement above this share of its bound needs no second look.
NOTABLE = 0.9
# Up to this share of white above black, a value may understate the light by any amount.
CRUSHED = 0.03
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
    weight_table, skew_table = camera.weight, camera.headroom[:1] + np.float32(SKEWED_WEIGHT)
    bound_tables = (1 - camera.headroom) * camera.light / camera.gains[..., None]
    least_clipped = int(FADE[0] * bracket.white)

    def merge_rows(rows: slice) -> None:
        shape = (len(trusts), bracket.channels, rows.stop - rows.start, bracket.size[1])
        light, weights = np.empty((2, *shape), np.float32)
        bound = np.zeros(shape[1:], np.float32)
        for index, (frame, covered) in enumerate(zip(bracket.frames, bracket.covered, strict=True)):
            channels = cv2.split(frame[rows])
            look_up(camera.light, channels, light[index])
            look_up(weight_table, channels, weights[index])
            if (peak := reduce(np.maximum, channels)).max() > least_clipped:
                weights[index] *= look_up(skew_table, [peak])
                np.maximum(bound, look_up(bound_tables[index], channels), out=bound)
            if (trust := trusts[index][rows]).min() < 255:
                weights[index] *= cv2.LUT(trust, _WEIGHT)
            if covered is not None and not covered[rows].all():
                weights[index] *= covered[rows]
        scene = np.clip(_fitted(light, weights, camera.gains), 0, np.inf)
        y, x = np.divmod(np.flatnonzero((NOTABLE * bound > scene).any(axis=0)), bracket.size[1])
        if len(y):
            spots = y + rows.start, x
            scene[:, y, x], doubt[spots] = _bounded(
                scene[:, y, x], weights[..., y, x], spots, bracket, camera, trusts
            )
        cv2.merge(list(scene), radiance[rows])

    each(merge_rows, row_blocks(*bracket.size, entries=BLOCK_PIXELS))
    fill_highlights(radiance, doubt)
    return radiance


def _bounded(
    scene: np.ndarray,
    weights: np.ndarray,
    spots: tuple[np.ndarray, np.ndarray],
    bracket: Bracket,
    camera: Camera,
    trusts: list[np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The scene at spots where a clipped frame says that it is brighter, and the doubt in it."""
    at = np.arange(bracket.channels)[:, None], np.array([frame[spots].T for frame in bracket.frames])
    light, room, gains = camera.light[at], camera.headroom[at], camera.gains[..., None]
    present = np.array(
        [np.ones(len(spots[0]), bool) if mask is None else mask[spots] for mask in bracket.covered]
    )[:, None]
    trust = _TRUST[np.array([plane[spots] for plane in trusts])[:, None]] * present
    trust /= np.maximum(trust.max(axis=0), 1e-9)
    clipped = 1 - (room * trust).max(axis=0)
    bound = ((1 - room) * light * (trust > 0.5) / gains).max(axis=0) * np.maximum(clipped, BOUND_SLACK)
    # A noisy dark frame must not undercut the bound. But clipped frames also bloom and lose their colour,
    # so they move a measurement only within its noise, or out of the levels that a camera crushes.
    precision = (weights * gains**2).sum(axis=0) + 1e-20
    crushed = camera.toe(CRUSHED * bracket.white)[:, None] * (weights * gains).sum(axis=0) / precision
    scene = np.clip(bound, scene, np.maximum(scene + BOUND_DEVIATIONS / np.sqrt(precision), crushed))
    unseen = (clipped.max(axis=0) > 0.02) & (trust[0, 0] < 1)
    if not unseen.any():
        return scene, np.zeros(len(unseen))
    skew = room.min(axis=1, keepdims=True) + SKEWED_WEIGHT
    others = _fitted(light, camera.weight[at] * skew * present * (1 - trust), camera.gains)
    return _above_bound(scene, others, clipped * unseen)


def _trust(ghost: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """255 where the frame shows the scene, 0 in its ghosts."""
    if not ghost.any():
        return np.full(size, 255, np.uint8)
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
