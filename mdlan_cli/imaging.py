"""Resizing and filtering pictures and masks, for the solver and the tasks. Sizes are (rows, columns)."""

import cv2
import numpy as np

# The deviation of Gaussian noise, in medians of its size.
MAD_TO_DEVIATION = 1.48


def in_type(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Floats as a picture of this type, rounded and clipped if it is an integer type."""
    if dtype.kind == "f":
        return values.astype(dtype, copy=False)
    limits = np.iinfo(dtype)
    return np.clip(np.rint(values), limits.min, limits.max).astype(dtype)


def resized(picture: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Averaged over areas when shrinking, interpolated when enlarging."""
    if picture.shape[:2] == (rows, columns):
        return picture
    height, width = picture.shape[:2]
    # OpenCV halves several times faster than it shrinks by any other factor.
    if height >= 4 * rows and width >= 4 * columns and not (height % 2 or width % 2):
        return resized(resized(picture, height // 2, width // 2), rows, columns)
    method = cv2.INTER_AREA if rows < picture.shape[0] else cv2.INTER_LINEAR
    return cv2.resize(picture, (columns, rows), interpolation=method).reshape(
        rows, columns, *picture.shape[2:]
    )


def quickly_shrunk(picture: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Halved while that fits, and then interpolated: several times faster than `resized`, and less even."""
    while len(picture) >= 2 * rows and picture.shape[1] >= 2 * columns:
        picture = shrunk(picture, 2)
    return cv2.resize(picture, (columns, rows)).reshape(rows, columns, *picture.shape[2:])


def shrunk(picture: np.ndarray, factor: int) -> np.ndarray:
    """Means over squares of this side: much faster than other resizing. Leftover pixels are dropped."""
    rows, columns = picture.shape[0] // factor, picture.shape[1] // factor
    return resized(picture[: rows * factor, : columns * factor], rows, columns)


def factor_for(shape: tuple[int, ...], pixels: float) -> int:
    """The whole factor that shrinks a picture to about this many pixels."""
    return min(max(round((shape[0] * shape[1] / pixels) ** 0.5), 1), *shape[:2])


def stretched_rows(picture: np.ndarray, rows: slice, size: tuple[int, ...]) -> np.ndarray:
    """Only these rows of a float32 picture enlarged to `size`, so that the whole is never held."""
    places = np.clip(
        (np.arange(rows.start, rows.stop) + 0.5) * len(picture) / size[0] - 0.5, 0, len(picture) - 1
    )
    above, share = places.astype(int), (places % 1).astype(np.float32).reshape(-1, *[1] * (picture.ndim - 1))
    narrow = picture[above] * (1 - share) + picture[np.minimum(above + 1, len(picture) - 1)] * share
    return resized(narrow, len(narrow), size[1])


def resized_mask(mask: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Each new pixel takes the old pixel under its centre."""
    if mask.shape == (rows, columns):
        return mask
    down = ((np.arange(rows) + 0.5) * mask.shape[0] / rows).astype(int)
    across = ((np.arange(columns) + 0.5) * mask.shape[1] / columns).astype(int)
    return mask.take(across, axis=1).take(down, axis=0)


def wholly_seen(seen: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """A stack of masks, shrunk so that a new pixel is set only if all that it covers was."""
    return np.stack([resized(mask * np.uint8(255), rows, columns) == 255 for mask in seen])


def size_within(shape: tuple[int, ...], pixels: int) -> tuple[int, int]:
    """(rows, columns) of the same proportions, with no more than about this many pixels."""
    factor = min((pixels / (shape[0] * shape[1])) ** 0.5, 1)
    return max(round(shape[0] * factor), 1), max(round(shape[1] * factor), 1)


def dilated(mask: np.ndarray, radius: int) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), np.ones((2 * radius + 1,) * 2, np.uint8)).view(bool)


def eroded(mask: np.ndarray, radius: int) -> np.ndarray:
    return cv2.erode(mask.view(np.uint8), np.ones((2 * radius + 1,) * 2, np.uint8)).view(bool)


def at_most(picture: np.ndarray, limit: float) -> np.ndarray:
    """`np.minimum` of a float32 picture and a number, which NumPy does three times more slowly."""
    return cv2.threshold(picture, limit, 0, cv2.THRESH_TRUNC)[1].reshape(picture.shape)


def positive_part(picture: np.ndarray) -> np.ndarray:
    """Likewise, `np.maximum` with 0."""
    return cv2.threshold(picture, 0, 0, cv2.THRESH_TOZERO)[1].reshape(picture.shape)


def channel_mean(picture: np.ndarray) -> np.ndarray:
    """The mean over the channels of a float32 picture; NumPy is slow along so short an axis."""
    if picture.ndim == 2 or picture.shape[2] == 1:
        return picture.reshape(picture.shape[:2])
    return cv2.transform(picture, np.full((1, 3), 1 / 3, np.float32)).reshape(picture.shape[:2])


def seen_quantile(stack: np.ndarray, seen: np.ndarray, *shares: float) -> np.ndarray:
    """(shares, ...): each pixel's quantiles over the frames that show it, and 0 where none does."""
    counts = seen.sum(axis=0)
    ordered = np.sort(np.where(seen, stack, np.float32(np.inf)), axis=0)
    places = np.multiply.outer(shares, np.maximum(counts - 1, 0)).astype(int)
    return np.where(counts > 0, np.take_along_axis(ordered, places, axis=0), 0)


def spread(count: int, most: int) -> list[int]:
    """Up to `most` positions, evenly from the first to the last."""
    taken = min(count, most)
    step = (count - 1) / max(taken - 1, 1)
    return [round(index * step) for index in range(taken)]


def edges(picture: np.ndarray) -> np.ndarray:
    """The range of each pixel's 3 x 3 neighbourhood."""
    return cv2.morphologyEx(picture, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))


def mean_over(picture: np.ndarray, side: int) -> np.ndarray:
    """Means over small squares of a float32 picture; `cv2.blur` is slower, as it sums in float64."""
    weights = np.full(side, 1 / side, np.float32)
    return cv2.sepFilter2D(picture, -1, weights, weights)


def halved(picture: np.ndarray) -> np.ndarray:
    """For what varies slowly, and is four times cheaper to work out at half the size."""
    return cv2.resize(picture, (-(-picture.shape[1] // 2), -(-picture.shape[0] // 2)))


def disc(radius: int) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2)
