import io

import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image, ImageCms
from PIL.ExifTags import IFD, Base

from mdlan_cli.io.pictures.embedded import tags_of, xmp_of
from mdlan_cli.io.pictures.exif import colour_profile, read_settings
from mdlan_cli.io.pictures.profiles import srgb_profile


def tagged(details):
    exif = Image.Exif()
    exif.update({Base.Model: "Pinhole", IFD.Exif: details})
    return exif


@pytest.mark.parametrize(
    "options", [{}, {"bigtiff": True}, {"byteorder": ">"}, {"bigtiff": True, "byteorder": ">"}]
)
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "u2", "u4"])
def test_a_tiff_of_any_depth_gives_its_metadata(dtype, options, tmp_path):
    tags = [(Base.ExposureTime, "2I", 1, (1, 125)), (Base.Model, "s", 0, "Pinhole"), (700, "B", 6, b"<xmp/>")]
    path, picture = tmp_path / "a.tif", np.zeros((8, 8, 3), dtype)
    tifffile.imwrite(path, picture, photometric="rgb", extratags=tags, iccprofile=srgb_profile(), **options)
    assert (str(read_settings(path)), tags_of(path)[Base.Model]) == ("1/125 s", "Pinhole")
    assert (colour_profile(path), xmp_of(path)) == (srgb_profile(), b"<xmp/>")


def test_exr_gives_its_settings(tmp_path):
    header = {"expTime": 0.008, "aperture": 8.0, "isoSpeed": 200.0}
    OpenEXR.File(header, {"RGB": np.zeros((8, 8, 3), np.float32)}).write(str(path := tmp_path / "a.exr"))
    assert str(read_settings(path)) == "1/125 s, f/8, ISO 200"


@pytest.mark.parametrize("name", ["a.jp2", "a.raf", "a.cr3", "a.orf"])
def test_exif_is_found_in_formats_where_pillow_finds_none(name, tmp_path):
    block = tagged({Base.ExposureTime: 0.008}).tobytes().removeprefix(b"Exif\0\0")
    Image.new("RGB", (8, 8)).save(picture := io.BytesIO(), "JPEG2000")
    box = (24 + len(block)).to_bytes(4) + b"uuidJpgTiffExif->JP2"
    starts = {
        "a.jp2": picture.getvalue() + box,
        "a.raf": b"FUJIFILMCCD-RAW Exif\0\0",
        "a.cr3": b"\0\0\0\x18ftypcrx CMT1",
    }
    (path := tmp_path / name).write_bytes(starts[name] + block if name in starts else b"MMOR" + block[4:])
    assert (str(read_settings(path)), tags_of(path)[Base.Model]) == ("1/125 s", "Pinhole")


@pytest.mark.parametrize(
    ("space", "index", "is_adobe"),
    [(65535, "R03", True), (2, "R98", True), (1, "R98", False), (65535, "R98", False)],
)
def test_adobe_rgb_that_only_exif_marks_gets_its_profile(space, index, is_adobe, tmp_path):
    picture = Image.new("RGB", (8, 8), (144, 255, 60))
    picture.save(path := tmp_path / "a.jpg", exif=tagged({Base.ColorSpace: space, IFD.Interop: {1: index}}))
    profile = colour_profile(path)
    assert bool(profile) == is_adobe
    if profile:
        # That colour is sRGB's pure green.
        shown = ImageCms.profileToProfile(picture, io.BytesIO(profile), io.BytesIO(srgb_profile()))
        assert shown.getpixel((0, 0)) == pytest.approx((0, 255, 0), abs=8)
