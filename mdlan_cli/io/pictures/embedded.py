"""Finding the EXIF tags, the colour profile and the XMP in a picture file of any format.

Damaged metadata is no reason to refuse a good picture, so it counts as absent.
"""

import io
import re
import struct
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from PIL import Image
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import IFDRational

from .exr import EXR_START, exr_tags
from .heic import heic_metadata, is_heic
from .pillow import open_with_pillow

Tags = dict[int, Any]

# What stands before a TIFF structure with EXIF in Canon's CR3, in Fujifilm's RAF and in JPEG 2000.
_EXIF_MARK = re.compile(rb"(?:CMT[12]|Exif\0\0|JpgTiffExif->JP2)(?=II\*\0|MM\0\*)")
# JPEG 2000's colour box, where it holds a profile.
_PROFILE_BOX = re.compile(rb"(.{4})colr[\2\3]..", re.DOTALL)
_SEARCHED_BYTES = 1 << 18


def tags_of(path: Path) -> Tags:
    """Those of the main and the EXIF directory. `IFD.Interop` has the tags of that directory."""
    with suppress(Exception), path.open("rb") as file:
        start = file.read(_SEARCHED_BYTES)
        if _is_tiff_structure(start):
            return _tiff_tags(file)
        if start.startswith(EXR_START):
            return exr_tags(start + file.read())
        if is_heic(start):
            (exif := Image.Exif()).load(heic_metadata(start + file.read()).get("exif") or b"")
            return _merged(exif)
        with suppress(OSError):
            if (image := open_with_pillow(file)).format != "JPEG2000":
                return _merged(image.getexif())
        found = (_tiff_tags(io.BytesIO(start[mark.end() :])) for mark in _EXIF_MARK.finditer(start))
        return {tag: value for tags in found for tag, value in tags.items()}
    return {}


def profile_of(path: Path) -> bytes:
    return _block(path, "icc_profile", Base.InterColorProfile)


def xmp_of(path: Path) -> bytes:
    return _block(path, "xmp", Base.XMLPacket)


def _block(path: Path, key: str, tiff_tag: int) -> bytes:
    """`key` is Pillow's name for it."""
    block = None
    with suppress(Exception), path.open("rb") as file:
        start = file.read(_SEARCHED_BYTES)
        if _is_tiff_structure(start):
            block = _tiff_tags(file).get(tiff_tag)
        elif is_heic(start):
            block = heic_metadata(start + file.read()).get(key)
        elif (image := open_with_pillow(file)).format != "JPEG2000":
            block = image.info.get(key)
        elif key == "icc_profile" and (box := _PROFILE_BOX.search(start)):
            block = start[box.end() : box.start() + int.from_bytes(box[1])]
    block = block[0] if isinstance(block, tuple) and block else block
    return block if isinstance(block, bytes) else b""


def _is_tiff_structure(start: bytes) -> bool:
    """TIFF, BigTIFF and most RAW formats, some of which have a magic number of their own."""
    return start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"IIRO", b"IIRS", b"MMOR", b"IIU\0")


def _tiff_tags(file: IO[bytes]) -> Tags:
    """Read without the pixels, of which Pillow knows only some kinds: not floats in colour, for one."""
    file.seek(0)
    header, exif = file.read(16), Image.Exif()
    if header.startswith(b"MM\0+"):
        return _big_endian_bigtiff_tags(file)
    exif.endian, exif.bigtiff = "<" if header[:2] == b"II" else ">", b"+" in header[2:4]
    (first,) = struct.unpack_from(exif.endian + ("8xQ" if exif.bigtiff else "4xI"), header)
    exif.load_from_fp(file, first)
    return _merged(exif)


def _big_endian_bigtiff_tags(file: IO[bytes]) -> Tags:
    """Pillow misreads this header. tifffile gives a fraction as a pair, and the EXIF directory by name."""
    from .tiff import open_tiff

    with open_tiff(file) as tiff:
        tags = {tag.code: tag.value for tag in tiff.pages.first.tags}
    tags |= {Base[name]: value for name, value in tags.pop(IFD.Exif, {}).items() if name in Base.__members__}
    pairs = {tag: value for tag, value in tags.items() if isinstance(value, tuple) and len(value) == 2}
    return tags | {tag: IFDRational(*pair) for tag, pair in pairs.items()}


def _merged(exif: Image.Exif) -> Tags:
    tags = {**exif, **exif.get_ifd(IFD.Exif)}
    if tags.pop(IFD.Interop, None):
        with suppress(Exception):
            tags[IFD.Interop] = exif.get_ifd(IFD.Interop)
    return tags
