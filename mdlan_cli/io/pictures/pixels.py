"""What every decoder shares: the limit on a picture's size, and its orientation."""

import numpy as np

from ...errors import InputError

# The largest cameras reach 400 million, by shifting the sensor.
MAX_PIXELS = 500_000_000


class Refusal(InputError):
    """Why a sound file cannot be used, and the remedy, worded to follow the file's name."""


def dimensions(shape: tuple[int, ...]) -> str:
    return f"{shape[1]}x{shape[0]}"


def too_large(size: str) -> Refusal:
    return Refusal(
        f"is {size}, and the limit for one picture is {MAX_PIXELS // 10**6} megapixels. "
        "Shrink or crop the file with another program; --scale acts only after decoding."
    )


def check_size(columns: int, rows: int) -> None:
    if rows * columns > MAX_PIXELS:
        raise too_large(dimensions((rows, columns)))


def as_stored(picture: np.ndarray, orientation: int) -> np.ndarray:
    """The inverse of `upright`."""
    return upright(picture, {6: 8, 8: 6}.get(orientation, orientation))


def upright(picture: np.ndarray, orientation: object) -> np.ndarray:
    """Undo an EXIF orientation. Any value but 2 to 8 leaves the picture as it is."""
    if orientation in (5, 6, 7, 8):
        picture = picture.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        picture = picture[:, ::-1]
    return picture[::-1] if orientation in (3, 4, 7, 8) else picture
