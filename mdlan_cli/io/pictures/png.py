"""PNG, where the libraries fall short: chunks of our own, and pictures written several times faster."""

import struct

import numpy as np
from isal import isal_zlib

# The signature and the header chunk, which any other chunk must follow.
HEADER_BYTES = 33
_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_GREY, _RGB = 0, 2
_FILTER_NONE, _FILTER_UP = 0, 2
# ISA-L's level 3 is slower and no smaller.
_LEVEL = 2


def chunk(name: bytes, data: bytes | bytearray) -> bytes:
    checksum = isal_zlib.crc32(data, isal_zlib.crc32(name))
    return b"".join((struct.pack(">I", len(data)), name, data, struct.pack(">I", checksum)))


def encode_png(picture: np.ndarray) -> bytes:
    """Grey or RGB, of 8 or 16 bits. Booleans become 8 bits, 0 and 255."""
    rows = np.ascontiguousarray(picture, picture.dtype.newbyteorder(">"))
    rows = rows.reshape(len(picture), -1).view(np.uint8)
    lines = np.empty((len(rows), 1 + rows.shape[1]), np.uint8)
    if picture.dtype == bool:
        # Runs compress better than their differences do. In 8 bits, -1 is 255.
        lines[:, 0] = _FILTER_NONE
        np.negative(rows, out=lines[:, 1:])
    else:
        lines[:, 0], lines[0, 1:] = _FILTER_UP, rows[0]
        np.subtract(rows[1:], rows[:-1], out=lines[1:, 1:])
    data = isal_zlib.compress(lines.data, _LEVEL)
    del lines
    colours = _RGB if picture.shape[2:] == (3,) else _GREY
    header = struct.pack(">IIBBBBB", picture.shape[1], len(picture), 8 * picture.itemsize, colours, 0, 0, 0)
    return b"".join((_SIGNATURE, chunk(b"IHDR", header), chunk(b"IDAT", data), chunk(b"IEND", b"")))
