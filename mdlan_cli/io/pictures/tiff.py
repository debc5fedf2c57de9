"""The pages of a TIFF, at their full depth. Each is read from the file only when it is asked for."""

import os
import struct
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from .pillow import open_with_pillow
from .pixels import Refusal, check_size, upright

_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_DIRECT = (*_GREY, PHOTOMETRIC.RGB, PHOTOMETRIC.SEPARATED, PHOTOMETRIC.PALETTE)
_RAW = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)


def open_tiff(stream: IO[bytes]) -> Any:
    # tifffile computes where a ScanImage file's pages lie, and misses the last. That is needed only past
    # 2 GB, where the file's own offsets overflow.
    flags: dict[str, Any] = {"is_scanimage": False} if stream.seek(0, os.SEEK_END) < 2**31 else {}
    stream.seek(0)
    # Each file of an OME set names all the others, and opening them every time would take quadratic time.
    return tifffile.TiffFile(stream, _multifile=False, **flags)


def tiff_shape(stream: IO[bytes]) -> tuple[int, int, int]:
    with open_tiff(stream) as file:
        page = file.pages.first
        return (
            page.imagelength,
            page.imagewidth,
            1 if page.photometric in _GREY and page.samplesperpixel < 3 else 3,
        )


def tiff_pages(stream: IO[bytes]) -> Iterator[Callable[[], np.ndarray]]:
    """For each page but the thumbnails, a function that decodes it. Call it before taking the next."""
    with open_tiff(stream) as file:
        count = stored = len(file.pages)
        for index in range(stored):
            # In LSM and ScanImage files, most pages have only pixels, and share their key frame's tags.
            page = (stored_page := file.pages[index]).keyframe
            if page.photometric in _RAW or (page.is_reduced and page.subifds and not index):
                raise Refusal("is a camera RAW file, which only `mdlan hdr` reads. Develop it first.")
            if index and (page.is_reduced or page.is_mask):
                continue
            check_size(page.imagewidth, page.imagelength)
            # Past 4 GB, ImageJ describes only the first picture, and the others follow it.
            if stored == 1 and (file.is_imagej or file.is_shaped or file.is_stk) and page.is_final:
                count = file.series[0].size // page.size
                yield from (partial(_following, page, number) for number in range(count))
            elif _needs_converting(page):
                yield partial(_by_pillow, stream, page, index)
            else:
                yield from _pictures_of(stored_page)
        stated = (file.imagej_metadata or {}).get("images", 0) if stored == 1 else 0
        if not count or count < stated or _leads_on(file):
            raise EOFError("it is cut short")


def _leads_on(file: Any) -> bool:
    """Whether the last page points to one that is not there."""
    if file.pages[-1].is_virtual or not (end := file.pages.next_page_offset):
        return False
    file.filehandle.seek(end)
    return any(struct.unpack_from(file.tiff.offsetformat, file.filehandle.read(8) + bytes(8)))


def _following(page: Any, number: int) -> np.ndarray:
    file = page.parent
    file.filehandle.seek(page.dataoffsets[0] + number * page.nbytes)
    values = file.filehandle.read_array(file.byteorder + page.dtype.char, page.size)
    return _picture(values.reshape(page.shaped)[:, 0], page)


def _pictures_of(page: Any) -> Iterator[Callable[[], np.ndarray]]:
    """One, unless the page is a volume."""

    def decoded(depth: int) -> np.ndarray:
        # tifffile takes what is missing of a JPEG strip for grey.
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
        if max(ends) > page.parent.filehandle.size:
            raise EOFError("it is cut short")
        return _picture(page.asarray(maxworkers=1).reshape(page.shaped)[:, depth], page.keyframe)

    return (partial(decoded, depth) for depth in range(page.keyframe.imagedepth))


def _needs_converting(page: Any) -> bool:
    """Faxes, scans and the colour spaces of print, all of 8 bits or fewer. tifffile leaves them as stored."""
    jpeg = page.compression == COMPRESSION.JPEG and page.photometric == PHOTOMETRIC.YCBCR
    bits = np.max(page.bitspersample)
    return bool(bits < 8 or (bits == 8 and page.photometric not in _DIRECT and not jpeg))


def _by_pillow(stream: IO[bytes], page: Any, index: int) -> np.ndarray:
    image = open_with_pillow(stream)
    image.seek(index)
    palette = page.colormap if page.photometric == PHOTOMETRIC.PALETTE else None
    grey = page.photometric in _GREY or (palette is not None and (palette == palette[0]).all())
    return np.asarray(image.convert("L" if grey else "RGB"))


def _picture(planes: np.ndarray, page: Any) -> np.ndarray:
    """From (separate samples, rows, columns, interleaved samples) as they are stored."""
    samples = np.concatenate(planes, axis=2) if len(planes) > 1 else planes[0]
    return upright(_colours(samples, page), page.tags.valueof("Orientation"))


def _colours(samples: np.ndarray, page: Any) -> np.ndarray:
    kind = page.photometric
    if samples.dtype.kind == "c" or not (kind in _DIRECT or page.compression == COMPRESSION.JPEG):
        raise Refusal("holds neither grey, RGB nor CMYK values. Save it as RGB.")
    if kind == PHOTOMETRIC.PALETTE:
        palette = (page.colormap.T >> 8 if page.colormap.max() > 255 else page.colormap.T).astype(np.uint8)
        return (palette[:, 0] if (palette == palette[:, :1]).all() else palette)[samples[..., 0]]
    # Some writers label RGB as grey with two more samples.
    grey = kind == PHOTOMETRIC.MINISWHITE or (kind in _GREY and samples.shape[2] < 3)
    white = {"u": 2**page.bitspersample - 1, "i": 2 ** (page.bitspersample - 1) - 1}.get(
        samples.dtype.kind, 1
    )
    if kind in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED):
        samples = white - samples
    if kind == PHOTOMETRIC.SEPARATED:
        light = samples[..., :3] * (samples[..., 3:4].astype(np.float32) / white)
        return (np.rint(light) if white > 1 else light).astype(samples.dtype)
    return samples[..., 0] if grey else samples[..., :3]
