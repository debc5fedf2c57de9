"""Warps: 3 x 3 matrices that take an (x, y) of the reference to its place in another picture.

Sizes are (rows, columns), and pixel centres are at whole numbers.
"""

import cv2
import numpy as np


def translation(across: float, down: float) -> np.ndarray:
    return np.array([[1.0, 0, across], [0, 1, down], [0, 0, 1]])


def enlarging(size: tuple[int, ...], to: tuple[int, ...]) -> np.ndarray:
    """From a picture of one size to the same picture at another."""
    down, across = to[0] / size[0], to[1] / size[1]
    return np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])


def rescaled(warp: np.ndarray, size: tuple[int, ...], to: tuple[int, ...]) -> np.ndarray:
    """The same movement, between pictures that were resized from `size`."""
    return enlarging(size, to) @ warp @ enlarging(to, size)


def moved_points(warp: np.ndarray, points: np.ndarray) -> np.ndarray:
    moved = points @ warp[:, :2].T + warp[:, 2]
    return moved[:, :2] / moved[:, 2:]


def corners_of(size: tuple[int, ...]) -> np.ndarray:
    return np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * (size[1] - 1.0, size[0] - 1.0)


def largest_shift(warp: np.ndarray, size: tuple[int, ...]) -> float:
    """How far the warp moves the corner that moves furthest, in pixels."""
    return float(np.linalg.norm(moved_points(warp, corners_of(size)) - corners_of(size), axis=1).max())


def warped(
    picture: np.ndarray,
    warp: np.ndarray,
    interpolation: int = cv2.INTER_LINEAR,
    size: tuple[int, ...] | None = None,
) -> np.ndarray:
    """The picture as the reference, of this `size`, sees it. Its edge is repeated where it shows nothing."""
    return _resampled(picture, warp, interpolation, size, cv2.BORDER_REPLICATE)


def warped_at(picture: np.ndarray, warp: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Like `warped`, but only at the reference's `points`: float32, (rows, columns, 2)."""
    across, down = cv2.split(cv2.perspectiveTransform(points, warp))
    values = cv2.remap(picture, across, down, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    return values.reshape(*points.shape[:2], *picture.shape[2:])


def warped_mask(mask: np.ndarray, warp: np.ndarray, size: tuple[int, ...] | None = None) -> np.ndarray:
    """Like `warped`, but False where the mask's picture shows nothing."""
    return _resampled(mask.view(np.uint8), warp, cv2.INTER_NEAREST, size, cv2.BORDER_CONSTANT).view(bool)


def in_view(shape: tuple[int, ...], warp: np.ndarray, size: tuple[int, ...] | None = None) -> np.ndarray:
    """The pixels of the reference that a picture of this shape shows."""
    return warped_mask(np.ones(shape[:2], bool), warp, size)


def _resampled(
    picture: np.ndarray, warp: np.ndarray, interpolation: int, size: tuple[int, ...] | None, border: int
) -> np.ndarray:
    rows, columns = (size or picture.shape)[:2]
    flags = interpolation | cv2.WARP_INVERSE_MAP
    if warp[2].tolist() == [0, 0, 1]:
        moved = cv2.warpAffine(picture, warp[:2], (columns, rows), None, flags, border)
    else:
        moved = cv2.warpPerspective(picture, warp, (columns, rows), None, flags, border)
    return moved.reshape(rows, columns, *picture.shape[2:])
