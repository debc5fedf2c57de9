"""HEIC pictures, through the optional `pillow-heif`."""

from typing import Any

import numpy as np

from .pixels import Refusal, check_size

_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")


def is_heic(start: bytes) -> bool:
    """AVIF shares the general brands, and lists its own after them."""
    brands = start[8 : min(int.from_bytes(start[:4]), 64)]
    return start[4:8] == b"ftyp" and brands[:4] in _BRANDS and b"avif" not in brands and b"avis" not in brands


def decode_heic(data: bytes) -> np.ndarray:
    """The primary picture, which libheif turns upright. 10 and 12 bits become 16."""
    file = _open(data)
    check_size(*file.size)
    picture = np.array(file)
    if picture.ndim == 2:
        return picture
    return picture[..., 0] if picture.shape[2] < 3 else picture[..., :3]


def heic_metadata(data: bytes) -> dict[str, Any]:
    """Under Pillow's keys: `exif` and `icc_profile`."""
    return _open(data).info


def _open(data: bytes) -> Any:
    try:
        import pillow_heif
    except ImportError as error:
        raise Refusal(
            'is a HEIC picture, which needs the "heic" extra. In mdlan\'s folder, run: pip install ".[heic]"'
        ) from error
    return pillow_heif.open_heif(data, convert_hdr_to_8bit=False)
