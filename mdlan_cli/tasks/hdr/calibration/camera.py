"""The camera as tables: for each stored value, the light it means and how far to trust it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ....imaging import MAD_TO_DEVIATION
from ....solver.methods import factorize
from ....solver.problem import Problem
from ....solver.result import History
from ..bracket import FADE, Bracket
from .response import MIN_GAIN_PIXELS, Response, ResponseFit
from .samples import STRATA, Samples, level_bins

# Noise alone often moves a value by this many deviations,
NOISE_DEVIATIONS = 2
# and hardly ever by this many.
CLEAR_DEVIATIONS = 3
# From this share of white's light up, a value is clear of the curve's toe, and its ratios can be trusted.
WELL_LIT = 0.01
# A camera may crush this many stored values above its black level.
CRUSHED_VALUES = 8
# Frames that show the same thing still differ by a share of the light, the *mismatch*, within these limits.
MISMATCH_RANGE = (0.015, 0.06)
# Mismatch is smooth and noise is not, so only this much of it may shift weight to noisier frames.
MAX_MISMATCH = 0.03
# The gain between two frames is refined on at most this many well-exposed pixels.
MAX_GAIN_PIXELS = 2500
# From this many steps on, a steady drift of the tint can be told from a wandering white balance.
LONG_BRACKET = 4


@dataclass(frozen=True)
class Camera:
    """Tables of (channels, stored values), and `gains` of (frames, channels): the right factor of Y.

    `noise` is the variance that averaging removes. `mismatch` is the share by which frames
    differ even so, from flare, processing and an imperfect curve. `slope` is one 8-bit level's light.
    """

    light: np.ndarray
    noise: np.ndarray
    slope: np.ndarray
    headroom: np.ndarray
    mismatch: float
    gains: np.ndarray
    converged: bool

    @classmethod
    def of(cls, bracket: Bracket, samples: Samples, fit: ResponseFit, reference: int) -> Self:
        """Light is scaled so that the reference frame's gain is 1."""
        stored = np.arange(np.iinfo(bracket.frames[0].dtype).max + 1)
        values = np.minimum(stored / bracket.white, 1)[:, None].repeat(bracket.channels, axis=1)
        light, slope = fit.response.linear(values), _slope(fit.response, values)
        gains, converged = _gains(samples, fit, reference)
        # Rounding to a whole stored value has a variance of 1/12, here in 8-bit levels.
        rounding = (255 / bracket.white) ** 2 / 12
        read, shot, relative = _noise_terms(samples, fit.response, gains, rounding)
        noise = rounding * slope**2 + read + shot * np.maximum(light, 0)
        fade = np.clip((FADE[1] - values) / (FADE[1] - FADE[0]), 0, 1)
        light, noise, slope, headroom = (
            np.ascontiguousarray(table.T, np.float32)
            for table in (light, noise, slope, fade**2 * (3 - 2 * fade))
        )
        return cls(light, noise, slope, headroom, float(relative**0.5), gains.astype(np.float32), converged)

    def toe(self, levels: float) -> np.ndarray:
        """Each channel's light at this many stored values above black."""
        stored = np.arange(self.light.shape[1])
        return np.array(
            [np.interp(np.argmax(light >= 0) + levels, stored, light) for light in self.light], np.float32
        )

    @cached_property
    def floor(self) -> np.ndarray:
        """Each channel's light below which a value is crushed or lost in noise, and only an upper bound."""
        return np.maximum(self.toe(CRUSHED_VALUES), NOISE_DEVIATIONS * np.sqrt(self.noise.min(axis=1)))

    @cached_property
    def ceiling(self) -> np.ndarray:
        """Each channel's light above which a value may be clipped."""
        return np.where(self.headroom == 1, self.light, 0).max(axis=1)

    @cached_property
    def footroom(self) -> np.ndarray:
        """Like `headroom`, at the dark end: 1 from the floor up, and 0 below half of it."""
        return np.clip(2 * self.light / self.floor[:, None] - 1, 0, 1)

    @cached_property
    def weight(self) -> np.ndarray:
        """The inverse variance of each value, fading to 0 as it nears clipping."""
        return self.headroom / (self.noise + (min(self.mismatch, MAX_MISMATCH) * self.light) ** 2)


def _slope(response: Response, values: np.ndarray) -> np.ndarray:
    return response.linear(values + 0.5 / 255) - response.linear(values - 0.5 / 255)


def _gains(samples: Samples, fit: ResponseFit, reference: int) -> tuple[np.ndarray, bool]:
    """Shutters and white balance wander, so the solver refines each channel's gains from the exposures."""
    nominal = np.exp(fit.exposures - fit.exposures[reference])
    steps, converged = np.zeros((len(nominal) - 1, samples.values.shape[2])), True
    light, measured = fit.response.linear(samples.values), np.zeros(steps.shape, bool)
    clear = (light > WELL_LIT) & (samples.values < FADE[0]) & (samples.usable & samples.unclipped)[..., None]
    for darker, channel in np.ndindex(steps.shape):
        pair = light[darker : darker + 2, clear[darker, :, channel] & clear[darker + 1, :, channel], channel]
        if pair.shape[1] < MIN_GAIN_PIXELS:
            continue
        # Rows of one size, so that bright pixels do not outvote dark ones.
        matrix = pair.T[:: pair.shape[1] // MAX_GAIN_PIXELS + 1] / nominal[darker : darker + 2]
        factors = factorize(Problem.of(matrix / matrix.mean(axis=1, keepdims=True)), "mdlan", 1, History())
        steps[darker, channel] = np.diff(np.log(np.abs(factors.right[:, 0]) + 1e-12))[0]
        measured[darker, channel], converged = True, converged and factors.converged
    # A channel with too few pixels follows the others, or the frame would get a tint.
    steps = np.where(measured, steps, (steps.sum(axis=1) / np.maximum(measured.sum(axis=1), 1))[:, None])
    if len(steps) >= LONG_BRACKET:
        # A tint that grows steadily comes from the curve, not the white balance, and would add up to a cast.
        steps -= steps.mean(axis=0) - steps.mean()
    gains = nominal[:, None] * np.exp(np.pad(steps, ((1, 0), (0, 0))).cumsum(axis=0))
    return gains / gains[reference], converged


def _noise_terms(samples: Samples, response: Response, gains: np.ndarray, rounding: float) -> np.ndarray:
    """Read, shot and relative variance, from how neighbouring frames differ at each level."""
    terms, seen = [], []
    for (darker, channel), pair in samples.pairs.items():
        ratio = gains[darker + 1, channel] / gains[darker, channel]
        single = Response(response.base, response.black[channel], response.bend)
        values = np.array(pair)
        (dark, bright), slopes = single.linear(values), _slope(single, values)
        for part in level_bins(values[1], STRATA):
            level = max(bright[part].mean(), 0)
            rounded = rounding * np.mean((ratio * slopes[0, part]) ** 2 + slopes[1, part] ** 2)
            terms.append((1 + ratio**2, (1 + ratio) * level, 2 * level**2, rounded))
            seen.append((MAD_TO_DEVIATION * np.median(np.abs(ratio * dark[part] - bright[part]))) ** 2)
    # Those of a typical camera, which stand if the frames share no levels.
    found = np.array([1e-7, 1e-4, 1e-4])
    if terms:
        design, rounded = np.hsplit(np.array(terms), [3])
        # Multiplicative updates keep the terms positive; the cap keeps ghost-filled bins from leading.
        for _ in range(200):
            expected = design @ found + rounded[:, 0]
            pull = design.T / expected
            found *= (pull @ np.minimum(seen / expected, 4) + 1e-12) / (pull.sum(axis=1) + 1e-12)
    return np.maximum(found, [1e-12, 1e-8, 1e-6])
