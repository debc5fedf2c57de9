import io
import struct

import numpy as np
import pytest
from PIL import Image, ImageCms
from PIL.ExifTags import Base

from mdlan_cli.io.pictures.decoding import read_picture
from mdlan_cli.io.pictures.exif import colour_profile, safe_tags, xmp_of
from mdlan_cli.io.pictures.photographs import Metadata, write_photograph
from mdlan_cli.io.pictures.profiles import is_linear_profile, srgb_profile, with_srgb_curve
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
