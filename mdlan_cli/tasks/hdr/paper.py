"""The paper's experiment: one matrix a channel, handed to a general solver."""

import math
from dataclasses import replace

import numpy as np

from ...imaging import resized, size_within
from ...solver.methods import BASELINES, factorize
from ...solver.problem import Problem, product
from ...solver.result import Factors, History
from ...solver.short_stacks import regions_of
from .bracket import WORKING_PIXELS, Bracket, look_up
from .calibration import CLEAR_DEVIATIONS, Camera

# A power of a rank-one matrix has rank one too, and this one evens out shadows and highlights.
POWER = 1 / 2.2
# In the compressed values, outliers count as ghosts from about this share of the scene.
GHOST_SHARE = 0.1
# Pixels darker than this share of the mean are not scaled up further, as they hold mostly noise.
DARKEST = 0.05


def merge_by_channel(
    bracket: Bracket, camera: Camera, method: str, rank: int | None, history: History
) -> tuple[np.ndarray, np.ndarray, list[Factors]]:
    """The radiance, the ghosts at a working size, and each channel's factors."""
    radiance = np.empty((*bracket.size, bracket.channels), np.float32)
    size = size_within(bracket.size, WORKING_PIXELS)
    surprise, solved = np.zeros((len(bracket.frames), *size), np.float32), []
    for channel in range(bracket.channels):
        values, weights, clear = _channel(bracket, camera, channel)
        # A noisy or clipped value is missing, unless no frame does better.
        observed = (weights > 0) & (clear | ~clear.any(axis=0))
        scales, problem = (
            _evened(values, observed, bracket.size)
            if method in BASELINES
            else (np.float32(1), Problem.of(values.T, observed.T, bracket.size))
        )
        factors = factorize(problem, method, rank, history)
        low_rank = np.maximum(product(factors.right, factors.left), 0) * scales
        total = weights.sum(axis=0)
        scene = np.where(
            total > 0, (weights * low_rank).sum(axis=0) / np.maximum(total, 1e-30), values.max(axis=0)
        )
        radiance[..., channel] = scene.reshape(bracket.size) ** (1 / POWER)
        shares = observed * (values - low_rank) / (GHOST_SHARE * (scene + 0.1))
        for evidence, share in zip(surprise, shares, strict=True):
            np.maximum(evidence, resized(np.minimum(share**2, 1).reshape(bracket.size), *size), out=evidence)
        solved.append(replace(factors, left=factors.left[:0], sparse=None))
    return radiance, np.stack([regions_of(evidence) for evidence in surprise]), solved


def _evened(values: np.ndarray, observed: np.ndarray, size: tuple[int, int]) -> tuple[np.ndarray, Problem]:
    """Each pixel's median, and Y divided by it, with that median in its gaps.

    This keeps the rank. Without it, a nuclear norm takes highlights, which are large and seen in
    few frames, for outliers.
    """
    counts, ordered = observed.sum(axis=0), np.sort(np.where(observed, values, np.inf), axis=0)
    middle = np.take_along_axis(ordered, np.stack([np.maximum(counts - 1, 0) // 2, counts // 2]), axis=0)
    medians = np.where(counts > 0, middle.mean(axis=0), values.max(axis=0))
    scales = np.maximum(medians, np.float32(DARKEST * medians.mean() + 1e-20))
    return scales, Problem.of((np.where(observed, values, medians) / scales).T, None, size)


def _channel(bracket: Bracket, camera: Camera, channel: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Compressed radiance, its weights, and where it is free of noise and clipping; each (frames, pixels)."""
    one = slice(channel, channel + 1)
    values, weights = np.empty((2, len(bracket.frames), math.prod(bracket.size)), np.float32)
    clear = np.empty(values.shape, bool)
    is_clear = (camera.light**2 > CLEAR_DEVIATIONS**2 * camera.noise) & (camera.headroom > 0.5)
    for index, (frame, covered) in enumerate(zip(bracket.frames, bracket.covered, strict=True)):
        gain, plane = camera.gains[index, channel], [np.ascontiguousarray(frame[..., channel])]
        present = True if covered is None else covered
        values[index] = (look_up((np.maximum(camera.light[one], 0) / gain) ** POWER, plane) * present).ravel()
        weights[index] = (look_up(camera.weight[one] * gain**2, plane) * present).ravel()
        clear[index] = (is_clear[channel].take(plane[0]) & present).ravel()
    return values, weights, clear
