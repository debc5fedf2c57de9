"""The props of the sample scenes, in linear light: a photographed table and drawn ladybirds."""

import cv2
import numpy as np
from skimage import data

OVERSAMPLING = 4
GAMMA = 2.2
RED, YELLOW, BLUE = (0.75, 0.02, 0.01), (0.85, 0.6, 0.02), (0.02, 0.2, 0.55)
BLACK, WHITE = (0.008, 0.008, 0.008), (0.8, 0.8, 0.75)


def table(width):
    """Rachel Michetti's CC0 photograph of a cup of coffee, which scikit-image ships."""
    linear = (data.coffee().astype(np.float32) / 255) ** GAMMA
    return cv2.resize(linear, (width, width * 2 // 3), interpolation=cv2.INTER_AREA)


def with_ladybird(scene, centre, heading, length, colour, stride=0.0):
    """The scene with a ladybird on it, and the pixels that it covers by half or more.

    `centre` and `length` are in picture widths, `heading` and `stride` in radians.
    """
    rows, columns = scene.shape[:2]
    y, x = (
        (np.indices((rows * OVERSAMPLING, columns * OVERSAMPLING), np.float32) + 0.5) / OVERSAMPLING / columns
    )
    place = (x - centre[0] + 1j * (y - centre[1])) * np.exp(-1j * heading) / (length / 2)
    near = np.abs(place) < 1.6
    paint = np.zeros((*place.shape, 4), np.float32)
    paint[near] = _ladybird(place[near], colour, stride)
    paint = cv2.resize(paint, (columns, rows), interpolation=cv2.INTER_AREA)
    return scene * (1 - paint[..., 3:]) + paint[..., :3], paint[..., 3] >= 0.5


def _ladybird(place, colour, stride):
    """RGBA at points of the complex plane, for a ladybird that faces +1."""
    paint = np.zeros((len(place), 4))
    mirrored = place.real + 1j * np.abs(place.imag)
    for leg, root in enumerate((-0.45, 0.0, 0.45)):
        swing = 0.25 * np.sin(stride + np.pi * leg) * np.sign(place.imag)
        along = (mirrored - root) * np.exp(-1j * (np.pi / 2 - root - swing))
        paint[(np.abs(along.imag) < 0.04) & (along.real > 0) & (along.real < 1.0)] = (*BLACK, 1)
    paint[np.abs(place - 0.85) < 0.4] = (*BLACK, 1)
    paint[np.abs(mirrored - (1.05 + 0.2j)) < 0.09] = (*WHITE, 1)
    radius = np.hypot(place.real, place.imag / 0.82)
    shell = radius < 1
    paint[shell] = (*colour, 1)
    for spot, size in ((0.45 + 0.35j, 0.15), (-0.05 + 0.52j, 0.14), (-0.5 + 0.28j, 0.17)):
        paint[np.abs(mirrored - spot) < size] = (*BLACK, 1)
    paint[shell & (mirrored.imag < 0.025)] = (*BLACK, 1)
    paint[shell, :3] *= (0.35 + 0.65 * np.sqrt(1 - radius[shell] ** 2))[:, None]
    paint[shell, :3] += 0.5 * np.exp(-(np.abs(place[shell] - (0.2 - 0.3j)) ** 2) / 0.02)[:, None]
    return paint


def photograph(light, rng, noise):
    """8-bit BGR from linear RGB, with shot noise of this deviation at white, and read noise."""
    noisy = light + noise * np.sqrt(light + 0.003) * rng.standard_normal(light.shape)
    return np.rint(255 * np.clip(noisy, 0, 1) ** (1 / GAMMA)).astype(np.uint8)[..., ::-1]
