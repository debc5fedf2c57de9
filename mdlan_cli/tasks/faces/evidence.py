"""What a pixel costs to code as lit, as shadow and as highlight, given the light expected there."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from ...parallel import each
from ...solver.regions import beliefs, support_length
from .face_set import side

# A lit pixel misses its expected light by a share of that light, by a floor, and by a slip of the
# face across its own edges. The slip is a share of the picture's side. Only the overall size is fitted.
RELATIVE_ERROR, ERROR_FLOOR, SLIP = 0.08, 0.025, 0.008
# A shadow leaves any share of the light up to this.
PALEST_SHADOW = 0.8
# A highlight adds at least this many deviations, and on average this share of the picture's brightness.
FAINTEST_HIGHLIGHT, HIGHLIGHT_SCALE = 3.0, 0.4
# In nats: the most that one pixel can say, and what its neighbours say if they all agree.
MAX_EVIDENCE, COUPLING = 3.0, 4.0
# How far the field's neighbours reach, as shares of the picture's side, and at least in pixels.
SHADOW_REACH, HIGHLIGHT_REACH, LEAST_REACH = 0.016, 0.008, 0.6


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
        # Student's t with four degrees of freedom.
        lit = np.log(deviations * (8 / 3)) + 2.5 * np.log1p(scores**2 / 4)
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

        return field(self.shadow, SHADOW_REACH), field(self.highlight, HIGHLIGHT_REACH)

    def length(self, shadows: np.ndarray, highlights: np.ndarray, trust: np.ndarray) -> float:
        """Nats for the regions and for the pixels given those, up to a constant."""
        costs = np.where(shadows, self.shadow, np.where(highlights, self.highlight, self.lit))
        pixels = (np.minimum(costs, self.lit + MAX_EVIDENCE) * trust).sum(dtype=np.float64)
        return float(pixels) + support_length(shadows) + support_length(highlights)


def error_sizes(expected: np.ndarray) -> np.ndarray:
    """The deviation of each lit pixel, up to one factor."""

    def steepness(picture: np.ndarray) -> np.ndarray:
        down, across = (cv2.Sobel(picture, -1, dx, 1 - dx, ksize=1, scale=0.5) for dx in (0, 1))
        return cv2.GaussianBlur(down**2 + across**2, (0, 0), 1)

    slips = (SLIP * side(expected[0])) ** 2 * np.stack([steepness(picture) for picture in expected])
    return np.sqrt((RELATIVE_ERROR * expected) ** 2 + ERROR_FLOOR**2 + slips)


def _barrier(overshoot: np.ndarray) -> np.ndarray:
    """Nats for lying this many deviations past a bound: close to -ln of the normal tail, and far cheaper."""
    return 0.35 * np.maximum(overshoot + 1.4, 0) ** 2
