"""Reading and encoding single picture files: upright, RGB or grey, at their full bit depth."""

import io
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageOps, ImageSequence, UnidentifiedImageError

from ..errors import InputError, MdlanError

PICTURE_SUFFIXES = frozenset(
    (".apng", ".avif", ".bmp", ".gif", ".hdr", ".j2k", ".jfif", ".jp2", ".jpe", ".jpeg", ".jpg", ".mpo",
     ".pbm", ".pfm", ".pgm", ".png", ".pnm", ".ppm", ".tga", ".tif", ".tiff", ".webp")
)  # fmt: skip
_GREY_MODES = frozenset(("1", "L", "LA", "La"))
_SUBFILE_TYPE, _BITS_PER_SAMPLE, _SAMPLES_PER_PIXEL, _PLANAR = 254, 258, 277, 284

# Our own message names the file; the libraries' would only repeat it.
cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
warnings.filterwarnings("ignore", module=r"PIL\.")
# Panoramas and medium-format pictures are larger than Pillow expects.
Image.MAX_IMAGE_PIXELS = 1 << 30


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def is_picture(path: Path) -> bool:
    """By name, or failing that by content."""
    if path.suffix.lower() in PICTURE_SUFFIXES:
        return True
    try:
        with Image.open(path) as image:
            return image.format != "MPEG"
    except OSError:
        return False


def has_several_pages(path: Path) -> bool:
    try:
        return (
            path.suffix.lower() in (".gif", ".tif", ".tiff", ".apng")
            and len(list(islice(read_pages(path), 2))) > 1
        )
    except InputError:
        return False


def dimensions(shape: tuple[int, ...]) -> str:
    return f"{shape[1]}x{shape[0]}"


def read_picture(path: Path) -> np.ndarray:
    """The file's first picture, as uint8, uint16 or float32, without alpha."""
    return next(read_pages(path))


def read_pages(path: Path) -> Iterator[np.ndarray]:
    """Every page of a TIFF or frame of an animation; for other files, the one picture."""
    data = read_bytes(path)
    try:
        for page in _decode(data):
            if page.dtype.kind == "f" and not np.isfinite(page).all():
                raise InputError(f"{path} holds an infinite or NaN value. Replace it with a number.")
            yield page
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, EOFError, cv2.error, Image.DecompressionBombError) as error:
        raise InputError(f"Cannot read {path} as a picture: {error}. Replace or remove the file.") from error


def _decode(data: bytes) -> Iterator[np.ndarray]:
    """Pillow notices damage and knows palettes, but cuts deep colour to 8 bits; OpenCV keeps the depth."""
    try:
        image = Image.open(io.BytesIO(data))
    except UnidentifiedImageError:
        yield from _decode_deep(data)
        return
    # The further pictures in a camera's JPEG are previews.
    pages = [image] if image.format == "MPO" else ImageSequence.Iterator(image)
    for index, page in enumerate(pages):
        if index and getattr(page, "tag_v2", {}).get(_SUBFILE_TYPE, 0) & 1:
            continue  # a thumbnail
        if page.mode.startswith(("I", "F")):
            yield _known_type(np.asarray(ImageOps.exif_transpose(page)))
        elif _is_deep_colour(page, data):
            page.load()
            yield from _decode_deep(data, index)
        else:
            yield np.asarray(
                ImageOps.exif_transpose(page).convert("L" if page.mode in _GREY_MODES else "RGB")
            )


def _is_deep_colour(page: Image.Image, data: bytes) -> bool:
    if page.format == "PNG":
        return data[24] == 16
    if page.format == "TIFF":
        return int(np.max(getattr(page, "tag_v2", {}).get(_BITS_PER_SAMPLE, 1))) > 8
    return page.format == "PPM" and page.mode == "RGB"


def _decode_deep(data: bytes, page: int | None = None) -> Iterator[np.ndarray]:
    if not data:
        raise ValueError("the file is empty")
    if _is_planar_tiff(data):
        yield _decode_planar(data)
        return
    flags, buffer = cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR, np.frombuffer(data, np.uint8)
    _, pictures = (
        cv2.imdecodemulti(buffer, flags)
        if page is None
        else cv2.imdecodemulti(buffer, flags, None, (page, page + 1))
    )
    if not pictures:
        raise ValueError("it is damaged, or in no format that mdlan knows")
    for picture in pictures:
        yield _known_type(picture if picture.ndim == 2 else picture[..., 2::-1])


def _is_planar_tiff(data: bytes) -> bool:
    if not data.startswith((b"II*\0", b"MM\0*")):
        return False
    tags = Image.Exif()
    tags.load(data)
    return tags.get(_PLANAR) == 2 and tags.get(_SAMPLES_PER_PIXEL, 1) > 1


def _decode_planar(data: bytes) -> np.ndarray:
    """OpenCV silently scrambles a deep TIFF that is stored one channel after another; FFmpeg does not."""
    import av

    try:
        with Image.open(io.BytesIO(data)) as image, av.open(io.BytesIO(data), "r") as container:
            if getattr(image, "n_frames", 1) == 1:
                return next(container.decode(video=0)).to_ndarray(format="rgb48le")
    except (av.FFmpegError, UnidentifiedImageError):
        pass
    raise ValueError("its channels are stored apart; save it with interleaved channels")


def _known_type(picture: np.ndarray) -> np.ndarray:
    if picture.dtype == np.uint8:
        return np.ascontiguousarray(picture)
    fits = picture.dtype.kind in "ui" and picture.min() >= 0 and picture.max() <= 65535
    return np.ascontiguousarray(picture, np.uint16 if fits else np.float32)


def lossless_suffix(dtype: np.dtype) -> str:
    """PNG cannot hold floats."""
    return ".tiff" if dtype.kind == "f" else ".png"


def encode(picture: np.ndarray, suffix: str, quality: int = 95) -> bytes:
    """The file's bytes. Booleans become 0 and 255; `quality` is for JPEG."""
    if picture.dtype == bool:
        picture = picture.view(np.uint8) * np.uint8(255)
    if picture.ndim == 3:
        picture = cv2.cvtColor(picture, cv2.COLOR_RGB2BGR)
    options = {".jpg": [cv2.IMWRITE_JPEG_QUALITY, quality], ".tiff": [cv2.IMWRITE_TIFF_COMPRESSION, 1]}
    done, data = cv2.imencode(suffix, picture, options.get(suffix, []))
    if not done:
        raise MdlanError(f"Could not encode a picture of shape {picture.shape} as {suffix}.")
    return data.tobytes()
