"""PNG, where the libraries fall short: chunks of our own, and large photographs written quickly."""

import struct
import zlib

import numpy as np

# The signature and the header chunk, which any other chunk must follow.
HEADER_BYTES = 33
_FILTER_UP = 2


def chunk(name: bytes, data: bytes | bytearray) -> bytes:
    return b"".join(
        (struct.pack(">I", len(data)), name, data, struct.pack(">I", zlib.crc32(data, zlib.crc32(name))))
    )


def encode_rgb(picture: np.ndarray) -> bytes:
    """8-bit RGB through libdeflate, which takes under half of the time that libpng does."""
    from imagecodecs import deflate_encode

    rows = picture.reshape(len(picture), -1)
    filtered = np.empty((len(rows), 1 + rows.shape[1]), np.uint8)
    filtered[:, 0], filtered[0, 1:] = _FILTER_UP, rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    data = deflate_encode(filtered, level=1)  # type: ignore[arg-type]
    del filtered
    header = struct.pack(">IIBBBBB", picture.shape[1], len(picture), 8, 2, 0, 0, 0)
    return b"".join((b"\x89PNG\r\n\x1a\n", chunk(b"IHDR", header), chunk(b"IDAT", data), chunk(b"IEND", b"")))
