"""Reading single picture files: upright, RGB or grey, at their full bit depth."""

import io
import re
from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

import cv2
import numpy as np
from PIL import Image, ImageSequence, UnidentifiedImageError
from PIL.ExifTags import Base

from ...errors import InputError
from .exr import EXR_START, decode_exr
from .heic import decode_heic, is_heic
from .pillow import open_with_pillow
from .pixels import MAX_PIXELS, Refusal, check_size, too_large, upright
from .rare import PLUGINS, decode_rare

PICTURE_SUFFIXES = frozenset(
    (".apng", ".avif", ".bmp", ".gif", ".hdr", ".heic", ".heif", ".hif", ".j2k", ".jfif", ".jp2", ".jpe",
     ".jpeg", ".jpg", ".mpo", ".pbm", ".pfm", ".pgm", ".png", ".pnm", ".ppm", ".tga", ".tif", ".tiff",
     ".webp")
)  # fmt: skip
# These count as a folder's pictures only if it has no others: they often lie beside them as results.
RARE_SUFFIXES = frozenset((".exr", *PLUGINS))
VIDEO_SUFFIXES = frozenset(
    (".3gp", ".asf", ".avi", ".dv", ".flv", ".h264", ".m2ts", ".m4v", ".mjpeg", ".mjpg", ".mkv", ".mov",
     ".mp4", ".mpeg", ".mpg", ".mts", ".mxf", ".ogv", ".ts", ".vob", ".webm", ".wmv", ".y4m")
)  # fmt: skip
_PAGED_SUFFIXES = (".apng", ".gif", ".tif", ".tiff", ".webp")
# In other formats the further pictures are previews or layers.
ANIMATIONS = ("AVIF", "GIF", "PNG", "WEBP")
# Pillow knows these by sight, but cannot decode them itself.
_NOT_PICTURES = ("BUFR", "EPS", "GRIB", "HDF5", "MPEG", "WMF")
_GREY_MODES = frozenset(("1", "L", "LA", "La"))
TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_PNM_HEADER = re.compile(rb"P[2356]%b\d+%b\d+%b(\d+)" % (_GAP, _GAP, _GAP))
# The formats that only OpenCV reads: Radiance, and PFM in colour.
_FLOAT_HEADERS = (
    re.compile(rb"#\?(?:RADIANCE|RGBE).*?\n[-+]Y (?P<rows>\d+) [-+]X (?P<columns>\d+)", re.DOTALL),
    re.compile(rb"PF\s+(?P<columns>\d+)\s+(?P<rows>\d+)"),
)
_HEADER_BYTES = 1 << 14


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def is_picture(path: Path) -> bool:
    """By name, or failing that by content."""
    suffix = path.suffix.lower()
    if suffix in PICTURE_SUFFIXES | RARE_SUFFIXES:
        return True
    try:
        # Motion JPEG starts as a picture does, and looking into a pipe would use it up.
        if suffix in (".mjpeg", ".mjpg") or not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(_HEADER_BYTES)
            if start.startswith((*TIFF_STARTS, EXR_START)) or is_heic(start) or _float_header(start):
                return True
            return open_with_pillow(file).format not in _NOT_PICTURES
    except Image.DecompressionBombError:
        return True
    except (OSError, ValueError):
        return False


def has_several_pages(path: Path) -> bool:
    try:
        return path.suffix.lower() in _PAGED_SUFFIXES and len(list(islice(read_pages(path), 2))) > 1
    except InputError:
        return False


def read_picture(path: Path) -> np.ndarray:
    """The file's first picture, as uint8, uint16 or float32, without alpha."""
    return next(read_pages(path))


def read_pages(path: Path, wanted: Collection[int] | None = None) -> Iterator[np.ndarray]:
    """The pages of a TIFF, the frames of an animation, or the one picture: all, or those `wanted`."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    try:
        with file:
            stream = file if file.seekable() else io.BytesIO(file.read())
            yield from map(_known_type, _pages(path, stream, wanted))
    except Refusal as refusal:
        raise InputError(f"{path} {refusal}") from refusal
    except Image.DecompressionBombError as error:
        # For GIF and a few other formats, Pillow applies its own limit whatever we do.
        if Image.MAX_IMAGE_PIXELS != MAX_PIXELS:
            raise InputError(f"{path} is too large for PIL.Image.MAX_IMAGE_PIXELS. Raise that.") from error
        raise InputError(f"{path} {too_large('too large')}") from error
    except MemoryError:
        raise
    # Damage sends the decoders down paths that raise errors of any kind.
    except Exception as error:
        told = isinstance(error, OSError | ValueError | EOFError | SyntaxError)
        cause = " ".join(str(error).split()).rstrip(".") if told else ""
        raise InputError(
            f"Cannot read {path} as a picture: {cause or 'it is damaged'}. Replace or remove the file."
        ) from error


def _pages(path: Path, file: IO[bytes], wanted: Collection[int] | None) -> Iterator[np.ndarray]:
    is_tiff = file.read(4) in TIFF_STARTS
    file.seek(0)
    if is_tiff:
        from .tiff import tiff_pages

        pages = tiff_pages(file)
    else:
        pages = (partial(np.asarray, pixels) for pixels in _decode(path, file.read()))
    # A set of pages is no reason to overlook that the file is cut short after them.
    numbered = islice(enumerate(pages), wanted.stop if isinstance(wanted, range) else None)
    return (decode() for number, decode in numbered if wanted is None or number in wanted)


def _decode(path: Path, data: bytes) -> Iterator[np.ndarray]:
    """Pillow notices damage and knows palettes, but cuts deep colour to 8 bits; OpenCV keeps the depth."""
    if not data:
        raise ValueError("the file is empty")
    if data.startswith(EXR_START):
        yield decode_exr(data)
    elif is_heic(data):
        yield decode_heic(data)
    elif header := _float_header(data):
        check_size(int(header["columns"]), int(header["rows"]))
        yield from _by_opencv(data)
    elif (image := _opened(data)) is None:
        if path.suffix.lower() in VIDEO_SUFFIXES:
            raise Refusal("is a video, among pictures or where a picture is needed. Leave it out.")
        if path.suffix.lower() not in PLUGINS:
            raise ValueError("it is damaged, or in no format that mdlan knows")
        yield from decode_rare(path)
    elif _is_deep(image, data):
        yield from _decode_deep(image, data)
    elif image.format in ANIMATIONS and getattr(image, "is_animated", False):
        yield from _decode_animation(image, data)
    else:
        yield _by_pillow(image, grey_palette=True)


def _opened(data: bytes) -> Image.Image | None:
    try:
        image = open_with_pillow(io.BytesIO(data))
    except UnidentifiedImageError:
        return None
    return None if image.format in _NOT_PICTURES else image


def _float_header(data: bytes) -> re.Match[bytes] | None:
    return next(filter(None, (header.match(data, 0, _HEADER_BYTES) for header in _FLOAT_HEADERS)), None)


def _by_pillow(page: Image.Image, grey_palette: bool = False) -> np.ndarray:
    """With `grey_palette`, a palette without colour gives a grey picture."""
    check_size(*page.size)
    page.load()
    try:
        orientation = page.getexif().get(Base.Orientation)
    except Exception:
        orientation = None  # damaged EXIF is no reason to refuse a good picture
    palette = page.getpalette() if grey_palette and page.mode in ("P", "PA") else None
    grey = page.mode in _GREY_MODES or (palette and palette[::3] == palette[1::3] == palette[2::3])
    mode = page.mode if page.mode.startswith(("I", "F")) else "L" if grey else "RGB"
    # Alpha is dropped, and Pillow would warn that a palette's is.
    if page.mode == "P" and isinstance(page.info.get("transparency"), bytes):
        page = page.convert("RGBA")
    return upright(np.asarray(page if page.mode == mode else page.convert(mode)), orientation)


def _decode_animation(image: Any, data: bytes) -> Iterator[np.ndarray]:
    poster = int(image.info.get("default_image", False))
    for frame in islice(ImageSequence.Iterator(image), poster, None):
        yield _by_pillow(frame)
        # Pillow clears an opaque GIF to whatever colour stands for transparent, not to its background.
        if (image.format, image.mode) == ("GIF", "RGB") and image.disposal_method == 2 and data[10] & 0x80:
            background = 13 + 3 * data[11]
            image.paste(tuple(data[background : background + 3]), image.dispose_extent)
            image.dispose = None


def _is_deep(image: Image.Image, data: bytes) -> bool:
    if image.format == "PNG":
        return data[24] == 16 and not image.mode.startswith("I")
    if image.format == "JPEG2000":
        return image.mode.startswith("RGB") and data[data.index(b"\xff\x4f\xff\x51") + 42] & 0x7F > 7
    return _pnm_white(data) > 255


def _pnm_white(data: bytes) -> int:
    header = _PNM_HEADER.match(data)
    return int(header[1]) if header else 0


def _decode_deep(image: Image.Image, data: bytes) -> Iterator[np.ndarray]:
    check_size(*image.size)
    image.verify()
    white = _pnm_white(data)
    for picture in _by_opencv(data):
        if 0 < white < 65535:
            yield np.rint(np.minimum(picture, white) * (65535 / white)).astype(np.uint16)
        else:
            grey_with_alpha = image.format == "PNG" and data[25] == 4 and picture.ndim == 3
            yield picture[..., 0] if grey_with_alpha else picture


def _by_opencv(data: bytes) -> Iterator[np.ndarray]:
    _, pictures = cv2.imdecodemulti(np.frombuffer(data, np.uint8), cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR)
    if not pictures:
        raise ValueError("it is damaged")
    for picture in pictures:
        yield picture if picture.ndim == 2 else picture[..., 2::-1]


def _known_type(picture: np.ndarray) -> np.ndarray:
    """By the stored type and never by the values, so that the frames of a clip agree."""
    if picture.dtype.kind == "u" and picture.itemsize <= 2:
        return np.ascontiguousarray(picture, np.uint8 if picture.itemsize == 1 else np.uint16)
    with np.errstate(over="ignore", invalid="ignore"):
        picture = np.ascontiguousarray(picture, np.float32)
    if not np.isfinite(picture).all():
        raise Refusal("holds an infinite or NaN value. Replace it with a number.")
    return picture
