import json
import sys
from pathlib import Path

import numpy as np
import pytest
from brackets import SCENE, TIMES, errors, save_dng, shoot
from PIL import Image
from PIL.ExifTags import IFD, Base
from scenes import save_all

from mdlan_cli import merge_bracket
from mdlan_cli.io.pictures.decoding import read_picture

OUT = Path("mdlan-out/hdr")
SAMPLE = Path(__file__).parents[2] / "sample_data/bracket"


@pytest.fixture
def bracket(tmp_path):
    return save_all(tmp_path / "bracket", shoot(), "ldr{}.png")


def column(run, key):
    return [entry[key] for entry in json.loads(run.out)["exposures"]]


def test_the_sample_bracket_with_no_option(mdlan):
    run = mdlan("hdr", *sorted(SAMPLE.iterdir(), reverse=True))
    assert (run.code, run.err) == (0, "")
    assert run.out.count("EXIF  1/") == 5
    assert "1/128 s, f/8, ISO 100" in run.out
    for kind in ("low_rank", "sparse", "masks"):
        assert len(list((OUT / kind).iterdir())) == 5
    # The table has no blue but for the ladybird.
    blue = [
        np.mean(picture[..., 2] > picture[..., 0] + 60.0)
        for picture in map(read_picture, (SAMPLE / "ldr2.jpg", OUT / "tonemapped.jpg"))
    ]
    assert blue[0] > 0.003
    assert blue[1] < 1e-4


def test_the_radiance_file_holds_the_scene(mdlan, bracket):
    run = mdlan("hdr", bracket, "--ev", "-3,-1,1,3", "--reference", "ldr2.png", "--json")
    assert column(run, "stops") == [-4, -2, 0, 2]
    assert set(column(run, "source")) == {"ev"}
    assert errors(read_picture(OUT / "radiance.hdr")).mean() < 0.04
    mdlan("hdr", bracket, "--format", "exr", "--gray", "--scale", 0.5, "--save", "masks,video,arrays")
    assert sorted(path.name for path in OUT.glob("radiance.*")) == ["radiance.exr"]
    assert read_picture(OUT / "masks/ldr0.png").shape == SCENE.shape[:2]


@pytest.mark.parametrize(
    "typed",
    [
        ("--times", "1/64,1/16,1/4,1"),
        ("--times", ' 1 / 64 s, 1/16s, 0.25 sec, 1",'),
        ("--times", "0,5;2;8;32"),
        ("--times", "[1e-3 4e-3 1.6e-2 6.4e-2]"),
        ("--ev", "\N{MINUS SIGN}2 EV, 0, +2, +4"),
        ("--ev", "-7/3,-1/3,5/3,11/3"),
    ],
)
def test_exposures_as_people_type_them(mdlan, bracket, typed):
    assert np.diff(column(mdlan("hdr", bracket, *typed, "--scale", 0.3, "--json"), "stops")) == pytest.approx(
        [2, 2, 2]
    )


def test_sixteen_bits_end_to_end(mdlan):
    frames = shoot(white=65535)
    mdlan("hdr", save_all(Path("deep"), frames, "{}.tif"))
    cleaned = read_picture(OUT / "low_rank/1.png")
    assert cleaned.dtype == np.uint16
    assert np.abs(cleaned - frames[1].astype(float)).mean() < 400


def test_only_safe_tags_reach_the_photograph(mdlan):
    exif = Image.Exif()
    exif.update(
        {Base.Model: "Box", Base.Orientation: 6, IFD.GPSInfo: {1: "N"}, IFD.Exif: {Base.FocalLength: 35.0}}
    )
    for index, frame in enumerate(shoot()):
        Image.fromarray(np.rot90(frame)).save(f"{index}.jpg", exif=exif, quality=95)
    mdlan("hdr", ".")
    with Image.open(OUT / "tonemapped.jpg") as photograph:
        tags = photograph.getexif()
        assert photograph.size == SCENE.shape[1::-1]
        assert set(tags) == {Base.Model, IFD.Exif}
        assert tags.get_ifd(IFD.Exif)[Base.FocalLength] == 35


@pytest.mark.parametrize(("tags", "turns"), [((1, 6, 1, 3), (0, 0, 0, 0)), ((1, 6, 1, 3), (0, 1, 0, 2))])
def test_frames_merge_whether_their_orientation_tags_are_wrong_or_right(mdlan, tags, turns):
    for index, frame in enumerate(shoot()):
        exif = Image.Exif()
        exif[Base.Orientation] = tags[index]
        Image.fromarray(np.rot90(frame, turns[index])).save(f"{index}.png", exif=exif)
    assert mdlan("hdr", ".", "--times", "1,4,16,64").err == ""
    assert errors(read_picture(OUT / "radiance.hdr")).mean() < 0.04


def test_the_photograph_is_the_one_that_python_gives(mdlan, bracket):
    mdlan("hdr", bracket, "--photo", "png", "--brightness", "-0.5", "--strength", "2")
    expected = merge_bracket(shoot()).tonemapped(brightness=-0.5, strength=2, bits=16)
    assert np.array_equal(read_picture(OUT / "tonemapped.png"), expected)
    assert np.abs(read_picture(OUT / "tonemapped.jpg") - expected / 257).mean() < 2


def test_raw_files_are_preferred_to_their_jpegs(mdlan):
    for index, (time, frame) in enumerate(zip(TIMES, shoot(), strict=True)):
        save_dng(f"{index}.DNG", SCENE * time, time / 1000)
        Image.fromarray(frame).save(f"{index}.JPG")
    run = mdlan("hdr", ".", "--json")
    assert json.loads(run.out)["warnings"] == ["Each frame is there twice, so only the RAW files are used."]
    assert set(column(run, "source")) == {"exif"}
    assert np.median(errors(read_picture(OUT / "radiance.hdr"))) < 0.06


def test_raw_without_the_extra_names_it(mdlan, monkeypatch):
    monkeypatch.setitem(sys.modules, "rawpy", None)
    for name in ("a.nef", "b.nef"):
        Path(name).touch()
    run = mdlan("hdr", "a.nef", "b.nef")
    assert run.code == 2
    assert '".[raw]"' in run.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["bracket/ldr0.png"], "only 1 frame"),
        (["bracket", "odd.png"], "odd.png is 9x5"),
        (["bracket", "--times", "1,2,3"], "3 exposures for 4 pictures"),
        (["bracket", "--times", "1,2,x,4"], "'x' is not a number"),
        (["bracket", "--times", "1,2,1/0,4"], "'1/0' is not a number"),
        (["bracket", "--times", "-2,0,2,4"], "above 0"),
        (["bracket", "--times", "1,2,3,4", "--ev", "1,2,3,4"], "not both"),
        (["bracket", "--reference", "4"], "from 0 to 3"),
        (["bracket", "--strength", "nan"], "from 0 to 4"),
        (["bracket", "bad.cr2"], "bad.cr2 is RAW"),
        (["bad.cr2", "bad.cr2"], "Cannot read bad.cr2"),
    ],
)
def test_bad_input_gets_one_message(mdlan, bracket, arguments, cause):
    Image.new("RGB", (9, 5)).save("odd.png")
    Path("bad.cr2").write_text("no picture")
    run = mdlan("hdr", *arguments)
    assert (run.code, run.err.count("Error:")) == (2, 1)
    assert cause in run.err
    assert not OUT.exists()
