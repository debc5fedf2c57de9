"""Soft shade, and light that falls on part of the scene: both widen the noise in brightness."""

from collections.abc import Sequence

import numpy as np

from ...imaging import at_most, halved, mean_over, resized
from ..problem import quantile
from .residuals import BRIGHTNESS, Residuals

# Darkening by less than this share may be a soft shadow.
SHADE_DEPTH = 0.35
# The deviation of such a shadow's gain.
SHADE_DEVIATION = 0.07
# Where the scene's texture shows in full, only the light has changed, and its gain has this deviation.
LIGHT_DEVIATION = 0.3
# The share of their detail that unrelated patches have in common.
CHANCE_DETAIL_SHARE = 0.15


def shared_detail_share(sample: Sequence[Residuals], masks: np.ndarray) -> float:
    """How much of the detail within these masks is the scene's own. A few bold edges do not decide it."""
    parts = [(one.shared_detail[mask], one.detail[mask]) for one, mask in zip(sample, masks, strict=True)]
    shared, detail = np.concatenate(parts, axis=1)
    if not detail.any():
        return 0.0
    weights = np.minimum((quantile(detail, 0.8) + 1) / (detail + 1), 1)
    return float((weights * shared).sum() / (weights * detail).sum())


def light_variance(residuals: Residuals, noise: np.ndarray, shade: float | None) -> np.ndarray:
    """(rows, columns): the variance that light may add to each pixel's brightness, in squared levels.

    `shade` is the most deviation that soft shadows have, in levels; with None they count as objects.
    """
    shared, detail = (mean_over(halved(part), 3) for part in (residuals.shared_detail, residuals.detail))
    share = shared / (detail + halved(noise[BRIGHTNESS]) + 1)
    light, gain = residuals.light, residuals.gain
    deviation = resized(LIGHT_DEVIATION * np.clip(share - CHANCE_DETAIL_SHARE, 0, 1), *light.shape)
    deviation *= light
    if shade is None:
        deviation *= gain >= 0
    else:
        deviation += at_most(SHADE_DEVIATION * light, shade) * ((gain < 0) & (gain > -SHADE_DEPTH))
    return np.square(deviation, out=deviation)
