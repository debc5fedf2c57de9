"""Stacks whose pages tifffile does not read as it does others."""

import struct

import imagecodecs
import numpy as np
import pytest

from mdlan_cli import InputError
from mdlan_cli.io.pictures.decoding import read_pages

STACK = np.random.default_rng(0).integers(0, 4096, (9, 10, 12), np.uint16)


def tiff(pages):
    """Each page is (tags, block, pixels). A tag is (number, type, count, value), and None means the block."""
    data = b"II*\0\x08\0\0\0"
    for index, (tags, block, pixels) in enumerate(pages):
        start = len(data) + 2 + 12 * (len(tags) + 1) + 4
        tags = sorted([*tags, (273, 4, 1, start + len(block))])
        data += struct.pack("<H", len(tags))
        data += b"".join(struct.pack("<HHII", *tag[:3], start if tag[3] is None else tag[3]) for tag in tags)
        pixels += bytes(len(pixels) % 2)
        data += struct.pack("<I", (start + len(block + pixels)) * (index < len(pages) - 1)) + block + pixels
    return data


def usual_tags(picture, compression=1):
    values = {256: picture.shape[1], 257: len(picture), 258: 16, 259: compression, 262: 1, 277: 1}
    return [(tag, 4, 1, value) for tag, value in (values | {278: len(picture), 279: picture.nbytes}).items()]


def test_scanimage_gives_every_page_and_a_cut_is_noticed(tmp_path):
    text = b"state.configPath=''".ljust(32, b"\0")
    data = tiff([([*usual_tags(page), (270, 2, len(text), None)], text, page.tobytes()) for page in STACK])
    (path := tmp_path / "a.tif").write_bytes(data)
    assert np.array_equal(list(read_pages(path)), STACK)
    path.write_bytes(data[:-500])
    with pytest.raises(InputError, match="cut short"):
        list(read_pages(path))


def test_compressed_lsm_gives_its_pages_without_their_thumbnails(tmp_path):
    header = struct.pack("<II5i", 0x0400494C, 512, 12, 10, 1, 1, len(STACK)).ljust(512, b"\0")
    pages = []
    for page in STACK:
        tags = [*usual_tags(page, 5), (254, 4, 1, 0), *[(34412, 1, len(header), None)] * (not pages)]
        pages.append((tags, header * (not pages), imagecodecs.lzw_encode(page.tobytes())))
        pages.append(([*usual_tags(page[:2]), (254, 4, 1, 1)], b"", page[:2].tobytes()))
    (path := tmp_path / "a.lsm").write_bytes(tiff(pages))
    assert np.array_equal(list(read_pages(path)), STACK)
