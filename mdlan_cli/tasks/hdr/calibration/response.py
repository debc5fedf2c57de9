"""The camera's response curve and the exposures, fitted to one another.

The equation is that of Debevec and Malik (1997), ln f(bright) - ln f(dark) = ln(exposure ratio),
solved robustly on matched levels instead of on single pixels.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .samples import Matches

STOP = float(np.log(2))
# Frames within this many stops of one another have the same exposure.
SAME_EXPOSURE = 0.25
# The logarithms of the stored values, as shares of white, at which the curve may bend.
KNOTS = np.log(np.concatenate([np.geomspace(1 / 400, 0.2, 10), np.linspace(0.26, 1, 15)]))
NO_BEND = np.zeros(len(KNOTS))
# Pixels fix a curve only up to a power. With no exposures known, it meets the base curve at these levels,
# between which real cameras have sRGB's contrast, whatever their toe and shoulder.
PINNED = np.array([0.5, 0.85])
# The weight of the curve's second derivative, against that of its first.
SMOOTHNESS = 12.0
# As a natural logarithm: the error of a stated exposure,
STATED_ERROR = 0.003
# and of the white balance from one frame to the next.
TINT_ERROR = 0.02
# A matched level is off by this share of white,
LEVEL_ERROR = 0.3 / 255
# and by this share of itself.
MATCH_ERROR = 0.004
# The gain between two frames is sure from this many pixels on. A level with fewer counts for less.
MIN_GAIN_PIXELS = 100
# The weight of the base curve at each knot: it decides only where the pixels say nothing.
BEND_PULL = 0.3
# The fitted curve keeps at least this share of the base curve's slope.
LEAST_SLOPE = 0.3
# Rounds of reweighting.
ROUNDS = 5
# The weight of a belief that the pixels may not overrule.
CERTAIN = 1e5
# sRGB (IEC 61966-2-1) is a line of this slope,
SRGB_SLOPE = 12.92
# up to this value,
SRGB_KNEE = 0.04045
# and from there a curve of this power,
SRGB_POWER = 2.4
# lowered by this offset.
SRGB_OFFSET = 0.055


def srgb_to_linear(values: np.ndarray) -> np.ndarray:
    curved = ((np.abs(values) + SRGB_OFFSET) / (1 + SRGB_OFFSET)) ** SRGB_POWER
    return np.where(values < SRGB_KNEE, values / SRGB_SLOPE, curved)


def linear_to_srgb(light: np.ndarray) -> np.ndarray:
    curved = (1 + SRGB_OFFSET) * np.abs(light) ** (1 / SRGB_POWER) - SRGB_OFFSET
    return np.where(SRGB_SLOPE * light < SRGB_KNEE, SRGB_SLOPE * light, curved)


BASE_CURVES: dict[str, Callable[[np.ndarray], np.ndarray]] = {"srgb": srgb_to_linear, "linear": np.asarray}


@dataclass(frozen=True)
class Response:
    """A base curve above the black level, times a smooth correction whose logarithm at KNOTS is `bend`."""

    base: str
    black: np.ndarray
    bend: np.ndarray

    def linear(self, values: np.ndarray) -> np.ndarray:
        """Light, 1 at white, from (..., channels) values of 0 to 1. Noise below black stays negative."""
        above = (values - self.black) / (1 - self.black)
        bend = np.interp(np.log(np.maximum(above, 1e-9)), KNOTS, self.bend - self.bend[-1])
        return BASE_CURVES[self.base](above) * np.exp(bend)


@dataclass(frozen=True)
class ResponseFit:
    """`exposures` are natural logarithms, darkest frame first; `misfit` is a robust sum of squares."""

    response: Response
    exposures: np.ndarray
    misfit: float


def fit_response(
    matches: Matches,
    black: np.ndarray,
    stated: np.ndarray,
    rough: np.ndarray,
    base: str,
    bend: np.ndarray | None,
) -> ResponseFit:
    """Iteratively reweighted least squares on the bend, the exposures and the white balance together.

    `stated` holds the logarithms of the exposures, NaN where unknown. `rough` is a guess at all of
    them, which decides only where the pixels say nothing. A `bend` that is given is kept.
    """
    curve, knots, frames = BASE_CURVES[base], len(KNOTS), len(stated)
    offset = black[matches.channel]
    dark, bright = ((values - offset) / (1 - offset) for values in (matches.dark, matches.bright))
    kept = np.minimum(dark, bright) > (4 if base == "srgb" else 1) * LEVEL_ERROR
    dark, bright, pair, channel = dark[kept], bright[kept], matches.darker_frame[kept], matches.channel[kept]
    tints = np.eye(frames - 1)[pair, :, None] * (np.eye(len(black)) - 1 / len(black))[channel, None]
    tints = tints.reshape(len(pair), (frames - 1) * len(black))
    design = np.hstack([_hats(bright) - _hats(dark), -np.diff(np.eye(frames), axis=0)[pair], tints])
    target = np.log(curve(dark) / curve(bright))
    prior_design, prior_target = _priors(stated, rough, bend, design.shape[1])

    # Errors are judged in stored levels: in light, a flatter curve would always seem to fit better.
    level_error = np.hypot(LEVEL_ERROR, MATCH_ERROR * dark) * np.sqrt(
        1 + MIN_GAIN_PIXELS / matches.count[kept]
    )
    # Slopes are taken over the closest spacing of the knots, each way.
    step = np.exp(np.diff(KNOTS).min())
    above, below = dark * step, dark / step
    base_slope = np.log(curve(above) / curve(below)) / (above - below)
    bend_slope = (_hats(above) - _hats(below)) / (above - below)[:, None]
    weights = 1 / (level_error * base_slope)
    prior_normal, prior_pull = prior_design.T @ prior_design, prior_design.T @ prior_target
    for _ in range(ROUNDS):
        system = design * weights[:, None]
        solution = np.linalg.solve(
            system.T @ system + prior_normal, system.T @ (target * weights) + prior_pull
        )
        error = level_error * np.maximum(base_slope + bend_slope @ solution[:knots], LEAST_SLOPE * base_slope)
        deviations = (design @ solution - target) / error
        spread = max(2 * float(np.median(np.abs(deviations))), 1) if len(deviations) else 1
        weights = 1 / (error * spread * np.sqrt(1 + (deviations / spread) ** 2 / 2))
    misfit = 2 * np.log1p(deviations**2 / 2).sum() + np.square(prior_design @ solution - prior_target).sum()
    response = Response(base, black, _rising(solution[:knots], base))
    return ResponseFit(response, solution[knots : knots + frames], float(misfit))


def _priors(
    stated: np.ndarray, rough: np.ndarray, given: np.ndarray | None, unknowns: int
) -> tuple[np.ndarray, np.ndarray]:
    """Equations for what is believed before any pixel is seen, each divided by the doubt in it."""
    bend, exposures, tints = np.split(np.eye(unknowns), np.cumsum([len(KNOTS), len(stated)]))
    slopes = np.diff(bend, axis=0) / np.diff(KNOTS)[:, None]
    known = np.flatnonzero(~np.isnan(stated))
    zeros = [
        slopes,
        SMOOTHNESS * np.diff(slopes, axis=0),
        tints / TINT_ERROR,
    ]
    if not len(known):
        zeros.append(exposures[:1])
    if given is None and (not len(known) or np.ptp(stated[known]) < SAME_EXPOSURE * STOP):
        zeros.append(CERTAIN * np.diff(_hats(PINNED), axis=0) @ bend)
    hold, given = (BEND_PULL, NO_BEND) if given is None else (CERTAIN, given)
    design = np.vstack([np.diff(exposures, axis=0), exposures[known] / STATED_ERROR, hold * bend, *zeros])
    target = np.concatenate([np.diff(rough), stated[known] / STATED_ERROR, hold * given])
    return design, np.pad(target, (0, len(design) - len(target)))


def _hats(levels: np.ndarray) -> np.ndarray:
    """The weight of each knot at each level, for linear interpolation."""
    return np.array([np.interp(np.log(levels), KNOTS, unit) for unit in np.eye(len(KNOTS))]).T


def _rising(bend: np.ndarray, base: str) -> np.ndarray:
    """The bend, changed where need be so that more light always means a higher value."""
    curve = np.log(BASE_CURVES[base](np.exp(KNOTS)))
    rises = np.maximum(np.diff(curve + bend), LEAST_SLOPE * np.diff(curve))
    return np.concatenate([[0], np.cumsum(rises)]) - curve
