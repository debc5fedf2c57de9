"""Writing the photograph, with the credit, the colour profile and the projection of the frames."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD, Base

from .encoding import encode
from .png import HEADER_BYTES, chunk

JPEG_QUALITY = 98


@dataclass(frozen=True)
class Metadata:
    """Each as the bytes that a JPEG would hold, or empty."""

    exif: bytes = b""
    profile: bytes = b""
    xmp: bytes = b""


def write_photograph(path: Path, picture: np.ndarray, metadata: Metadata) -> None:
    """By the suffix: a JPEG of 8 bits, or a PNG or TIFF of 16."""
    {".jpg": _write_jpeg, ".png": _write_png, ".tiff": _write_tiff}[path.suffix](path, picture, metadata)


def _write_jpeg(path: Path, picture: np.ndarray, metadata: Metadata) -> None:
    Image.fromarray(picture).save(
        path,
        "JPEG",
        quality=JPEG_QUALITY,
        subsampling=0,
        exif=metadata.exif,
        icc_profile=metadata.profile,
        xmp=metadata.xmp,
    )


def _write_png(path: Path, picture: np.ndarray, metadata: Metadata) -> None:
    """Pillow cannot write 16-bit colour, nor OpenCV all of these chunks."""
    chunks = (
        metadata.profile and chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.profile)),
        metadata.exif and chunk(b"eXIf", metadata.exif.removeprefix(b"Exif\0\0")),
        metadata.xmp and chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + metadata.xmp),
    )
    data = memoryview(encode(picture, ".png"))
    with path.open("wb") as file:
        file.writelines([data[:HEADER_BYTES], *chunks, data[HEADER_BYTES:]])


def _write_tiff(path: Path, picture: np.ndarray, metadata: Metadata) -> None:
    import tifffile

    exif = Image.Exif()
    exif.load(metadata.exif)
    # tifffile writes no EXIF directory. TIFF/EP allows these tags in the main one.
    values = {**exif, **exif.get_ifd(IFD.Exif)}
    texts = {tag: text for tag, text in values.items() if isinstance(text, str)}
    tags: list[tuple] = [(tag, "s", 0, text.encode("latin-1"), True) for tag, text in texts.items()]
    if length := values.get(Base.FocalLength):
        tags.append((Base.FocalLength, "2I", 1, (length.numerator, length.denominator), True))
    if metadata.xmp:
        tags.append((Base.XMLPacket, "B", len(metadata.xmp), metadata.xmp, True))
    tifffile.imwrite(
        path,
        picture,
        photometric="rgb" if picture.ndim == 3 else "minisblack",
        iccprofile=metadata.profile or None,
        extratags=tags,
        metadata=None,
        software="mdlan",
    )
