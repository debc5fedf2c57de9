"""The same picture, however it was saved."""

import io
import struct
import sys
import zlib

import av
import cv2
import imageio.v3
import numpy as np
import OpenEXR
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageOps
from scenes import texture

from mdlan_cli import InputError
from mdlan_cli.io.pictures.decoding import is_picture, read_pages, read_picture

DEEP = np.random.default_rng(0).integers(0, 65536, (40, 48, 3), np.uint16)
GREY, RGB, FLOAT = DEEP[..., 0], (DEEP >> 8).astype(np.uint8), (DEEP / 65535).astype(np.float32)
SMOOTH = np.rint(texture(64, 96) * 255).astype(np.uint8)
LZW = (cv2.IMWRITE_TIFF_COMPRESSION, 5)


def tiff(array, photometric="minisblack", **options):
    tifffile.imwrite(file := io.BytesIO(), array, photometric=photometric, **options)
    return file.getvalue()


def planar(array, **options):
    return tiff(np.moveaxis(array, -1, -3), "rgb", planarconfig="separate", **options)


def pillow(array, format, mode=None, **options):
    Image.fromarray(array).convert(mode).save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def opencv(array, suffix, *options):
    return cv2.imencode(suffix, array[..., ::-1] if array.ndim == 3 else array, options)[1].tobytes()


def heic(array, mode="RGB", **options):
    picture = pillow_heif.from_bytes(mode, array.shape[1::-1], array.tobytes())
    picture.save(file := io.BytesIO(), quality=-1, chroma=444, matrix_coefficients=0, **options)
    return file.getvalue()


def png(columns, rows, bits, colour_type, lines=b""):
    header = struct.pack(">IIBB3x", columns, rows, bits, colour_type)
    chunks = (b"IHDR" + header, b"IDAT" + zlib.compress(lines), b"IEND")
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def grey_and_alpha_png():
    return png(48, 40, 16, 4, b"".join(b"\0" + row.astype(">u2").tobytes() for row in DEEP[..., :2]))


def grey_and_alpha_lzw():
    codec = av.CodecContext.create("tiff", "w")
    codec.width, codec.height, codec.pix_fmt, codec.options = 48, 40, "ya16le", {"compression_algo": "lzw"}
    frame = av.VideoFrame(48, 40, "ya16le")
    frame.planes[0].update(DEEP[..., :2].tobytes())
    return bytes(codec.encode(frame)[0])


def exr(**channels):
    channels = {name: np.ascontiguousarray(pixels) for name, pixels in channels.items()}
    OpenEXR.File({"type": OpenEXR.scanlineimage}, channels).write(file := io.BytesIO())
    return file.getvalue()


def turned(orientation):
    exif = Image.Exif()
    exif[274] = orientation
    return exif


def saved(folder, data, name="picture.jpg"):
    (folder / name).write_bytes(data)
    return folder / name


SAVED = {
    "grey palette": (lambda: pillow(RGB[..., 0], "PNG", "P"), RGB[..., 0]),
    "grey and alpha": (lambda: pillow(RGB[..., 0], "PNG", "LA"), RGB[..., 0]),
    "CMYK": (lambda: pillow(RGB, "TIFF", "CMYK"), RGB),
    "damaged EXIF": (lambda: pillow(RGB, "PNG", exif=b"Exif\0\0nonsense"), RGB),
    "16-bit PNG": (lambda: opencv(DEEP, ".png"), DEEP),
    "16-bit PNG, grey": (lambda: opencv(GREY, ".png"), GREY),
    "16-bit PNG, grey and alpha": (grey_and_alpha_png, GREY),
    "16-bit JPEG 2000": (lambda: opencv(DEEP, ".jp2", cv2.IMWRITE_JPEG2000_COMPRESSION_X1000, 1000), DEEP),
    "16-bit PGM": (lambda: opencv(GREY, ".pgm"), GREY),
    "PPM with its own white": (
        lambda: b"P6 # note\n48 40\n13107\n" + (DEEP // 5).astype(">u2").tobytes(),
        DEEP // 5 * 5,
    ),
    "PGM as text": (lambda: b"P2 2 1 13107 7 13107\n", np.array([[35, 65535]], np.uint16)),
    "16-bit LZW": (lambda: opencv(DEEP, ".tif", *LZW), DEEP),
    "16-bit LZW, grey and alpha": (grey_and_alpha_lzw, GREY),
    "16-bit CMYK": (lambda: tiff(np.dstack([~DEEP, 0 * GREY]), "separated"), DEEP),
    "16-bit black ink": (lambda: tiff(np.dstack([0 * DEEP, ~GREY]), "separated"), np.dstack([GREY] * 3)),
    "16-bit, white is zero": (lambda: tiff(~GREY, "miniswhite"), GREY),
    "16-bit, grey and alpha": (lambda: tiff(DEEP[..., :2], extrasamples=["unassalpha"]), GREY),
    "16-bit, sideways": (lambda: tiff(np.rot90(DEEP), "rgb", extratags=[(274, "H", 1, 6)]), DEEP),
    "12 bits in 16, big-endian": (lambda: tiff(GREY >> 4, byteorder=">"), GREY >> 4),
    "planar BigTIFF": (lambda: planar(DEEP, bigtiff=True), DEEP),
    "planar floats": (lambda: planar(FLOAT), FLOAT),
    "big-endian floats": (lambda: tiff(FLOAT[..., 0], byteorder=">", compression="zlib"), FLOAT[..., 0]),
    "LZW floats": (lambda: opencv(FLOAT, ".tif", *LZW), FLOAT),
    "planar LZW floats": (lambda: planar(FLOAT, compression="lzw", predictor=True), FLOAT),
    "16-bit CMYK under LZW": (
        lambda: tiff(np.dstack([~DEEP, 0 * GREY]), "separated", compression="lzw"),
        DEEP,
    ),
    "tiles under Zstandard": (lambda: tiff(DEEP, "rgb", compression="zstd", tile=(16, 16)), DEEP),
    "grey palette TIFF": (lambda: pillow(RGB[..., 0], "TIFF", "P"), RGB[..., 0]),
    "fax": (lambda: pillow(GREY > 9999, "TIFF", compression="group4"), (GREY > 9999) * np.uint8(255)),
    "EXR": (lambda: exr(RGB=FLOAT), FLOAT),
    "EXR, grey halves": (lambda: exr(Y=RGB[..., 0].astype(np.float16)), RGB[..., 0].astype(np.float32)),
    "EXR, a layer": (lambda: exr(**{f"view.{c}": FLOAT[..., i] for i, c in enumerate("RGB")}), FLOAT),
    "half floats": (lambda: tiff(RGB.astype(np.float16), "rgb"), RGB.astype(np.float32)),
    "PFM": (lambda: opencv(FLOAT, ".pfm"), FLOAT),
    "signed bytes": (lambda: tiff(RGB[..., 0].view(np.int8)), RGB[..., 0].view(np.int8).astype(np.float32)),
    "32 bits": (lambda: tiff(GREY.astype(np.uint32) << 16), GREY * np.float32(65536)),
    "HEIC": (lambda: heic(SMOOTH), SMOOTH),
    "HEIC, sideways": (lambda: heic(np.rot90(SMOOTH), exif=turned(6).tobytes()), SMOOTH),
    "10-bit HEIC": (lambda: heic(DEEP, "RGB;16"), DEEP >> 6 << 6),
}


@pytest.mark.parametrize("form", SAVED)
def test_the_pixels_come_back_whatever_the_file_is_called(form, tmp_path):
    make, expected = SAVED[form]
    path = saved(tmp_path, make(), "picture.dat")
    assert is_picture(path)
    np.testing.assert_array_equal(read_picture(path), expected, strict=True)


def test_cmyk_jpeg(tmp_path):
    picture = read_picture(saved(tmp_path, pillow(SMOOTH, "JPEG", "CMYK", quality=100)))
    assert np.abs(picture - SMOOTH.astype(int)).max() <= 2


@pytest.mark.parametrize(
    ("mode", "compression"),
    [
        ("P", "raw"),
        ("YCbCr", "jpeg"),
        ("RGB", "jpeg"),
        ("CMYK", "jpeg"),
        ("YCbCr", "tiff_lzw"),
        ("RGBA", "packbits"),
    ],
)
def test_tiffs_in_other_colour_spaces(mode, compression, tmp_path):
    path = saved(tmp_path, pillow(SMOOTH, "TIFF", mode, compression=compression))
    with Image.open(path) as image:
        assert np.abs(read_picture(path) - np.asarray(image.convert("RGB"), int)).max() <= 2


@pytest.mark.parametrize("orientation", [3, 6])
def test_a_fax_is_turned_upright(orientation, tmp_path):
    path = saved(tmp_path, pillow(GREY > 9999, "TIFF", compression="group4", exif=turned(orientation)))
    assert np.array_equal(read_picture(path) > 0, np.rot90(GREY > 9999, {3: 2, 6: -1}[orientation]))


@pytest.mark.parametrize("name", ["a.bsdf", "a.npz"])
def test_imageio_reads_what_the_others_cannot(name, tmp_path):
    imageio.v3.imwrite(tmp_path / name, DEEP)
    assert is_picture(tmp_path / name)
    np.testing.assert_array_equal(read_picture(tmp_path / name), DEEP, strict=True)


def test_dicom(tmp_path):
    def element(group, number, kind, value):
        size = struct.pack("<2xI" if kind == b"OW" else "<H", len(value))
        return struct.pack("<HH", group, number) + kind + size + value

    sizes = {2: 1, 0x10: 40, 0x11: 48, 0x100: 16, 0x103: 0}
    data = bytes(128) + b"DICM" + element(2, 0x10, b"UI", b"1.2.840.10008.1.2.1\0")
    data += b"".join(element(0x28, tag, b"US", struct.pack("<H", size)) for tag, size in sizes.items())
    data += element(0x7FE0, 0x10, b"OW", GREY.tobytes())
    np.testing.assert_array_equal(list(read_pages(saved(tmp_path, data, "a.dcm"))), GREY[None], strict=True)


@pytest.mark.parametrize("orientation", range(10))
@pytest.mark.parametrize("format", ["PNG", "JPEG"])
def test_every_orientation(orientation, format, tmp_path):
    path = saved(tmp_path, pillow(RGB, format, exif=turned(orientation)))
    with Image.open(path) as image:
        assert np.array_equal(read_picture(path), ImageOps.exif_transpose(image))


@pytest.mark.parametrize("store", [planar, lambda stack: tiff(stack, "rgb", imagej=True, truncate=True)])
def test_deep_stacks(store, tmp_path):
    stack = np.stack([DEEP, ~DEEP, DEEP // 2]) if store is planar else np.stack([RGB, ~RGB, RGB // 2])
    assert np.array_equal(list(read_pages(saved(tmp_path, store(stack)))), stack)


def test_pages_of_several_kinds_and_a_thumbnail(tmp_path):
    pages = [RGB, DEEP, FLOAT]
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for page in pages:
            file.write(page, photometric="rgb")
            file.write(RGB[::4, ::4], photometric="rgb", subfiletype=1)
    for found, page in zip(read_pages(tmp_path / "a.tif"), pages, strict=True):
        np.testing.assert_array_equal(found, page, strict=True)


def test_a_gif_is_cleared_to_its_background(tmp_path):
    def dot(column, flags):
        """One pixel of colour 1; colour 2 may stand for transparent."""
        place = struct.pack("<4Hx", column, 0, 1, 1)
        return b"!\xf9\x04" + bytes([flags, 0, 0, 2, 0]) + b"," + place + b"\x02\x02\x4c\x01\0"

    palette = bytes([0, 0, 200, 200, 0, 0, 0, 200, 0, 0, 0, 0])
    data = b"GIF89a\3\0\1\0\x81\0\0" + palette + dot(0, 4) + dot(1, 9) + dot(2, 4) + b";"
    *_, last = read_pages(saved(tmp_path, data))
    assert last.tolist() == [[[200, 0, 0], [0, 0, 200], [200, 0, 0]]]


@pytest.mark.parametrize("form", SAVED)
def test_half_a_file_is_refused_by_name(form, tmp_path):
    data = SAVED[form][0]()
    with pytest.raises(InputError, match=r"Cannot read .*picture\.jpg"):
        read_picture(saved(tmp_path, data[: len(data) // 2]))


@pytest.mark.parametrize("page", [GREY, FLOAT[..., 0]])
@pytest.mark.parametrize("lost", [100, 400, 700])
def test_a_stack_that_lost_its_last_pages_is_refused(page, lost, tmp_path):
    with pytest.raises(InputError, match=r"picture\.jpg"):
        list(read_pages(saved(tmp_path, tiff(np.stack([page] * 6))[:-lost])))


def claiming_size(data):
    with tifffile.TiffFile(file := io.BytesIO(data)) as stored:
        for name in ("ImageWidth", "ImageLength"):
            stored.pages[0].tags[name].overwrite(30000)
    return file.getvalue()


@pytest.mark.parametrize(
    "header",
    [
        png(30000, 30000, 8, 2),
        png(30000, 30000, 16, 2),
        png(90000, 90000, 8, 0),
        b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 30000 +X 30000\n",
        b"PF\n30000 30000\n-1\n",
        claiming_size(tiff(FLOAT, "rgb")),
    ],
    ids=range(6),
)
def test_too_many_pixels_are_refused_from_the_header(header, tmp_path):
    with pytest.raises(
        InputError, match=r"picture\.jpg is (30000x30000|90000x90000).*500 megapixels. Shrink"
    ):
        read_picture(saved(tmp_path, header))


def test_a_raw_files_thumbnail_does_not_pass_for_the_picture(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.dng") as file:
        file.write(RGB[::4, ::4], photometric="rgb", subfiletype=1, subifds=1)
        file.write(GREY, photometric="cfa")
    with pytest.raises(InputError, match=r"a\.dng is a camera RAW"):
        read_picture(tmp_path / "a.dng")


def test_nan_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"picture\.jpg holds an infinite or NaN"):
        read_picture(saved(tmp_path, tiff(np.full((2, 2), np.nan))))


def test_heic_without_its_extra(tmp_path, monkeypatch):
    path = saved(tmp_path, heic(SMOOTH))
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(InputError, match=r'picture\.jpg is a HEIC picture, which needs the "heic" extra'):
        read_picture(path)
