"""Where each frame shows something that the merged picture must not."""

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from ....imaging import edges, factor_for, shrunk
from ....parallel import each, row_blocks
from ....solver.rank_one import UNKNOWN, Estimate
from ....solver.regions import solid
from ....solver.short_stacks import find_outliers
from ..bracket import WORKING_PIXELS, Bracket, look_up
from ..calibration import MISMATCH_RANGE, Camera
from .shadows import with_shadows

# A long bracket is compared at a smaller size.
WORKING_ENTRIES = 3_000_000
# Neighbouring pixels share their noise, so a working pixel averages no more than this many independent ones.
INDEPENDENT_PIXELS = 4
# The mismatch is measured on squares of this side, in which noise averages out,
PATCH_PX = 5
# if they have this share of white's light.
DARKEST_PATCH = 0.005
# At an edge, they also differ by this share of its height.
EDGE_SLACK = 0.12
# A camera that mismatches also reworks its shadows, by this many 8-bit levels times the mismatch.
LEVELS_PER_MISMATCH = 22
# It crushes this many times as many levels to black, so that they are only an upper bound.
CRUSHED = 4
# In mismatches: how far a camera bends the weaker channels of a strong colour,
COLOUR_SLACK = 2
# and all channels as one of them nears white.
SHOULDER_SLACK = 4
# A plain jumper agrees with itself in any pose. So a hole of up to this share of a ghost is part of it.
HOLE_SHARE = 1 / 3


def find_ghosts(bracket: Bracket, camera: Camera, reference: int, keep_reference: bool) -> np.ndarray:
    """(frames, rows, columns) at a working size: True where a frame is an outlier.

    Each frame gives bounds on the radiance, with a variance, and `solver.short_stacks` finds the regions in
    which they conflict. Ties go to the frame `reference`; with `keep_reference`, everything does.
    """
    factor = factor_for(bracket.size, min(WORKING_PIXELS, WORKING_ENTRIES / len(bracket.frames)))
    lights, headrooms = zip(
        *each(lambda frame: _averages(frame, camera, factor), bracket.frames), strict=True
    )
    mismatch = _mismatch(lights, camera)
    averaged = min(factor**2, INDEPENDENT_PIXELS)
    doubt = camera.noise / averaged + (LEVELS_PER_MISMATCH * mismatch * camera.slope) ** 2
    crushed = CRUSHED * LEVELS_PER_MISMATCH * mismatch * bracket.white / 255
    toe = camera.toe(crushed)[:, None, None]

    def read(index: int) -> Estimate:
        light, gains = lights[index], camera.gains[index, :, None, None]
        variance = look_up(doubt, cv2.split(shrunk(bracket.frames[index], factor)))
        variance += _slack(light, mismatch)
        variance /= gains**2
        low, high = light / gains, np.maximum(light, toe)
        high /= gains
        # A working pixel that is mostly clipped is only a lower bound.
        high[headrooms[index] < 0.5] = np.inf
        if (covered := bracket.covered[index]) is not None:
            y, x = np.divmod(np.flatnonzero(shrunk(covered * np.uint8(255), factor) < 255), low.shape[2])
            low[:, y, x], high[:, y, x], variance[:, y, x] = -np.inf, np.inf, UNKNOWN
        return Estimate(low, high, variance)

    estimates = each(read, range(len(lights)))
    ghosts = find_outliers(estimates, reference, keep_reference)
    if not ghosts.any():
        return ghosts
    whole = np.array(each(lambda ghost: solid(ghost, HOLE_SHARE), with_shadows(ghosts, estimates)))
    # No pixel may lose its last measurement this way.
    measured = np.array([(estimate.high < np.inf).all(axis=0) for estimate in estimates])
    return np.where((measured & ~whole).any(axis=0), whole, ghosts)


def _mismatch(lights: Sequence[np.ndarray], camera: Camera) -> float:
    """The share by which well-exposed patches of neighbouring frames typically differ."""
    patches = [np.stack([shrunk(plane, min(PATCH_PX, *plane.shape)) for plane in light]) for light in lights]
    errors = []
    for (dark, bright), (low, high) in zip(pairwise(patches), pairwise(camera.gains[..., None]), strict=True):
        clear = np.minimum(dark, bright).min(axis=0) > DARKEST_PATCH
        clear &= bright.max(axis=0) < camera.ceiling.min()
        errors.append(np.abs(np.log(dark[:, clear] * high / (bright[:, clear] * low))).ravel())
    pooled = np.concatenate(errors)
    # The median of the difference between two frames is about the deviation of one.
    # Frames with no levels in common could not be calibrated, and get all the slack.
    return float(np.clip(np.median(pooled) if len(pooled) else 1, *MISMATCH_RANGE))


def _slack(light: np.ndarray, mismatch: float) -> np.ndarray:
    """The variance that is no noise: processing mixes the channels, and edges never align exactly."""
    peak = light.max(axis=0)
    shared = light.mean(axis=0) ** 2 / 2 + (SHOULDER_SLACK * peak * peak * peak) ** 2
    slack = np.empty_like(light)
    # A channel at a time stays in the cache.
    for plane, variance in zip(light, slack, strict=True):
        processing = plane**2 + (COLOUR_SLACK * (peak - plane)) ** 2 + shared
        np.add(mismatch**2 * processing, (EDGE_SLACK * edges(plane)) ** 2, out=variance)
    return slack


def _averages(frame: np.ndarray, camera: Camera, factor: int) -> np.ndarray:
    """The light and the headroom, shrunk after the look-up because light adds and stored values do not."""
    averages = np.empty((2, frame.shape[2], len(frame) // factor, frame.shape[1] // factor), np.float32)
    for rows in row_blocks(averages.shape[2], factor * frame[0].size):
        channels = cv2.split(frame[rows.start * factor : rows.stop * factor])
        averages[0, :, rows] = [shrunk(plane, factor) for plane in look_up(camera.light, channels)]
        for planes, table, values in zip(averages[1], camera.headroom, channels, strict=True):
            is_clear = table[values.max()] == 1
            planes[rows] = 1 if is_clear else shrunk(look_up(table[None], [values])[0], factor)
    return averages
