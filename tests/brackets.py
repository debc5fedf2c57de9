"""Brackets rendered from a known radiance map."""

import cv2
import numpy as np
import tifffile
from scenes import texture

ROWS, COLUMNS = 200, 300
TIMES = (1, 4, 16, 64)
Y, X = np.indices((ROWS, COLUMNS))
# Textured, and six stops brighter at the right than at the left.
SCENE = (0.9 * 2 ** (3 * (texture(ROWS, COLUMNS) - 1)) * 2 ** (6 * (X / COLUMNS - 1))[..., None]).astype(
    np.float32
)


def gamma(light):
    return light ** (1 / 2.2)


def srgb(light):
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def contrasty(light):
    value = gamma(light)
    return 0.4 * value + 0.6 * value**2 * (3 - 2 * value)


def shoot(scenes=None, times=TIMES, curve=gamma, black=0, white=255):
    """One frame a time. `scenes` is what stood before the camera in each."""
    rng, frames = np.random.default_rng(0), []
    for scene, time in zip([SCENE] * len(times) if scenes is None else scenes, times, strict=True):
        light = scene * time + rng.standard_normal(scene.shape) * np.sqrt(5e-5 * scene * time + 1e-7)
        values = np.rint(black + (white - black) * curve(np.clip(light, 0, 1)))
        frames.append(values.astype(np.uint8 if white < 256 else np.uint16))
    return frames


def disc(x, y, radius=18):
    return np.hypot(X - x, Y - y) < radius


def painted(where, colour=(0.03, 0.002, 0.002)):
    return np.where(where[..., None], np.float32(colour), SCENE)


def moved(scene, degrees, across, down):
    warp = cv2.getRotationMatrix2D((COLUMNS / 2, ROWS / 2), degrees, 1)
    warp[:, 2] += across, down
    return np.abs(
        cv2.warpAffine(scene, warp, (COLUMNS, ROWS), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
    )


def errors(radiance, truth=SCENE):
    """Each pixel's error in stops, once one scale is fitted."""
    stops = np.log2(np.maximum(radiance, 1e-9) / truth)
    return np.abs(np.atleast_3d(stops - np.median(stops))).mean(axis=2)


def save_dng(path, light, seconds, sensor=None, saturation=1):
    """12 bits with a black level: a Bayer mosaic, or monochrome. `sensor` takes sRGB to its colours."""
    sensor = np.eye(3) if sensor is None else sensor
    mosaic = light if light.ndim == 2 else (light @ sensor.T)[Y, X, Y % 2 + X % 2]
    from_xyz = (3.2406, -1.5372, -0.4986, -0.9689, 1.8758, 0.0415, 0.0557, -0.2040, 1.0570)
    from_xyz = (sensor @ np.reshape(from_xyz, (3, 3))).ravel()
    tags = [
        (271, "s", 0, "Test", True),
        (272, "s", 0, "Rendered", True),
        (33421, "H", 2, (2, 2), True),  # CFARepeatPatternDim
        (33422, "B", 4, (0, 1, 1, 2), True),  # CFAPattern
        (33434, "2I", 1, (round(seconds * 1e6), 10**6), True),  # ExposureTime
        (50706, "B", 4, (1, 4, 0, 0), True),  # DNGVersion
        (50714, "H", 1, 128, True),  # BlackLevel
        (50717, "H", 1, 4095, True),  # WhiteLevel
        (50721, "2i", 9, [part for value in from_xyz for part in (round(value * 1e4), 10**4)], True),
        (50728, "2I", 3, (1, 1) * 3, True),  # AsShotNeutral
    ]
    values = np.rint(128 + np.clip(mosaic, 0, saturation) * (4095 - 128)).astype(np.uint16)
    tags = [tag for tag in tags if light.ndim == 3 or tag[0] not in (33421, 33422, 50721, 50728)]
    tifffile.imwrite(path, values, photometric="minisblack", extratags=tags, metadata=None)
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[0].tags["PhotometricInterpretation"].overwrite(32803 if light.ndim == 3 else 34892)
