"""Pictures of a matte, freckled relief under many lights, and ways to spoil them."""

import cv2
import numpy as np


def matte_faces(count=14, shape=(48, 40), colour=False, spread=0.6, seed=0):
    """8 bits. The lamps spiral out from the camera, by up to `spread` of their distance."""
    rng = np.random.default_rng(seed)
    y, x = np.meshgrid(*(np.linspace(-1, 1, side) for side in shape), indexing="ij")
    depth = -0.35 * (x**2 + y**2) + 0.15 * np.exp(-((x / 0.2) ** 2) - (y / 0.4) ** 2)
    down, across = np.gradient(depth, y[:, 0], x[0])
    normals = np.dstack([-across, -down, np.ones(shape)])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    freckles = cv2.GaussianBlur(rng.standard_normal(shape), (0, 0), 1)
    albedo = 160 + 15 * freckles / freckles.std()
    places = spread * np.sqrt(np.arange(count) / count) * np.exp(2.4j * np.arange(count))
    lamps = np.c_[places.real, places.imag, np.ones(count)]
    lamps *= rng.uniform(0.7, 1, (count, 1)) / np.linalg.norm(lamps, axis=1, keepdims=True)
    faces = np.stack([albedo * np.maximum(normals @ lamp, 0) for lamp in lamps])
    return np.rint(faces[..., None] * [1, 0.8, 0.6] if colour else faces).astype(np.uint8)


def patches(faces, share=0.3, seed=1):
    """One square a picture, whose side is this share of the picture's width."""
    rng, masks = np.random.default_rng(seed), np.zeros(faces.shape[:3], bool)
    side = round(share * faces.shape[2])
    for mask in masks:
        top, left = rng.integers(np.array(mask.shape) - side)
        mask[top : top + side, left : left + side] = True
    return masks


def shaded(faces, masks, factor=0.35):
    spoiled = faces.copy()
    spoiled[masks] = np.clip(np.rint(factor * faces[masks]), 0, 255)
    return spoiled


def decibels(pictures, truth):
    return 10 * np.log10(255**2 / (np.mean((np.asarray(pictures, float) - truth) ** 2) + 1e-9))
