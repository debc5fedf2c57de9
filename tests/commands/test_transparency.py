"""Fully transparent pixels are missing data, in a bracket and in photographs for a plate."""

from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from brackets import X, errors, shoot
from PIL import Image
from scenes import texture

from mdlan_cli.io.pictures.decoding import read_picture
from mdlan_cli.io.pictures.transparency import transparent_in


def save(path, picture, missing):
    white = np.iinfo(picture.dtype).max
    pixels = (np.dstack([picture, np.full(missing.shape, white)]) * ~missing[..., None]).astype(picture.dtype)
    if path.suffix == ".tif":
        tifffile.imwrite(path, pixels, photometric="rgb", extrasamples=["unassalpha"])
    else:
        cv2.imwrite(str(path), pixels[..., [2, 1, 0, 3]])
    return path


@pytest.mark.parametrize(
    ("suffix", "white", "scale"), [("png", 255, 1), ("png", 65535, 1), ("tif", 65535, 0.5)]
)
def test_a_bracket_is_filled_from_the_frames_that_cover_it(mdlan, tmp_path, suffix, white, scale):
    frames = zip(shoot(white=white), (0, 0, 50, 90), strict=True)
    files = [save(tmp_path / f"{at}.{suffix}", frame, edge > X) for at, (frame, edge) in enumerate(frames)]
    assert mdlan("hdr", *files, "--times", "1,4,16,64", "--scale", scale).code == 0
    radiance = cv2.resize(cv2.imread("mdlan-out/hdr/radiance.hdr", cv2.IMREAD_UNCHANGED), X.shape[::-1])
    assert np.median(errors(radiance[..., ::-1])[X < 50]) < 0.2


def test_a_plate_is_filled_from_the_one_photograph_that_covers_it(mdlan, tmp_path):
    scene, out = (40 + 180 * texture(*X.shape)).astype(np.uint8), Path("mdlan-out/background")
    files = [save(tmp_path / f"{at}.png", scene, edge > X) for at, edge in enumerate((40, 0, 44, 40, 36))]
    run = mdlan("background", *files)
    assert (run.code, run.err) == (0, "")
    assert np.abs(read_picture(out / "background.png").astype(int) - scene).max() < 4
    assert not any(read_picture(path).any() for path in (out / "masks").iterdir())


@pytest.mark.parametrize("alpha", [0, 1, 255])
def test_an_even_alpha_hides_nothing(tmp_path, alpha):
    Image.new("RGBA", (8, 6), (9, 9, 9, alpha)).save(tmp_path / "even.png")
    assert transparent_in(tmp_path / "even.png", 0, (6, 8)) is None


def test_the_alpha_of_a_tiff_by_opencv_is_read(tmp_path):
    cv2.imwrite(str(tmp_path / "a.tif"), np.dstack([X, X, X, 255 * (X >= 30)]).astype(np.uint8))
    assert np.array_equal(transparent_in(tmp_path / "a.tif", 0, X.shape), X < 30)


@pytest.mark.parametrize("command", ["hdr", "background"])
def test_a_place_that_no_picture_covers_is_named(mdlan, tmp_path, command):
    frames = zip(shoot(), (10, 20, 10, 30), strict=True)
    files = [save(tmp_path / f"{at}.png", frame, edge > X) for at, (frame, edge) in enumerate(frames)]
    run = mdlan(command, *files)
    assert run.code == 0
    assert f"{10 * len(X):,} of {X.size:,} pixels are transparent in every" in " ".join(run.err.split())
