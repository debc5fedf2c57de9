import pillow_heif
import pytest
from PIL import Image, ImageCms
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import IFDRational

from mdlan_cli.io.pictures.exif import (
    CameraSettings,
    colour_profile,
    read_settings,
    relative_exposures,
    safe_tags,
)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ([(0.5, 2, 100), (0.25, 4, 400)], [12.5, 6.25]),
        ([(0.5, None, 100), (0.25, 4, None)], [0.5, 0.25]),
        ([(0.5, 2, None), (None, None, None), (1, 4, None)], [0.125, None, 0.0625]),
        ([(None, None, 100), (None, None, 400)], [100, 400]),
        ([(None, 8, 100), (None, 8, 100)], [None, None]),
        ([(), ()], [None, None]),
    ],
)
def test_exposure_from_whatever_settings_are_known(settings, expected):
    assert relative_exposures([CameraSettings(*frame) for frame in settings]) == expected


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        (
            {Base.ExposureTime: 0.008, Base.FNumber: IFDRational(0, 0), Base.ISOSpeedRatings: (200, 0)},
            "1/125 s, ISO 200",
        ),
        ({Base.ShutterSpeedValue: -1.0, Base.ApertureValue: 6.0}, "2 s, f/8"),
        ({Base.ExposureTime: "fast"}, ""),
    ],
)
def test_partial_and_odd_tags(tags, expected, tmp_path):
    exif = Image.Exif()
    exif[IFD.Exif] = tags
    Image.new("RGB", (8, 8)).save(tmp_path / "a.jpg", exif=exif)
    assert str(read_settings(tmp_path / "a.jpg")) == expected


def test_heic_gives_its_settings_camera_and_profile(tmp_path):
    exif = Image.Exif()
    exif.update({Base.Model: "Pinhole", IFD.Exif: {Base.ExposureTime: 0.008, Base.ISOSpeedRatings: 200}})
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    picture = pillow_heif.from_pillow(Image.new("RGB", (64, 64)))
    picture.save(path := tmp_path / "a.HEIC", exif=exif.tobytes(), icc_profile=profile)
    assert str(read_settings(path)) == "1/125 s, ISO 200"
    assert b"Pinhole" in safe_tags(path)
    assert colour_profile(path) == profile


def test_iso_above_what_its_usual_tag_holds(tmp_path):
    exif = Image.Exif()
    exif[IFD.Exif] = {Base.ISOSpeedRatings: 65535, Base.RecommendedExposureIndex: 204800}
    Image.new("RGB", (8, 8)).save(tmp_path / "a.jpg", exif=exif)
    assert read_settings(tmp_path / "a.jpg").iso == 204800
