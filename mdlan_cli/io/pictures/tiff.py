"""The TIFFs that Pillow cuts to 8 bits, misreads or does not open: deep colour, floats, signed values."""

import io
import logging
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import cv2
import numpy as np
import tifffile
from tifffile import PHOTOMETRIC, PLANARCONFIG

from .pixels import Refusal, check_size, upright

_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)

# Our own message names the file and the damage.
logging.getLogger("tifffile").setLevel(logging.CRITICAL)


def decode_tiff(data: bytes, first: int = 0) -> Iterator[np.ndarray]:
    """The pages from `first` on, without thumbnails."""
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        count = len(file.pages)
        for index in range(first, count):
            page: Any = file.pages[index]
            if page.is_reduced and page.subifds and not index:
                raise Refusal("is a camera RAW file, which only `mdlan hdr` reads. Develop it first.")
            if index and (page.is_reduced or page.is_mask):
                continue
            check_size(page.imagewidth, page.imagelength)
            if _has_codec(page):
                # Past 4 GB, ImageJ describes only the first picture of a stack.
                stored = file.series[0] if count == 1 and file.is_imagej else page
                for samples in stored.asarray().reshape(-1, page.shaped[0], *page.shaped[2:]):
                    yield _picture(np.concatenate(samples, axis=2) if len(samples) > 1 else samples[0], page)
            else:
                yield _by_another_decoder(data, page, index)
        end = file.pages.next_page_offset
        if not count or (end and any(struct.unpack_from(file.tiff.offsetformat, data + bytes(8), end))):
            raise EOFError("it is cut short")


def _has_codec(page: Any) -> bool:
    """tifffile leaves LZW, JPEG and some rarer things to imagecodecs, which is too large to ask for."""
    plain = page.compression in (1, 8, 32773, 32946, 34925) and page.predictor in (1, 2)
    return plain and page.bitspersample in (8, 16, 32, 64) and page.photometric != PHOTOMETRIC.YCBCR


def _picture(samples: np.ndarray, page: Any) -> np.ndarray:
    """From (rows, columns, samples) as they are stored."""
    white = np.iinfo(samples.dtype).max if samples.dtype.kind in "ui" else 1
    channels = 1 if page.photometric in _GREY else 4 if page.photometric == PHOTOMETRIC.SEPARATED else 3
    if page.photometric == PHOTOMETRIC.MINISBLACK and samples.shape[2] >= 3:
        channels = 3  # how some writers label RGB
    if samples.dtype.kind == "c" or page.photometric not in (*_GREY, PHOTOMETRIC.RGB, PHOTOMETRIC.SEPARATED):
        raise Refusal("holds neither grey, RGB nor CMYK values. Save it as RGB.")
    picture = samples[..., :channels]
    if page.photometric in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED):
        picture = white - picture
    if channels == 4:
        light = picture[..., :3] * (picture[..., 3:].astype(np.float32) / white)
        picture = (np.rint(light) if white > 1 else light).astype(samples.dtype)
    return upright(picture[..., 0] if channels == 1 else picture, page.tags.valueof("Orientation"))


def _by_another_decoder(data: bytes, page: Any, index: int) -> np.ndarray:
    """Each is asked only for the layouts that it gets right; others they scramble without a word."""
    interleaved = page.planarconfig == PLANARCONFIG.CONTIG or page.samplesperpixel == 1
    if interleaved and (page.samplesperpixel, page.photometric) in ((1, 0), (1, 1), (3, 2), (4, 2)):
        flags = cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR
        _, found = cv2.imdecodemulti(np.frombuffer(data, np.uint8), flags, None, (index, index + 1))
        if found and found[0].dtype == page.dtype:
            picture = found[0] if found[0].ndim == 2 else found[0][..., 2::-1]
            inverted = page.photometric == PHOTOMETRIC.MINISWHITE and picture.dtype == np.uint16
            return 65535 - picture if inverted else picture
    elif page.dtype == np.uint16 and (samples := _by_ffmpeg(data, page)) is not None:
        return _picture(samples, page)
    raise ValueError("it is damaged, or needs saving without compression or with ZIP")


def _by_ffmpeg(data: bytes, page: Any) -> np.ndarray | None:
    """FFmpeg reads a file's first page, so it is handed a header that leads to this one."""
    import av

    known = page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB) and page.bitspersample == 16
    if not known or page.is_tiled or page.parent.is_bigtiff:
        return None
    led = data[:4] + struct.pack(page.parent.tiff.offsetformat, page.offset) + data[8:]
    with suppress(av.FFmpegError), av.open(io.BytesIO(led), "r") as container:
        for frame in container.decode(video=0):
            samples = frame.to_ndarray(format="rgba64le")
            return samples if page.photometric == PHOTOMETRIC.RGB else samples[..., ::3]
    return None
