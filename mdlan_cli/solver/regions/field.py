"""A Markov field over the support of E: an outlier is cheap to code beside other outliers."""

import cv2
import numpy as np

from ...imaging import disc

# In nats: what a pixel saves if all its neighbours are on its side.
COUPLING = 3.0
# A pixel's own log odds are smoothed over this share of the neighbourhood, so that outlines do not fray.
OWN_SMOOTHING = 0.25
# A hole up to this share of the region around it is where the object matches the scene by chance.
MAX_HOLE_SHARE = 0.05


def segment(log_odds: np.ndarray, smoothing_px: float) -> np.ndarray:
    """The mask of whole regions, from one picture of `pixel_log_odds`.

    Cracks narrower than the neighbourhood are closed, and regions smaller than it are dropped.
    """
    mask = (beliefs(log_odds, smoothing_px, COUPLING, rounds=2) > 0).view(np.uint8)
    closed = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, disc(round(smoothing_px)))
    return solid(closed, MAX_HOLE_SHARE, np.pi * smoothing_px**2)


def beliefs(log_odds: np.ndarray, smoothing_px: float, coupling: float, rounds: int) -> np.ndarray:
    """One float32 picture's log odds, given each pixel's neighbours too, by mean-field inference.

    Neighbours have Gaussian weights of deviation `smoothing_px`. If all agree, they add `coupling` nats.
    """
    # The neighbours' term varies slowly, so for a wide neighbourhood it is worked out at half the size.
    step = 2 if smoothing_px >= 2 else 1
    own, size = _smoothed(log_odds, OWN_SMOOTHING * smoothing_px), log_odds.shape[::-1]
    coarse = cv2.resize(own, [-(-side // step) for side in size], interpolation=cv2.INTER_AREA)
    belief = _smoothed(coarse, smoothing_px / step)
    for _ in range(rounds):
        from_neighbours = coupling * _smoothed(np.tanh(belief / 2), smoothing_px / step)
        belief = coarse + from_neighbours
    return own + cv2.resize(from_neighbours, size)


def solid(mask: np.ndarray, hole_share: float, least_area: float = 0) -> np.ndarray:
    """The mask without regions under `least_area`, or holes under this share of the region around them."""
    result = mask.astype(np.uint8)
    outlines, nesting = cv2.findContours(result, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    areas = [cv2.contourArea(outline) for outline in outlines]
    for outline, area, (*_, parent) in zip(outlines, areas, nesting[0] if outlines else (), strict=True):
        if parent >= 0 and area < hole_share * areas[parent]:
            cv2.drawContours(result, [outline], 0, (1,), cv2.FILLED)
        elif parent < 0 and area < least_area:
            cv2.drawContours(result, [outline], 0, (0,), cv2.FILLED)
    return result.view(bool)


def _smoothed(picture: np.ndarray, deviation: float) -> np.ndarray:
    """A Gaussian mean, cut off where its weights no longer matter."""
    return cv2.GaussianBlur(picture, (2 * max(round(2.2 * deviation), 1) + 1,) * 2, deviation)
