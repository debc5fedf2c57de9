import cv2
import numpy as np
import OpenEXR
from brackets import SCENE

from mdlan_cli.io.pictures.radiance import write_radiance


def test_exr_is_exact(tmp_path):
    write_radiance(tmp_path / "a.exr", SCENE)
    with OpenEXR.File(str(tmp_path / "a.exr")) as file:
        assert np.array_equal(file.channels()["RGB"].pixels, SCENE)


def test_hdr_is_rounded_and_not_truncated(tmp_path):
    write_radiance(tmp_path / "a.hdr", SCENE)
    error = (cv2.imread(str(tmp_path / "a.hdr"), cv2.IMREAD_UNCHANGED)[..., ::-1] - SCENE) / SCENE.max(
        axis=2, keepdims=True
    )
    assert abs(error.mean()) < 1e-4
    assert np.abs(error).max() < 1 / 128
