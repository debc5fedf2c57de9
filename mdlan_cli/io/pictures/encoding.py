"""Encoding a picture as the bytes of a file."""

import cv2
import numpy as np

from ...errors import MdlanError
from .png import encode_png


def lossless_suffix(dtype: np.dtype) -> str:
    """PNG cannot hold floats."""
    return ".tiff" if dtype.kind == "f" else ".png"


def encode(picture: np.ndarray, suffix: str, quality: int = 95) -> bytes:
    """The file's bytes. Only PNG takes booleans, and only JPEG a `quality`."""
    if suffix == ".png":
        return encode_png(picture)
    if picture.ndim == 3:
        picture = cv2.cvtColor(picture, cv2.COLOR_RGB2BGR)
    options = {".jpg": [cv2.IMWRITE_JPEG_QUALITY, quality], ".tiff": [cv2.IMWRITE_TIFF_COMPRESSION, 1]}
    done, data = cv2.imencode(suffix, picture, options.get(suffix, []))
    if not done:
        raise MdlanError(f"Could not encode a picture of shape {picture.shape} as {suffix}.")
    return data.tobytes()
