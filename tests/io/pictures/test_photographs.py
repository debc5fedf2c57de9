import io
import struct

import numpy as np
import pytest
from PIL import Image, ImageCms
from PIL.ExifTags import IFD, Base

from mdlan_cli.io.pictures.decoding import read_picture
from mdlan_cli.io.pictures.embedded import xmp_of
from mdlan_cli.io.pictures.exif import colour_profile, safe_tags
from mdlan_cli.io.pictures.photographs import Metadata, write_photograph
from mdlan_cli.io.pictures.profiles import adobe_rgb_profile, is_linear_profile, srgb_profile, with_srgb_curve
from mdlan_cli.io.pictures.spheres import sphere_xmp

XMP = (
    b"<rdf:Description xmlns:pano='http://ns.google.com/photos/1.0/panorama/' exif:GPSLatitude='51,3N' "
    b"pano:ProjectionType='equirectangular'><pano:FullPanoWidthPixels>4000</pano:FullPanoWidthPixels>"
)


@pytest.mark.parametrize("shape", [(9, 12, 3), (9, 12)])
@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tiff"])
def test_every_format_keeps_the_credit_the_profile_and_the_projection(suffix, shape, tmp_path):
    credit, exif = "© Atelier Süd 写真".encode(), Image.Exif()
    exif[Base.Copyright] = credit
    Image.new("RGB", (8, 8)).save(tmp_path / "frame.jpg", exif=exif)
    metadata = Metadata(safe_tags(tmp_path / "frame.jpg"), srgb_profile(), sphere_xmp(XMP, 1))
    picture = np.random.default_rng(0).integers(65536, size=shape).astype("u1" if suffix == ".jpg" else "u2")
    write_photograph(path := tmp_path / f"a{suffix}", picture, metadata)
    assert credit + b"\0" in safe_tags(path)
    assert (colour_profile(path), xmp_of(path)) == (metadata.profile, metadata.xmp)
    assert suffix == ".jpg" or np.array_equal(read_picture(path), picture)


def test_only_the_spheres_tags_are_kept_and_they_follow_the_scale():
    kept = sphere_xmp(XMP, 0.5)
    assert b'GPano:ProjectionType="equirectangular" GPano:FullPanoWidthPixels="2000"' in kept
    assert b"GPS" not in kept
    assert sphere_xmp(b"<rdf:Description exif:GPSLatitude='51,3N'/>", 1) == b""


def test_a_linear_profile_is_known_and_can_be_given_the_srgb_curve():
    srgb = srgb_profile()
    start = srgb.index(b"para")
    linear = srgb[:start] + b"para" + struct.pack(">IHHi", 0, 0, 0, 65536) + srgb[start + 16 :]
    assert (is_linear_profile(linear), is_linear_profile(srgb), is_linear_profile(b"junk")) == (
        True,
        False,
        False,
    )
    colour = Image.new("RGB", (1, 1), (200, 90, 30))
    shown = ImageCms.profileToProfile(colour, io.BytesIO(with_srgb_curve(linear)), io.BytesIO(srgb))
    assert shown.getpixel((0, 0)) == (200, 90, 30)


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tiff"])
def test_the_date_and_the_lens_stay_text(suffix, tmp_path):
    exif, lens = Image.Exif(), "Rétro 35".encode()
    exif[IFD.Exif] = {
        Base.DateTimeOriginal: "2024:05:01 10:20:30",
        Base.LensModel: lens,
        Base.FocalLength: 3.5,
    }
    Image.new("RGB", (8, 8)).save(tmp_path / "frame.jpg", exif=exif)
    picture = np.zeros((9, 12, 3), "u1" if suffix == ".jpg" else "u2")
    write_photograph(path := tmp_path / f"a{suffix}", picture, Metadata(safe_tags(tmp_path / "frame.jpg")))
    with Image.open(path) as photograph:
        tags = {**photograph.getexif(), **photograph.getexif().get_ifd(IFD.Exif)}
    assert (tags[Base.DateTimeOriginal], tags[Base.FocalLength]) == ("2024:05:01 10:20:30", 3.5)
    assert tags[Base.LensModel].encode("latin-1") == lens


@pytest.mark.parametrize(
    ("source", "types"),
    [(adobe_rgb_profile(), [b"desc", b"text"]), (srgb_profile(), [b"mluc", b"mluc"])],
    ids="24",
)
def test_a_rewritten_profile_has_the_types_of_its_version(source, types):
    profile = with_srgb_curve(source)
    assert (int.from_bytes(profile[:4]), profile[8:12]) == (len(profile), source[8:12])
    places = (profile.index(tag, 128) + 4 for tag in (b"desc", b"cprt", b"rTRC"))
    starts = [int.from_bytes(profile[place : place + 4]) for place in places]
    assert [profile[start : start + 4] for start in starts] == [*types, b"curv"]
    assert "sRGB curve" in ImageCms.getProfileDescription(io.BytesIO(profile))
