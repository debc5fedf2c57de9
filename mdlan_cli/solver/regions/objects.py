"""The size and the contrast of what moves in a clip, which set the scales of its masks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...imaging import eroded
from ..problem import quantile
from .residuals import Residuals
from .shade import SHADE_DEPTH, shared_detail_share

# Masks are smoothed over this share of an object's width, within these limits.
SMOOTHING_SHARE = 0.13
SMOOTHING_LIMITS_PX = (2.0, 3.0)
# An object's contrast is the residual that this share of its pixels stay under.
CONTRAST_QUANTILE = 0.85
# In levels: the contrast of a bold object.
BOLD_CONTRAST = 90
# Objects cast faint light and upset compression, by this share of their contrast.
SPILL_SHARE = 0.028
# In levels: the deviation of bold objects' soft shadows.
BOLD_SHADE = 10
# A clip plainly has soft shadows if its dim regions share this much of their detail with the scene.
SHADOW_DETAIL_SHARE = 0.3


def clear_regions(sample: Sequence[Residuals], noise: np.ndarray) -> np.ndarray:
    """(frames, rows, columns): what plainly differs from the background, whatever the objects' scales."""
    return np.stack([one.regions(noise + 2, 2) for one in sample])


@dataclass(frozen=True)
class Objects:
    """A typical object's width in pixels and contrast in levels; 0 if none was seen.

    `shaded` is from 0 to 1: how plainly the clip shows soft shadows.
    """

    width: float
    contrast: float
    shaded: float = 0

    @classmethod
    def of(cls, sample: Sequence[Residuals], masks: np.ndarray) -> Self:
        """`masks` are from `clear_regions`."""
        if not (outline := sum(np.count_nonzero(mask & ~eroded(mask, 1)) for mask in masks)):
            return cls(0, 0)
        squares = [
            sum(plane[mask] for plane in one.pixel_squares) for one, mask in zip(sample, masks, strict=True)
        ]
        return cls(
            float(3 * np.count_nonzero(masks) / outline),
            quantile(np.concatenate(squares), CONTRAST_QUANTILE) ** 0.5,
            _signs_of_shade(sample, masks),
        )

    @property
    def smoothing_px(self) -> float:
        return float(np.clip(SMOOTHING_SHARE * self.width, *SMOOTHING_LIMITS_PX))

    @property
    def shade(self) -> float:
        """In levels: the deviation of soft shadows. Haze that makes objects faint weakens those doubly."""
        return self.shaded * BOLD_SHADE * (self.contrast / BOLD_CONTRAST) ** 2

    def spill_variance(self, redrawn_variance: float = 0) -> float:
        """What to add to the noise for the objects' faint light, or for blocks that an encoder redraws.

        Some of those blocks may be tiny objects, so it is never more than bold objects need.
        """
        return min(
            max((SPILL_SHARE * self.contrast) ** 2, redrawn_variance), (SPILL_SHARE * BOLD_CONTRAST) ** 2
        )


def _signs_of_shade(sample: Sequence[Residuals], masks: np.ndarray) -> float:
    """Shade shows the scene's detail. On a plain ground, it shows only as more dim pixels than pale ones."""
    slight = masks & [np.abs(one.gain) < SHADE_DEPTH for one in sample]
    dim = slight & [one.gain < 0 for one in sample]
    excess = 1 - np.count_nonzero(slight & ~dim) / (np.count_nonzero(dim) + 1)
    return float(np.clip(max(shared_detail_share(sample, dim) / SHADOW_DETAIL_SHARE, excess), 0, 1))
