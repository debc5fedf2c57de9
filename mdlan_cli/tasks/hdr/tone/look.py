"""How light becomes a value on the screen, before anything local: the film, and one global curve.

Light is counted in stops throughout, and shown values run from 0 to 1.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ..bracket import TONES
from ..calibration import Response, linear_to_srgb, srgb_to_linear

# Every table has one entry for each of these stops of light.
STEP = 1 / 16
STOPS = np.arange(-64, 48, STEP)
# The shown value at which a camera is taken to show detail best,
WELL_EXPOSED = 0.54
# and the deviation of the Gaussian with which values near it count.
LATITUDE = 0.25
# In stops: how far the curve reaches past each end of the bracket, before noise or clipping would show.
LEEWAY = 0.8
# In stops: detail is lifted this far at most from the brightest frame that does not clip it.
MAX_LIFT = 1.5
# A brightness that the scene lacks keeps this share of the contrast that its commonest gets.
LEAST_SHARE = 0.1
# Linear frames bring no film of their own. Theirs is sRGB with this much of an S-curve, as in a camera.
S_CURVE = 0.4


@dataclass(frozen=True)
class Look:
    """`film` is the shown value at STOPS below white in one frame, and `curve` that at STOPS of radiance.

    `darkest` and `brightest` are the exposures that the bracket spans, where 0 clips at a radiance of 1.
    The frames' white balance is a line in their exposure: `tints` is (its slope and offset, channels).
    `reach` is the most exposure that noise allows at STOPS of radiance.
    """

    film: np.ndarray
    curve: np.ndarray
    darkest: float
    brightest: float
    tints: np.ndarray
    reach: np.ndarray

    @classmethod
    def of(cls, response: Response, gains: np.ndarray, histogram: np.ndarray) -> Self:
        """`gains` is (frames, channels), and `histogram` counts the scene's pixels at STOPS of radiance."""
        film, stops = _film(response), np.log2(gains, dtype=float).mean(axis=1)
        darkest, brightest = float(stops.min()), float(stops.max())
        tints, spread = np.log2(gains) - stops[:, None], stops - stops.mean()
        drift = spread @ tints / (spread @ spread + 1)
        line = np.array([drift, tints.mean(axis=0) - drift * stops.mean()])
        return cls(
            film,
            _global_curve(film, darkest, brightest + LEEWAY, histogram),
            darkest,
            brightest,
            line,
            _reach(stops),
        )

    def shown(self, stops: np.ndarray | float) -> np.ndarray:
        return np.interp(stops, STOPS, self.film)

    def needed(self, shown: np.ndarray | float) -> np.ndarray:
        """The stops below white that the film shows at this value."""
        return _needed(self.film, shown)

    def best_exposure(self, stops: float) -> float:
        """The exposure within the bracket that shows this radiance best."""
        wanted = min(float(self.needed(WELL_EXPOSED)) - stops, np.interp(stops, STOPS, self.reach))
        return float(np.clip(wanted, self.darkest, self.brightest))


def stops_between(darkest: float, brightest: float) -> np.ndarray:
    """From one to the other, both included, about a STEP apart."""
    return np.linspace(darkest, brightest, round((brightest - darkest) / STEP) + 2)


def is_linear(light: np.ndarray) -> bool:
    """Whether a response, given at even steps from 0 to white, is that of frames not made for the screen."""
    middle = light[len(light) // 2].mean()
    return bool(abs(middle - 0.5) < abs(middle - srgb_to_linear(np.array(0.5))))


def _film(response: Response) -> np.ndarray:
    """The camera's own curve, less its black level, so that its colours come back."""
    values = np.linspace(0, 1, TONES)
    light = Response(response.base, np.zeros(1), response.bend).linear(values)
    if not is_linear(light):
        return np.interp(2**STOPS, light, values)
    encoded = linear_to_srgb(np.minimum(2**STOPS, 1))
    return encoded + S_CURVE * (encoded**2 * (3 - 2 * encoded) - encoded)


def _reach(exposures: np.ndarray) -> np.ndarray:
    """Frames that are far apart leave a gap, which the darker one shows only as noise."""
    unclipped = np.where(STOPS[:, None] + exposures < 0, exposures, exposures.min()).max(axis=1)
    return cv2.GaussianBlur(unclipped[None], (0, 0), 0.5 / STEP)[0] + MAX_LIFT


def _needed(film: np.ndarray, shown: np.ndarray | float) -> np.ndarray:
    return np.interp(shown, film[STOPS <= 0], STOPS[STOPS <= 0])


def _global_curve(film: np.ndarray, darkest: float, brightest: float, histogram: np.ndarray) -> np.ndarray:
    """The mean of all exposures, each counted where it is well exposed, with its contrast shared out anew.

    Below what the brightest frame shows well, the curve follows that frame, so black stays black. Above,
    contrast goes to the brightnesses that the scene has most of, but never past the camera's own, as in
    the histogram adjustment of Ward Larson, Rushmeier and Piatko (1997).
    """
    white, darkest = -darkest, darkest - LEEWAY
    views = np.interp(STOPS[:, None] + stops_between(darkest, brightest), STOPS, film)
    weights = np.exp(-(((views - WELL_EXPOSED) / LATITUDE) ** 2) / 2)
    rises = np.maximum(np.diff(np.average(views, axis=1, weights=weights), prepend=0), 0)
    exposure = _needed(film, WELL_EXPOSED) - STOPS
    shared = np.clip(brightest + 1 - exposure, 0, 1) * np.clip(exposure - darkest + 1, 0, 1)
    common = cv2.GaussianBlur(histogram[None], (0, 0), 1 / STEP)[0]
    claims = np.sqrt(common / common.max() + LEAST_SHARE**2)
    offer = _shared_out(rises @ shared, claims, shared, np.diff(film).max())
    curve = np.cumsum(rises + shared * (offer - rises))
    # What even the darkest frame clips is white.
    shortfall = 1 - np.interp(white, STOPS, curve)
    return np.minimum(curve + shortfall * np.clip(STOPS - white + 1, 0, 1), 1)


def _shared_out(total: float, claims: np.ndarray, weights: np.ndarray, most: float) -> np.ndarray:
    """Shares in proportion to the claims, but none above `most`, whose weighted sum is `total`."""
    counted = weights > 0
    # The sum is linear in the scale, between the scales at which one more share reaches the limit.
    scales = np.append(0, np.sort(most / claims[counted]))
    sums = np.minimum(scales[:, None] * claims[counted], most) @ weights[counted]
    return np.minimum(np.interp(total, sums, scales) * claims, most)
