"""The plate's mask, the motion and the clip's own colours, weighed together."""

import cv2
import numpy as np

from ....imaging import dilated, eroded, resized

# In nats: the plate's mask counts for 1 either way. Rest counts against an object by the first share where
# the plate is sure, since objects may rest, and by the second where it is wholly in doubt.
REST_WEIGHTS = (0.15, 1.4)
# Likewise for a pixel's colour.
COLOUR_WEIGHTS = (0.4, 0.8)
# The plate is sure where the first share of a frame matches its key frame, and in doubt from the second down.
MATCHES = (0.55, 0.2)
# Water and traffic do not match either. So its masks must also have lately been in so many scraps.
SCRAPS = 12
# Colours are counted in so many steps a channel, and greys in four times as many.
COLOUR_STEPS = 12
# Their counts fade by this factor a frame.
MEMORY = 0.98
# Each colour counts as seen so many times before, and never says more than so many nats.
PRIOR_PIXELS = 20
MOST_COLOUR_NATS = 3
# In pixels of the flow: half the width of its blur.
RIM_PX = 1


class Fusion:
    """Is shown the frames in order, and learns the colours of the objects and of the scene as it goes."""

    def __init__(self) -> None:
        self._counts = np.zeros((COLOUR_STEPS**3, 2))
        self._scraps = 0.0

    def mask(self, plates: np.ndarray, small: np.ndarray, motion: np.ndarray, match: float) -> np.ndarray:
        """From the `plates` own. The `small` frame has the size of its log odds of `motion`."""
        says = resized(plates.view(np.uint8) * np.uint8(255), *motion.shape) * np.float32(2 / 255) - 1
        doubt = np.clip((MATCHES[0] - match) / (MATCHES[0] - MATCHES[1]), 0, 1)
        scraps = cv2.connectedComponents((says > 0).view(np.uint8))[0] - 1
        self._scraps += (scraps - self._scraps) * (1 - MEMORY if self._counts.any() else 1)
        doubt *= min(self._scraps / SCRAPS, 1)
        rest, colour = (
            np.float32(low + doubt * (high - low)) for low, high in (REST_WEIGHTS, COLOUR_WEIGHTS)
        )
        log_odds = np.where(motion < 0, rest * motion, motion)
        log_odds += colour * self._colour_log_odds(small, log_odds + says > 0)
        log_odds = cv2.GaussianBlur(log_odds, (0, 0), 1)
        # The plate's outline is the sharper, so a thin rim around it is only the blur of the flow.
        is_added = (log_odds > 1) & (says < 0)
        is_wide = dilated(eroded(is_added, RIM_PX), RIM_PX + 1)
        log_odds[~is_wide] = np.minimum(log_odds, 0)[~is_wide]
        enlarged = resized(log_odds, *plates.shape)
        return (enlarged > 1) | (plates & (enlarged > -1))

    def _colour_log_odds(self, small: np.ndarray, objects: np.ndarray) -> np.ndarray:
        is_grey = small.ndim == 2 or np.array_equal(small[..., 0], small[..., 2])
        steps = np.atleast_3d(small).astype(np.intp) * (COLOUR_STEPS * (4 if is_grey else 1)) >> 8
        bins = steps[..., 0] if is_grey else steps @ COLOUR_STEPS ** np.arange(3)
        self._counts *= MEMORY
        self._counts += np.bincount((2 * bins + objects).ravel(), minlength=self._counts.size).reshape(-1, 2)
        totals = self._counts.sum(axis=0) + 1
        scene, thing = (self._counts / totals + PRIOR_PIXELS / totals.sum()).T
        return np.clip(np.log(thing / scene), -MOST_COLOUR_NATS, MOST_COLOUR_NATS).astype(np.float32)[bins]
