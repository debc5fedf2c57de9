"""The merge at full size: every frame that agrees with the scene, weighted by signal to noise."""

from functools import reduce

import cv2
import numpy as np

from ....parallel import each, row_blocks
from ....solver.rank_one import left_factor
from ..bracket import BLOCK_PIXELS, FADE, Bracket, look_up
from ..calibration import NOISE_DEVIATIONS, Camera
from .highlights import fill_highlights

# In working pixels: how far a ghost's edge is feathered, inside its margin.
FEATHER = 1.2
# Clipping in one channel skews the others, so they too keep only this share of their weight.
SKEWED_WEIGHT = 0.01
# A clipped value is a lower *bound* on the light. A bright frame blooms, so only a measurement under this
# share of its bound is notably too low.
NOTABLE = 0.9
# A ghost this many times as bright as a black allows is no wave or leaf, and says nothing of the scene.
UNRELATED = 3
# Where some frame clips, the scene has at least this share of the darkest frame's light.
DRIFTED_SHARE = 0.5

# A bright frame outweighs a dark one many times over, so its trust must fall off steeply.
_WEIGHT = np.linspace(0, 1, 256, dtype=np.float32) ** 3


def merge(
    bracket: Bracket, camera: Camera, ghosts: np.ndarray, hot: list[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """Radiance, (rows, columns, channels) in float32, where 1 clips the reference frame.

    It is the rank-one fit to the frames' light, each value weighted by its inverse variance, as in Granados
    and others (2010). `ghosts` is from `find_ghosts`, and `hot` from `find_hot_pixels`.
    """
    radiance = np.empty((*bracket.size, bracket.channels), np.float32)
    doubt = np.zeros(bracket.size, np.uint8)
    trusts = each(lambda ghost: _trust(ghost, bracket.size), ghosts)
    for trust, spots in zip(trusts, hot, strict=True):
        # A hot pixel keeps the least trust that is not none, in case it is all there is.
        trust[spots] = np.minimum(trust[spots], 1)
    # Each frame's own estimate of the radiance, and its precision, for each stored value.
    estimate_tables = camera.light / camera.gains[..., None]
    weight_tables = camera.weight * camera.gains[..., None] ** 2
    skew_table = camera.headroom[:1] + np.float32(SKEWED_WEIGHT)
    bound_tables = (1 - camera.headroom) * estimate_tables
    footroom_table = np.rint(255 * camera.footroom.min(axis=0, keepdims=True)).astype(np.uint8)
    drift_table = DRIFTED_SHARE * (camera.light - camera.floor[:, None]) / camera.gains[0, :, None]
    least_clipped = int(FADE[0] * bracket.white)

    def merge_rows(rows: slice) -> None:
        shape = (bracket.channels, rows.stop - rows.start, bracket.size[1])
        scene, precision, bound = np.zeros((3, *shape), np.float32)
        estimate, weight = np.empty((2, *shape), np.float32)
        measured, has_clipping = np.zeros(shape[1:], np.uint8), False
        has_ghosts = (in_ghosts := reduce(np.minimum, (trust[rows] for trust in trusts)) < 255).any()
        for index, (frame, covered) in enumerate(zip(bracket.frames, bracket.covered, strict=True)):
            channels = cv2.split(frame[rows])
            look_up(weight_tables[index], channels, weight)
            if (peak := reduce(np.maximum, channels)).max() > least_clipped:
                weight *= look_up(skew_table, [peak])
                np.maximum(bound, look_up(bound_tables[index], channels, estimate), out=bound)
                has_clipping = True
            if (trust := trusts[index][rows]).min() < 255:
                weight *= cv2.LUT(trust, _WEIGHT)
            if has_ghosts:
                np.maximum(measured, np.minimum(trust, look_up(footroom_table, [peak])[0]), out=measured)
            if covered is not None and not covered[rows].all():
                weight *= covered[rows].astype(np.float32)
            precision += weight
            scene += np.multiply(look_up(estimate_tables[index], channels, estimate), weight, out=estimate)
        precision += 1e-20
        np.clip(scene / precision, 0, np.inf, out=scene)
        if has_ghosts and len(dark := np.flatnonzero(in_ghosts & (measured < 255))):
            y, x = np.divmod(dark, bracket.size[1])
            filled = _under_floor((y + rows.start, x), bracket, camera, trusts)
            scene[:, y, x] += np.maximum(filled - scene[:, y, x], 0) * (1 - _WEIGHT[measured[y, x]])
        if has_clipping:
            y, x = np.divmod(np.flatnonzero((NOTABLE * bound > scene).any(axis=0)), bracket.size[1])
            if len(y):
                spots = y + rows.start, x
                scene[:, y, x], doubt[spots] = _bounded(
                    scene[:, y, x], precision[:, y, x], spots, bracket, camera, trusts
                )
            # A light that drifts between frames would keep only the part that all of them share.
            own = look_up(drift_table, cv2.split(bracket.frames[0][rows]), estimate)
            is_light = (trusts[0][rows] == 255) & bound.any(axis=0)
            if bracket.covered[0] is not None:
                is_light &= bracket.covered[0][rows]
            np.maximum(scene, own, out=scene, where=is_light)
        cv2.merge(list(scene), radiance[rows])

    each(merge_rows, row_blocks(*bracket.size, entries=BLOCK_PIXELS))
    fill_highlights(radiance, doubt)
    return radiance


def _bounded(
    scene: np.ndarray,
    precision: np.ndarray,
    spots: tuple[np.ndarray, np.ndarray],
    bracket: Bracket,
    camera: Camera,
    trusts: list[np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The scene at spots where a clipped frame says that it is brighter, and from 0 to 255 how far
    a ghost in the darker frames has left it no more than that bound.
    """
    at = _entries(bracket, spots)
    light, room, gains = camera.light.take(at), camera.headroom.take(at), camera.gains[..., None]
    trust = _trust_at(trusts, spots) * _present(bracket, spots)
    trust /= np.maximum(trust.max(axis=0), 1e-9)
    clipped = 1 - (room * trust).max(axis=0)
    bound = ((1 - room) * light * (trust > 0.5) / gains).max(axis=0) * np.maximum(clipped, NOTABLE)
    # A noisy dark frame must not undercut the bound. But clipped frames also bloom and lose their colour,
    # so they move a measurement only within its noise.
    scene = np.clip(bound, scene, scene + NOISE_DEVIATIONS / np.sqrt(precision))
    # What the darkest frame clips too is simply white.
    return scene, 255 * clipped.mean(axis=0) * (trust[0, 0] < 1)


def _under_floor(
    spots: tuple[np.ndarray, np.ndarray],
    bracket: Bracket,
    camera: Camera,
    trusts: list[np.ndarray],
) -> np.ndarray:
    """The scene at spots that every trusted frame crushes to black.

    It is what the ghosts show there, as far as those upper bounds allow.
    """
    at = _entries(bracket, spots)
    light, present, trust = camera.light.take(at), _present(bracket, spots), _trust_at(trusts, spots)
    ceilings = np.maximum(light, camera.floor[:, None]) / camera.gains[..., None]
    ceiling = np.where(present & (trust > 0.5), ceilings, np.inf).min(axis=0)
    shown = _fitted(light, camera.weight.take(at) * present * (1 - trust), camera.gains)
    return np.minimum(shown, ceiling) * np.clip(UNRELATED - (shown / ceiling).max(axis=0), 0, 1)


def _entries(bracket: Bracket, spots: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """(frames, channels, spots): where each value lies in one of the camera's tables, flattened."""
    places = np.ravel_multi_index(spots, bracket.size)
    values = np.array(
        [frame.reshape(-1, bracket.channels).take(places, axis=0).T for frame in bracket.frames]
    )
    return values + (np.iinfo(values.dtype).max + 1) * np.arange(bracket.channels)[:, None]


def _present(bracket: Bracket, spots: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """(frames, 1, spots): whether each frame has data there."""
    everywhere = np.ones(len(spots[0]), bool)
    return np.array([everywhere if mask is None else mask[spots] for mask in bracket.covered])[:, None]


def _trust_at(trusts: list[np.ndarray], spots: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """(frames, 1, spots): the share of its weight that each frame keeps there."""
    return _WEIGHT[np.array([plane[spots] for plane in trusts])[:, None]]


def _trust(ghost: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """255 where the frame shows the scene, 0 in its ghosts."""
    if not ghost.any():
        return np.full(size, 255, np.uint8)
    return cv2.resize(cv2.GaussianBlur(~ghost * np.uint8(255), (0, 0), FEATHER), size[::-1])


def _fitted(light: np.ndarray, weights: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """(channels, ...) from (frames, channels, ...). Zero where nothing has weight."""
    return np.stack([left_factor(light[:, at], weights[:, at], gains[:, at]) for at in range(gains.shape[1])])
