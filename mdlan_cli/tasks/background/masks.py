"""From the residual of each frame to a mask of whole objects."""

import cv2
import numpy as np

from ...parallel import each
from ..stacks import channel_mean
from .scene import Scene

NOISE_FRAMES = 31
# A pixel's evidence is its squared residual in noise deviations, capped so that no one pixel decides.
FULL_EVIDENCE = 27.0
THRESHOLD = 0.55
# Evidence is pooled over this share of the picture's diagonal.
POOLING = 1 / 250
# Darkening by less than this share, with no change of colour, may be a shadow and counts half.
SHADOW_DEPTH = 0.3
# Even a noiseless camera flickers and blooms by about this share of the brightness.
LEAST_CONTRAST = 0.015
# In 8-bit levels. Keeps ratios to a black background finite.
BLACK_OFFSET = 8


def find_masks(scene: Scene, level: float, unevenness: float = np.inf) -> np.ndarray:
    """One boolean mask a frame.

    `level` is one 8-bit grey level in the frames' units. No pixel's noise is taken to exceed
    `unevenness` times the typical pixel's.
    """
    brightness_weight, colour_weight = (
        1 / (FULL_EVIDENCE * np.minimum(variance, unevenness**2 * np.median(variance[::2, ::2])))
        for variance in _noise_variances(scene, level)
    )
    radius = max(POOLING * float(np.hypot(*scene.frames.shape[1:3])), 1.0)
    masks = np.empty(scene.frames.shape[:3], bool)

    def find(index: int) -> None:
        brightness, colour, gain = _changes(scene, index, level)
        shadow = cv2.inRange(gain, np.array(-SHADOW_DEPTH), np.array(0.0))
        evidence = brightness * brightness_weight
        cv2.copyTo(evidence / 4, shadow, evidence)
        if colour is not None:
            evidence += colour * colour_weight
        pooled = cv2.GaussianBlur(np.minimum(evidence, 1, out=evidence), (0, 0), radius)
        masks[index] = _solid(pooled > THRESHOLD, least_area=6 * radius**2)

    each(find, range(len(masks)))
    return masks


def _changes(scene: Scene, index: int, level: float) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    """The squared changes in brightness and colour, in 8-bit levels, and the relative one in brightness."""
    background = scene.background(index)
    residual = np.subtract(scene.frames[index], background, dtype=np.float32)
    if level != 1:
        residual /= level
        background /= level
    background += BLACK_OFFSET
    brightness = channel_mean(residual)
    gain = brightness / np.maximum(channel_mean(background), 1)
    if residual.shape[2:] != (3,):
        return brightness**2, None, gain
    # What a change of light alone does not explain.
    background *= cv2.merge([np.clip(gain, -1, 1)] * 3).reshape(background.shape)
    residual -= background
    return brightness**2, 1.5 * channel_mean(np.square(residual, out=residual)), gain


def _noise_variances(scene: Scene, level: float) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's noise variance in brightness and in colour, from frames spread over the clip."""
    chosen = np.linspace(0, len(scene.frames) - 1, min(len(scene.frames), NOISE_FRAMES)).astype(int)
    brightness, colour, _ = zip(*each(lambda index: _changes(scene, index, level), chosen), strict=True)
    hidden = None if scene.hidden is None else scene.hidden[chosen]
    floor = 1 + (LEAST_CONTRAST / level * channel_mean(scene.picture(scene.factors.right.mean(axis=0)))) ** 2

    def variance(squares: tuple[np.ndarray, ...], deviations_per_median: float) -> np.ndarray:
        median = np.sqrt(_median_in_time(squares, hidden))
        deviation = deviations_per_median * cv2.GaussianBlur(median, (0, 0), 1.5)
        return deviation**2 + np.median(deviation[::2, ::2]) ** 2 / 2 + floor

    return variance(brightness, 1.48), floor if colour[0] is None else variance(colour, 1.05)


def _median_in_time(pictures: tuple[np.ndarray, ...], hidden: np.ndarray | None) -> np.ndarray:
    """Each pixel's median over the frames that show it, or the typical median where few do."""
    values = np.stack(pictures)
    shown = np.full(values.shape[1:], len(values))
    if hidden is not None:
        values[hidden] = np.inf
        shown -= hidden.sum(axis=0)
    values.sort(axis=0)
    median = np.take_along_axis(values, np.maximum(shown - 1, 0)[None] // 2, axis=0)[0]
    known = shown >= min(4, len(values))
    median[~known] = np.median(median[known]) if known.any() else 0
    return median


def _solid(mask: np.ndarray, least_area: float) -> np.ndarray:
    """Without specks or holes."""
    outlines, _ = cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    solid = np.zeros(mask.shape, np.uint8)
    cv2.drawContours(
        solid, [outline for outline in outlines if cv2.contourArea(outline) > least_area], -1, 1, -1
    )
    return solid.view(bool)
