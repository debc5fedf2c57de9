"""RAW brackets, through the command, since their colours are finished only after the merge."""

from pathlib import Path

import numpy as np
import pytest
from brackets import SCENE, TIMES, X, errors, save_dng

from mdlan_cli.io.pictures.decoding import read_picture

SENSOR = np.linalg.inv([[1.9, -0.95, 0.05], [-0.2, 1.65, -0.45], [0.03, -0.55, 1.52]])
RAMP = 0.5 * 2.0 ** (7 * (X[..., None] / X.max() - 1))


def radiance(mdlan, scene, **camera):
    for time in TIMES:
        save_dng(f"{time}.dng", scene * time, time / 1000, **camera)
    run = mdlan("hdr", ".", "--no-align", "--save", "masks")
    assert (run.code, run.err) == (0, "")
    return read_picture(Path("mdlan-out/hdr/radiance.hdr"))


def test_a_channel_that_clips_in_the_sensor_spoils_no_other(mdlan):
    green = RAMP * (0.1, 1, 0.1)
    assert errors(radiance(mdlan, green, sensor=SENSOR), green)[8:-8, 8:-8].max() < 0.15


def test_a_sensor_that_saturates_below_its_stated_white(mdlan):
    grey = RAMP * (1, 1, 1)
    assert errors(radiance(mdlan, grey, saturation=0.7), grey)[8:-8, 8:-8].max() < 0.15


def test_a_monochrome_sensor(mdlan):
    assert errors(radiance(mdlan, SCENE[..., 1])[..., 1], SCENE[..., 1]).mean() == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize(
    "failure", [OSError((5, "Input/output error")), RuntimeError("unsupported raw data")]
)
def test_every_failure_of_rawpy_names_the_file(failure, mdlan, tmp_path, monkeypatch):
    def imread(_):
        raise failure

    monkeypatch.setattr(pytest.importorskip("rawpy"), "imread", imread)
    for name in ("a.nef", "b.nef"):
        (tmp_path / name).write_bytes(b"II*\0")
    run = mdlan("hdr", "a.nef", "b.nef")
    assert run.code == 2
    assert "Cannot read a.nef as a RAW file" in run.err
