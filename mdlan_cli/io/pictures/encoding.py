"""Encoding a picture as the bytes of a file."""

import cv2
import numpy as np

from ...errors import MdlanError
from .png import encode_rgb

# From this size, a faster PNG encoder is worth its import.
LARGE_VALUES = 10_000_000


def lossless_suffix(dtype: np.dtype) -> str:
    """PNG cannot hold floats."""
    return ".tiff" if dtype.kind == "f" else ".png"


def encode(picture: np.ndarray, suffix: str, quality: int = 95) -> bytes:
    """The file's bytes. Booleans become 0 and 255; `quality` is for JPEG."""
    if picture.dtype == bool:
        picture = picture.view(np.uint8) * np.uint8(255)
    if (suffix, picture.dtype, picture.shape[2:]) == (".png", np.uint8, (3,)) and picture.size > LARGE_VALUES:
        return encode_rgb(picture)
    if picture.ndim == 3:
        picture = cv2.cvtColor(picture, cv2.COLOR_RGB2BGR)
    options = {".jpg": [cv2.IMWRITE_JPEG_QUALITY, quality], ".tiff": [cv2.IMWRITE_TIFF_COMPRESSION, 1]}
    done, data = cv2.imencode(suffix, picture, options.get(suffix, []))
    if not done:
        raise MdlanError(f"Could not encode a picture of shape {picture.shape} as {suffix}.")
    return data.tobytes()
