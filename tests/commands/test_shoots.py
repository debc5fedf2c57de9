"""Folders of several brackets, in `hdr` and in `batch`."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest
from brackets import shoot
from PIL import Image
from PIL.ExifTags import IFD, Base

from mdlan_cli.io.pictures.decoding import read_picture

OUT = Path("out")
QUICK = ("--out", OUT, "--save", "masks")


def view(seed, columns=150):
    noise = np.random.default_rng(seed).standard_normal((100, columns, 1)).repeat(3, axis=2)
    return 0.01 * 2 ** (5 * cv2.GaussianBlur(noise, (0, 0), 2))


def save(folder, first, scene, times=(4, 1, 16)):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for index, (time, frame) in enumerate(zip(times, shoot([scene] * len(times), times), strict=True)):
        exif = Image.Exif()
        exif[IFD.Exif] = {Base.ExposureTime: time / 1000}
        Image.fromarray(frame).save(f"{folder}/IMG_{first + index}.jpg", exif=exif, quality=97)


@pytest.fixture
def card(mdlan):
    save("card", 1, view(0))
    save("card", 4, view(1), [4])
    save("card", 5, view(2))


def report(name=""):
    return json.loads((OUT / name / "report.json").read_text())


def test_each_bracket_gets_a_folder_and_a_stray_is_named(mdlan, card):
    run = mdlan("hdr", "card", "--ev", "0,-2,2", "--reference", "IMG_7", *QUICK)
    assert run.code == 0
    assert "IMG_4.jpg" in run.err
    assert "IMG_5.jpg to IMG_7.jpg" in run.out
    assert [entry["name"] for entry in report()["brackets"]] == ["IMG_1", "IMG_5"]
    assert report()["strays"] == [str(Path("card/IMG_4.jpg"))]
    assert (report("IMG_1")["reference"], report("IMG_5")["reference"]) == (0, 2)
    assert 'href="IMG_5/report.html"' in (OUT / "report.html").read_text()
    assert mdlan("hdr", "card", "--frames", "4:", *QUICK).err == ""
    assert [path.parent for path in OUT.rglob("tonemapped.jpg")] == [OUT]


@pytest.mark.parametrize("options", [["--no-split"], ["--times", "4,1,16,4,4,1,16"]])
def test_the_user_can_say_that_all_are_one_bracket(mdlan, card, options):
    assert mdlan("hdr", "card", *options, *QUICK).code == 0
    assert report()["frames"] == 7


def test_a_damaged_bracket_does_not_stop_the_others(mdlan, card):
    Path("card/IMG_6.jpg").write_bytes(b"no picture")
    run = mdlan("hdr", "card", *QUICK)
    assert run.code == 1
    assert "IMG_6.jpg" in report()["brackets"][1]["error"]
    assert [path.parent.name for path in OUT.rglob("tonemapped.jpg")] == ["IMG_1"]


def test_batch_splits_a_card_and_matches_tiles_shot_at_other_settings(mdlan):
    wall = view(0, 250) * np.where(np.arange(250) < 160, 1, 12)[:, None]
    save("data/card", 1, wall[:, :150])
    save("data/card", 4, wall[:, 100:], (2, 0.5, 8))
    assert mdlan("batch", "data", "--command", "hdr", "--match", *QUICK).code == 0
    assert [row["name"] for row in report()["sequences"]] == ["card/IMG_1", "card/IMG_4"]
    for name, tolerance in (("radiance.hdr", 0.03), ("tonemapped.jpg", 0.05)):
        left, right = (read_picture(OUT / "card" / tile / name) for tile in ("IMG_1", "IMG_4"))
        assert left[:, 105:145].mean() == pytest.approx(right[:, 5:45].mean(), rel=tolerance)
