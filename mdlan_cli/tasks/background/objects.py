"""The size and the contrast of what moves in a clip, which set the scales of its masks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...solver.problem import quantile
from ..stacks import eroded, mean_over
from .change import Change
from .evidence import Surprise, evidence_of, light_variance

# The field reaches this share of an object's width, within these limits in pixels.
REACH_SHARE, REACHES = 0.13, (1.6, 3.0)
# An object's contrast is the change that this share of its pixels stay under.
CONTRAST_QUANTILE = 0.85
# Objects cast faint light and upset compression, by this share of their contrast, up to this one in levels.
SPILL, MAX_CONTRAST = 0.028, 90
# In levels: a scene is never steadier than this.
LEAST_NOISE = 0.6
# Soft shadows reach this deviation, in levels, among objects of this contrast. It goes by the square, since
# haze that makes objects faint also spreads the light that would cast them.
SHADE, SHADE_CONTRAST = 10, 90


@dataclass(frozen=True)
class Objects:
    """A typical object's width in pixels and contrast in levels; 0 if none was seen."""

    width: float
    contrast: float

    @classmethod
    def of(cls, changes: Sequence[Change], noise: np.ndarray) -> Self:
        area = outline = 0
        squares = []
        for change in changes[::2]:
            mask = (
                mean_over(
                    evidence_of(Surprise.of(change, noise + 2.0, light_variance(change, noise, None)).total),
                    5,
                )
                > 0
            )
            area += int(np.count_nonzero(mask))
            outline += int(np.count_nonzero(mask & ~eroded(mask, 1)))
            squares.append(sum(plane[mask] for plane in change.squares[::3]))
        return (
            cls(3 * area / outline, quantile(np.concatenate(squares), CONTRAST_QUANTILE) ** 0.5)
            if outline
            else cls(0, 0)
        )

    @property
    def reach(self) -> float:
        return float(np.clip(REACH_SHARE * self.width, *REACHES))

    @property
    def shade(self) -> float:
        return SHADE * (self.contrast / SHADE_CONTRAST) ** 2

    def least_variance(self, jumps: float) -> float:
        """`jumps` is as in `Noise`. Some may be tiny objects, so they count no more than bold ones do."""
        return LEAST_NOISE**2 + min(max((SPILL * self.contrast) ** 2, jumps), (SPILL * MAX_CONTRAST) ** 2)
