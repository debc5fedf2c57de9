"""A painted bust as a height map, lit from any side, in linear light."""

import cv2
import numpy as np

OVERSAMPLING = 3
AMBIENT = 0.035
SKIN, LIPS, HAIR = (0.72, 0.43, 0.3), (0.55, 0.18, 0.15), (0.13, 0.07, 0.04)
EYE, IRIS, PUPIL = (0.75, 0.72, 0.68), (0.08, 0.2, 0.22), (0.015, 0.015, 0.015)
SHIRT, WALL = (0.08, 0.18, 0.34), (0.3, 0.32, 0.33)


class Bust:
    """Lengths are in half picture widths, from the centre: x to the right, y down, z to the camera."""

    def __init__(self, width, height, rng):
        self.size, self.pitch = (width, height), 2 / (width * OVERSAMPLING)
        y, x = np.indices((height * OVERSAMPLING, width * OVERSAMPLING), np.float32) * self.pitch
        self.x, self.y = x - x.mean(), y - y.mean()
        self.depth, self.albedo, self.gloss = _modelled(np.abs(self.x), self.y)
        freckles = cv2.GaussianBlur(rng.standard_normal(x.shape), (0, 0), 0.008 / self.pitch)
        self.albedo *= (
            1 - 0.2 * np.clip(freckles / freckles.std() - 1.6, 0, 1)[..., None] * self.gloss[..., None]
        )
        down, across = np.gradient(cv2.GaussianBlur(self.depth, (0, 0), 0.008 / self.pitch), self.pitch)
        self.normals = _unit(np.dstack([-across, -down, np.ones_like(down)]))

    def lit(self, azimuth, elevation, blind=None):
        """The picture with cast shadows and highlights, and the matte one without. Angles are in degrees.

        `blind` is the (angle, offset, width) of a bar between the lamp and the bust.
        """
        across, up = np.radians([azimuth, elevation])
        lamp = np.array([np.sin(across) * np.cos(up), -np.sin(up), np.cos(across) * np.cos(up)])
        matte = self.albedo * np.maximum(self.normals @ lamp, 0)[..., None]
        shine = 0.5 * self.gloss * np.maximum(self.normals @ _unit(lamp + np.array([0, 0, 1])), 0) ** 300
        reached = self._reached(lamp)
        if blind:
            angle, offset, width = blind
            x, y = self.x - self.depth * lamp[0] / lamp[2], self.y - self.depth * lamp[1] / lamp[2]
            reached &= np.abs(x * np.cos(angle) + y * np.sin(angle) - offset) > width / 2
        soft = cv2.GaussianBlur(reached.astype(np.float32), (0, 0), 0.006 / self.pitch)[..., None]
        return tuple(
            cv2.resize(light + AMBIENT * self.albedo, self.size, interpolation=cv2.INTER_AREA)
            for light in ((matte + shine[..., None]) * soft, matte)
        )

    def _reached(self, lamp):
        """Walk from every point towards the lamp, and see whether the surface gets in the way."""
        reached = np.ones(self.depth.shape, bool)
        for distance in np.arange(0.02, 1.5, 0.01):
            step = np.c_[np.eye(2), -distance * lamp[:2] / self.pitch]
            ahead = cv2.warpAffine(self.depth, step, self.depth.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
            reached &= ahead < self.depth + distance * lamp[2] + 0.004
        return reached


def _modelled(x, y):
    """Depth, colour and gloss of one half of the face; x is the distance from its middle."""

    def bump(across, down, width, height):
        return np.exp(-(((x - across) / width) ** 2) - ((y - down) / height) ** 2)

    def dome(across, down, width, height):
        return np.sqrt(np.maximum(1 - ((x - across) / width) ** 2 - ((y - down) / height) ** 2, 0))

    skull = dome(0, -0.1, 0.78 - 0.2 * np.clip(y - 0.05, 0, 1) ** 2, 1.02)
    ridge = np.interp(y, [-0.35, -0.15, 0.14, 0.2, 0.25, 0.3], [0, 0.06, 0.22, 0.22, 0.16, 0])
    mouth = 0.5 - 0.6 * x**2
    upper = dome(0.04, mouth - 0.02, 0.2, 0.045) * (y < mouth)
    lower = dome(0, mouth + 0.01, 0.22, 0.075) * (y >= mouth)
    lids = 0.062 * (1 - ((x - 0.3) / 0.145) ** 2)
    face = 0.55 * skull**1.2 + ridge * np.exp(-((x / np.interp(y, [-0.2, 0.2], [0.06, 0.09])) ** 2))
    face += 0.07 * bump(0.11, 0.22, 0.055, 0.055) + 0.035 * bump(0.3, -0.35, 0.22, 0.07)
    face += 0.05 * bump(0.3, -0.17, 0.12, 0.07) - 0.08 * bump(0.27, -0.18, 0.19, 0.13)
    face += 0.04 * bump(0.38, 0.15, 0.2, 0.18) + 0.07 * bump(0, 0.76, 0.2, 0.12)
    face += 0.04 * bump(0, 0.48, 0.25, 0.15) + 0.02 * (upper + lower)
    hair = dome(0, -0.12, 0.9, 1.12) * (y < 0.45 + 0.5 * (0.9 - x)) * ((x > 0.2) | (y < 0))
    neck, shirt = dome(0, 0.9, 0.36, 3), dome(0, 1.5, 1.3, 0.52) * (dome(0, 0.8, 0.36, 0.3) == 0)
    fringe = y < -0.72 + 0.5 * x**2 + 1.6 * x**6 + 0.02 * np.sin(22 * x)
    depth = np.maximum.reduce([face * (skull > 0), 0.25 * hair, 0.14 * neck * (y > 0), 0.14 * shirt])

    bare = (skull > 0) & (face >= depth) & ~fringe
    eye, from_pupil = np.abs(y + 0.17) < lids, np.hypot(x - 0.3, y + 0.18)
    albedo = np.empty((*x.shape, 3), np.float32)
    for where, colour in (
        (np.ones_like(bare), WALL),
        ((neck > 0) & (y > 0), SKIN),
        (shirt > 0, SHIRT),
        (hair > 0, HAIR),
        (bare, SKIN),
        (dome(0.32, -0.37 + 1.1 * (x - 0.34) ** 2, 0.2, 0.026) > 0, HAIR),
        ((np.abs(y + 0.18) < lids + 0.008) & (lids > -0.004), HAIR),
        (eye, EYE),
        (eye & (from_pupil < 0.062), IRIS),
        (from_pupil < 0.027, PUPIL),
        (dome(0.075, 0.265, 0.035, 0.016) > 0, HAIR),
        (upper + lower > 0, LIPS),
        (dome(0, mouth, 0.24, 0.009) > 0, HAIR),
    ):
        albedo[where] = colour
    return depth.astype(np.float32), albedo, bare.astype(np.float32)


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
