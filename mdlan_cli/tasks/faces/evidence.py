"""What a pixel costs to code as lit, as shadow and as highlight, given the light expected there."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from scipy.special import beta

from ...parallel import each
from ...solver.regions import beliefs, support_length
from .face_set import ERROR_FLOOR, side

# A lit pixel misses its expected light by the noise, and by this share of that light.
RELATIVE_ERROR = 0.08
# As a share of the picture's side: a face's finest detail, such as a highlight. Edges slip by as much.
FINEST = 0.009
# The misses follow Student's t, with this many degrees of freedom.
FREEDOM = 4
# A shadow leaves any share of the light up to this.
PALEST_SHADOW = 0.8
# A highlight adds at least this many deviations,
FAINTEST_HIGHLIGHT = 3.0
# and on average this share of the picture's brightness.
HIGHLIGHT_SCALE = 0.4
# In nats: the most that one pixel can say,
MAX_EVIDENCE = 3.0
# and what its neighbours say if they all agree.
COUPLING = 4.0
# As a share of the picture's side: the width of a shadow's soft edge, over which neighbours agree.
PENUMBRA = 0.016
# In pixels: neighbours reach at least this far, however small the picture.
LEAST_REACH = 0.6


@dataclass(frozen=True)
class Evidence:
    """Stacks of grey pictures: the residuals in deviations, and each reading's cost in nats."""

    scores: np.ndarray
    deviations: np.ndarray
    lit: np.ndarray
    shadow: np.ndarray
    highlight: np.ndarray

    @classmethod
    def of(cls, light: np.ndarray, expected: np.ndarray, deviations: np.ndarray, usual: np.ndarray) -> Self:
        """`usual` is the light that each pixel has when it is well lit."""
        excess = light - expected
        scores = excess / deviations
        spread = float(FREEDOM**0.5 * beta(FREEDOM / 2, 0.5))
        lit = np.log(deviations * spread) + (FREEDOM + 1) / 2 * np.log1p(scores**2 / FREEDOM)
        palest = PALEST_SHADOW * expected
        shadow = np.log(palest + 2 * ERROR_FLOOR) + _barrier((light - palest) / deviations)
        highlight = np.maximum(excess, 0) / HIGHLIGHT_SCALE + _barrier(FAINTEST_HIGHLIGHT - scores)
        highlight += np.log(HIGHLIGHT_SCALE) + 1
        # No shadow falls where no light would, and a highlight outshines the matte surface.
        shadow = np.where(expected < 3 * ERROR_FLOOR, np.maximum(shadow, lit + 0.5), shadow)
        highlight = np.where(light < usual, np.maximum(highlight, lit + MAX_EVIDENCE), highlight)
        return cls(scores, deviations, lit, shadow, highlight)

    def regions(self, trust: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log odds of shadow and of highlight, once each pixel has heard its neighbours."""

        def field(cost: np.ndarray, reach: float) -> np.ndarray:
            evidence = np.clip(self.lit - cost, -MAX_EVIDENCE, MAX_EVIDENCE) * trust
            pixels = max(reach * side(trust[0]), LEAST_REACH)
            return np.stack(each(lambda picture: beliefs(picture, pixels, COUPLING, rounds=3), evidence))

        return field(self.shadow, PENUMBRA), field(self.highlight, FINEST)

    def length(self, shadows: np.ndarray, highlights: np.ndarray, trust: np.ndarray) -> float:
        """Nats for the regions and for the pixels given those, up to a constant."""
        costs = np.where(shadows, self.shadow, np.where(highlights, self.highlight, self.lit))
        pixels = (np.minimum(costs, self.lit + MAX_EVIDENCE) * trust).sum(dtype=np.float64)
        return float(pixels) + support_length(shadows) + support_length(highlights)


def error_sizes(expected: np.ndarray) -> np.ndarray:
    """The deviation of each lit pixel, up to one factor, which is fitted."""

    def steepness(picture: np.ndarray) -> np.ndarray:
        down, across = (cv2.Sobel(picture, -1, dx, 1 - dx, ksize=1, scale=0.5) for dx in (0, 1))
        return cv2.GaussianBlur(down**2 + across**2, (0, 0), 1)

    slips = (FINEST * side(expected[0])) ** 2 * np.stack([steepness(picture) for picture in expected])
    return np.sqrt((RELATIVE_ERROR * expected) ** 2 + ERROR_FLOOR**2 + slips)


def _barrier(overshoot: np.ndarray) -> np.ndarray:
    """Nats for lying this many deviations past a bound: a Gaussian's cost, from one deviation before it."""
    return np.maximum(overshoot + 1, 0) ** 2 / 2
