"""The camera's response curve and black level, and the exposures, fitted to one another.

The equation is that of Debevec and Malik (1997), ln f(bright) - ln f(dark) = ln(exposure ratio),
solved robustly on matched levels instead of on single pixels.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .samples import Matches

KNOTS = np.log(np.concatenate([np.geomspace(1 / 400, 0.2, 10), np.linspace(0.26, 1, 15)]))
# Pixels fix a curve only up to a power. With no exposures known, it meets the base curve at these levels.
PINNED = np.array([0.06, 0.9])
SMOOTHNESS = 12.0
# In natural logarithms: the doubt in a stated exposure, and the least in a matched level.
STATED_ERROR = 0.003
MATCH_ERROR = 0.01
LEVEL_ERROR = 0.25 / 255
BLACK_SHARES = (0, 0.25, 0.5, 0.65, 0.75, 0.85, 0.9, 0.94, 0.97, 1)
ROUNDS = 5


def srgb_to_linear(values: np.ndarray) -> np.ndarray:
    return np.where(values < 0.04045, values / 12.92, ((np.abs(values) + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(light: np.ndarray) -> np.ndarray:
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * np.abs(light) ** (1 / 2.4) - 0.055)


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
class Fit:
    """`exposures` are natural logarithms, darkest frame first; `misfit` is a robust sum of squares."""

    response: Response
    exposures: np.ndarray
    misfit: float


def fit_response(
    matches: Matches, floor: np.ndarray, stated: np.ndarray, rough: np.ndarray, base: str, bendable: bool
) -> Fit:
    """The best fit over black levels up to `floor`.

    `stated` holds the logarithms of the exposures, NaN where unknown. `rough` is a guess at all of
    them, which decides only where the pixels say nothing.
    """
    shares = BLACK_SHARES if 0.5 / 255 < floor.max() < 0.4 else BLACK_SHARES[:1]
    fits = [_fit(matches, floor, share * floor, stated, rough, base, bendable) for share in shares]
    best = min(fits, key=lambda fit: fit.misfit)
    return best if best.misfit < 0.8 * fits[0].misfit - 1 else fits[0]


def _fit(
    matches: Matches,
    floor: np.ndarray,
    black: np.ndarray,
    stated: np.ndarray,
    rough: np.ndarray,
    base: str,
    bendable: bool,
) -> Fit:
    """Iteratively reweighted least squares on the bend and the exposures together."""
    # The same points are judged the same way at every black level.
    margin = matches.dark - floor[matches.channel] * (floor.max() < 0.4)
    kept = (margin > 2 * LEVEL_ERROR) & (matches.dark > (6 * LEVEL_ERROR if base == "srgb" else 0))
    offset, pair = black[matches.channel[kept]], matches.darker_frame[kept]
    dark, bright = (
        np.maximum((values[kept] - offset) / (1 - offset), 1e-6) for values in (matches.dark, matches.bright)
    )
    steps = np.diff(np.eye(len(stated)), axis=0)
    design = np.hstack([_hats(bright) - _hats(dark), -steps[pair]])
    target = np.log(BASE_CURVES[base](dark) / BASE_CURVES[base](bright))
    error = np.hypot(MATCH_ERROR, 2 * LEVEL_ERROR / margin[kept]) * np.sqrt(1 + 100 / matches.count[kept])
    prior_design, prior_target = _priors(stated, rough, bendable)
    weights = 1 / error
    for _ in range(ROUNDS):
        system = np.vstack([design * weights[:, None], prior_design])
        solution = np.linalg.solve(
            system.T @ system, system.T @ np.concatenate([target * weights, prior_target])
        )
        deviations = (design @ solution - target) / error
        spread = max(2 * float(np.median(np.abs(deviations))), 1) if len(deviations) else 1
        weights = 1 / (error * spread * np.sqrt(1 + (deviations / spread) ** 2 / 2))
    misfit = 2 * np.log1p(deviations**2 / 2).sum() + np.square(prior_design @ solution - prior_target).sum()
    return Fit(
        Response(base, black, _rising(solution[: len(KNOTS)], base)), solution[len(KNOTS) :], float(misfit)
    )


def _priors(stated: np.ndarray, rough: np.ndarray, bendable: bool) -> tuple[np.ndarray, np.ndarray]:
    """Rows, over the bend and then the exposures, for what is believed before any pixel is seen."""
    knots, frames = len(KNOTS), len(stated)
    bend, exposures = np.eye(knots + frames)[:knots], np.eye(knots + frames)[knots:]
    slopes = np.diff(bend, axis=0) / np.diff(KNOTS)[:, None]
    known = np.flatnonzero(~np.isnan(stated))
    rows = [(bend * (0.3 if bendable else 1e5), 0), (SMOOTHNESS * np.diff(slopes, axis=0), 0), (slopes, 0)]
    rows.append((np.diff(exposures, axis=0), np.diff(rough)))
    rows.append(
        (exposures[known] / STATED_ERROR, stated[known] / STATED_ERROR) if len(known) else (exposures[:1], 0)
    )
    if not len(known) or np.ptp(stated[known]) < 0.2:
        rows.append((1e4 * np.diff(_hats(PINNED), axis=0) @ bend, 0))
    return np.vstack([row for row, _ in rows]), np.concatenate(
        [np.broadcast_to(value, len(row)) for row, value in rows]
    )


def _hats(levels: np.ndarray) -> np.ndarray:
    """The weight of each knot at each level, for linear interpolation."""
    return np.array([np.interp(np.log(levels), KNOTS, unit) for unit in np.eye(len(KNOTS))]).T


def _rising(bend: np.ndarray, base: str) -> np.ndarray:
    """The bend, changed where need be so that more light always means a higher value."""
    curve = np.log(BASE_CURVES[base](np.exp(KNOTS)))
    rises = np.maximum(np.diff(curve + bend), 0.3 * np.diff(curve))
    return np.concatenate([[0], np.cumsum(rises)]) - curve
