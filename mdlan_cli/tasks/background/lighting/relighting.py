"""A background in a light that no atom describes: a lamp, a flash, or a camera's night mode."""

from statistics import NormalDist

import cv2
import numpy as np

from ....imaging import channel_mean, resized, shrunk
from ....solver.problem import quantile
from ....solver.regression import robust_fit
from ...registration.likeness import Correlation, detail_of
from ..footage import PROBED_VALUES

# The light is fitted in so many rounds.
ROUNDS = 7
# In levels: the light is another if much of a picture is this far off.
OTHER_LIGHT = 10
# Sun and shade have edges, which need atoms. Relighting is for what it cuts to this share.
EXPLAINED_SHARE = 0.25
# The light is worked out on a grid of this side, and enlarged.
GRID = 16
# Objects may cover most of a frame, so a fit is judged by this share of the pixels.
CLEAR_SHARE = 0.25


def deviation_of(residuals: np.ndarray) -> float:
    """That of the noise among the residuals, whatever the outliers."""
    return float(row_deviations(residuals.reshape(1, -1))[0])


def row_deviations(residuals: np.ndarray) -> np.ndarray:
    """Likewise for each row."""
    clear = round(CLEAR_SHARE * (residuals.shape[1] - 1))
    return np.partition(np.abs(residuals), clear)[:, clear] / NormalDist().inv_cdf((1 + CLEAR_SHARE) / 2)


def relit(background: np.ndarray, frame: np.ndarray, seen: np.ndarray | None = None) -> np.ndarray:
    """The background in the frame's light, as fitted where that is `seen`. Both are float32, in levels.

    The light may mix the channels, bend the tones, and add a gain and a glow that vary smoothly.
    """
    rows, columns = frame.shape[:2]
    grey = channel_mean(background) / 255
    tones = [
        grey,
        np.square(grey),
        *(plane / 255 - grey for plane in _colours(background)),
        np.ones_like(grey),
    ]
    places = np.random.default_rng(0).choice(
        grey.size if seen is None else np.flatnonzero(seen), PROBED_VALUES
    )
    down, across = np.divmod(places, columns)
    gains, glows = _smooth_terms((down + 0.5) / rows, (across + 0.5) / columns)
    basis = np.stack(
        [*(tone.take(places) for tone in tones), *(grey.take(places) * gains), *glows],
        axis=1,
    )
    values = frame.reshape(grey.size, -1)[places].astype(np.float64)
    mix = _robust_mix(basis.astype(np.float64), values, len(tones)).astype(np.float32)

    gains, glows = _smooth_terms(*(np.indices((GRID, GRID), np.float32) + 0.5) / GRID)
    planes = []
    for weights in mix.T:
        gain, glow = np.split(weights[len(tones) :], [len(gains)])
        plane = grey * resized(np.tensordot(gain, gains, 1), rows, columns)
        plane += resized(np.tensordot(glow, glows, 1), rows, columns)
        for weight, tone in zip(weights, tones, strict=False):
            plane += weight * tone
        planes.append(plane)
    return cv2.merge(planes).reshape(frame.shape)


def in_light_of(frame: np.ndarray, picture: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The picture, relit if it shows the frame's scene in another light. Under a crowd, it shows another."""
    if (before := light_between(frame, picture, seen)) < OTHER_LIGHT:
        return picture
    lit = relit(picture, frame, seen)
    explained = light_between(frame, lit, seen) < EXPLAINED_SHARE * before
    return lit if explained and matching_share(frame, lit) > seen.mean() / 2 else picture


def in_one_light(one: np.ndarray, other: np.ndarray, seen: np.ndarray) -> bool:
    """Whether two pictures are mostly alike. Each channel counts: a crowd may match in brightness."""
    planes = zip(cv2.split(one), cv2.split(other), strict=True)
    return bool(np.mean([light_between(*pair, seen) for pair in planes]) < OTHER_LIGHT / 2)


def light_between(one: np.ndarray, other: np.ndarray, seen: np.ndarray) -> float:
    """In levels, how far much of one picture is from the other, over patches in which ripples cancel out."""
    if min(seen.shape) < GRID or not (shown := shrunk(seen * np.uint8(255), GRID // 2) == 255).any():
        return 0
    return quantile(np.abs(channel_mean(shrunk(one - other, GRID // 2)))[shown], 0.6)


def matching_share(one: np.ndarray, other: np.ndarray) -> float:
    """The share of two pictures that has the same detail."""
    return (
        Correlation.of(detail_of(channel_mean(one)), detail_of(channel_mean(other))).share
        if min(one.shape[:2]) >= GRID
        else 0
    )


def _colours(picture: np.ndarray) -> list[np.ndarray]:
    return list(cv2.split(picture)[::2]) if picture.shape[2:] == (3,) else []


def _smooth_terms(down: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of places from 0 to 1: polynomials up to the third degree for the gain, and the second for the glow."""
    y, x = 2 * down - 1, 2 * across - 1
    first, second, third = ([y**i * x ** (degree - i) for i in range(degree + 1)] for degree in (1, 2, 3))
    return np.stack(first + second + third), np.stack(first + second)


def _robust_mix(basis: np.ndarray, values: np.ndarray, even: int) -> np.ndarray:
    """The first `even` terms are fitted first, so that the rest cannot start by fitting an object."""
    mix, ridge = np.zeros((basis.shape[1], values.shape[1])), np.full(basis.shape[1], 1e-4)
    mix[:even] = robust_fit(basis[:, :even], values, mix[:even], [np.inf], ridge[:even])
    for count in range(ROUNDS):
        used = basis.shape[1] if count else even
        width = 2 * deviation_of(np.linalg.norm(values - basis @ mix, axis=1)) + 0.1
        mix[:used] = robust_fit(basis[:, :used], values, mix[:used], [width], ridge[:used])
    return mix
