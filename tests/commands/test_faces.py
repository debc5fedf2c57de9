import json
from pathlib import Path

import cv2
import numpy as np
import pytest
from portraits import decibels, matte_faces, patches, shaded
from scenes import contents, save_all

from mdlan_cli.io.pictures.decoding import read_picture

SAMPLES = Path(__file__).parents[2] / "sample_data/faces"
OUT = Path("mdlan-out/faces")
TRUTH = matte_faces(9, (36, 30))


@pytest.fixture
def faces(tmp_path):
    return save_all(tmp_path / "faces", TRUTH)


def read_all(folder):
    return np.stack([read_picture(path) for path in sorted(folder.iterdir())])


def test_the_sample_set_comes_close_to_its_truth(mdlan):
    run = mdlan("faces", SAMPLES / "input", "--salt-pepper", "0.2")
    assert (run.code, run.err) == (0, "")
    assert "PSNR after" in run.out
    truth = read_all(SAMPLES / "truth")
    assert decibels(read_all(SAMPLES / "input"), truth) < 24
    assert decibels(read_all(OUT / "low_rank"), truth) > 33
    assert read_all(OUT / "sparse").shape == truth.shape
    assert read_all(OUT / "masks").shape == truth.shape[:3]
    first_column = read_picture(OUT / "contact_sheet.png")[6:, 2 : 2 + truth.shape[2]]
    assert np.array_equal(first_column[128:256], read_picture(OUT / "restored/face00.png"))
    assert np.array_equal(first_column[256:384], read_picture(OUT / "low_rank/face00.png"))
    assert decibels(read_all(OUT / "restored"), truth) > 30
    assert "face15" in (OUT / "report.html").read_text()


def test_noise_is_seeded_and_scored_against_the_pictures_as_given(mdlan, faces):
    def run(*options):
        report = json.loads(mdlan("faces", faces, "--json", *options).out)
        return report, contents(OUT / "sparse")

    report, pictures = run("--salt-pepper", "0.2", "--seed", 3)
    assert report["psnr"]["after"] == pytest.approx(decibels(read_all(OUT / "low_rank"), TRUTH), abs=0.01)
    expected = np.mean([TRUTH.astype(float) ** 2, (255.0 - TRUTH) ** 2]) * 0.2
    assert report["psnr"]["before"] == pytest.approx(10 * np.log10(255**2 / expected), abs=0.3)
    assert run("--salt-pepper", "20 %", "--seed", 3, "--threads", 1)[1] == pictures
    assert (
        run("--salt-pepper", "0,2", "--seed", 4, "--method", "mdlan-admm")[0]["psnr"]["before"]
        != report["psnr"]["before"]
    )


@pytest.mark.parametrize("as_folder", [True, False])
def test_a_yale_folder_works_as_it_comes(mdlan, tmp_path, as_folder):
    folder = save_all(tmp_path / "yaleB07", TRUTH, "yaleB07_P00A+{:03}E+00.pgm")
    extras = ["yaleB07_P00.info", "yaleB07_P00A-110E+15.pgm.bad", "yaleB07_P00_Ambient.pgm"]
    (folder / extras[0]).write_text("yaleB07_P00_Ambient.pgm\n")
    (folder / extras[1]).write_bytes(b"P5 broken")
    cv2.imwrite(str(folder / extras[2]), np.ones((30, 50), np.uint8))
    report = json.loads(mdlan("faces", *([folder] if as_folder else sorted(folder.iterdir())), "--json").out)
    assert report["frames"] == len(TRUTH)
    assert [Path(path).name for path in report["left_out"]] == extras
    assert all(name in note for name, note in zip(extras, report["warnings"], strict=True))


def test_size_is_width_then_height_and_evens_out_the_pictures(mdlan, faces):
    cv2.imwrite(str(faces / "in000.png"), cv2.resize(TRUTH[0], (60, 72)))
    assert mdlan("faces", faces, "--size", " 20 \N{MULTIPLICATION SIGN} 24 PX").code == 0
    small = [cv2.resize(face, (20, 24), interpolation=cv2.INTER_AREA) for face in TRUTH]
    assert decibels(read_all(OUT / "low_rank"), np.stack(small)) > 38


def test_the_common_options_work_on_deep_colour(mdlan, tmp_path):
    truth = matte_faces(12, colour=True)
    folder = save_all(tmp_path / "deep", shaded(truth, patches(truth)) * np.uint16(257))
    options = [
        "--frames",
        "2:",
        "--scale",
        0.5,
        "--gray",
        "--rank",
        3,
        "--save",
        "low-rank,masks,arrays,video",
    ]
    report = json.loads(mdlan("faces", folder, *options, "--json").out)
    restored = read_all(OUT / "low_rank")
    assert (report["rank"], report["pictures"][0]["name"]) == (3, "in002")
    assert (restored.dtype, restored.shape) == (np.uint16, (10, 24, 20))
    assert np.array_equal(np.load(OUT / "low_rank.npy"), restored)
    assert (read_all(OUT / "masks") > 0)[patches(truth)[2:]].mean() > 0.95
    assert (OUT / "preview.mp4").stat().st_size and not (OUT / "sparse").exists()


def test_align_reports_how_far_a_picture_moved(mdlan, faces):
    cv2.imwrite(str(faces / "in004.png"), np.roll(TRUTH[4], 3, axis=1))
    report = json.loads(mdlan("faces", faces, "--align", "--salt-pepper", "0.05", "--json").out)
    shifts = [picture["shift"] for picture in report["pictures"]]
    assert shifts == pytest.approx([0, 0, 0, 0, 3, 0, 0, 0, 0], abs=0.5)
    assert report["psnr"]["after"] > 35


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--size", "84"], "WIDTHxHEIGHT"),
        (["--size", "0x96"], "from 1 to"),
        (["--size", "84x96", "--scale", "0.5"], "not both"),
        (["--salt-pepper", "20"], "0.2 or 20%"),
        (["--salt-pepper", "nan"], "from 0 to below 1"),
        (["--salt-pepper", "some"], "not a number"),
        (["--rank", "10"], "from 1 to 9"),
        (["--frames", "0:1"], "only 1 frame"),
    ],
)
def test_bad_options_name_the_cause_and_write_nothing(mdlan, faces, options, cause):
    run = mdlan("faces", faces, *options)
    assert run.code == 2 and cause in run.err
    assert not OUT.exists()


def test_restored_is_saved_by_default_and_shown_on_the_page(mdlan, faces):
    assert mdlan("faces", faces).code == 0
    assert np.array_equal(read_all(OUT / "restored"), TRUTH)
    assert "<span>Input</span><span>Restored</span>" in (OUT / "report.html").read_text()
    assert mdlan("faces", faces, "--save", "restored").code == 0
    assert [path.name for path in OUT.iterdir() if path.is_dir()] == ["restored"]


def test_a_folder_of_pictures_without_a_usual_extension_is_read(mdlan, faces):
    moods = ["glasses.gif", "happy", "leftlight", "normal", "sad", "sleepy", "surprised", "tired", "wink"]
    for path, mood in zip(sorted(faces.iterdir()), moods, strict=True):
        path.rename(faces / f"subject01.{mood}")
    (faces / "Readme.txt").write_text("Nine pictures.")
    assert mdlan("faces", faces).code == 0
    for mood, face in zip(moods, TRUTH, strict=True):
        assert np.array_equal(read_picture(OUT / f"restored/subject01.{mood.removesuffix('.gif')}.png"), face)


def test_mixed_sizes_name_the_remedy_and_a_stranger_is_named(mdlan, faces):
    save_all(faces, matte_faces(9, (72, 60)))
    cv2.imwrite(str(faces / "other.png"), matte_faces(1, (80, 60), seed=3)[0])
    run = mdlan("faces", faces)
    assert run.code and "--size" in run.err
    warnings = json.loads(mdlan("faces", faces, "--size", "60x72", "--json").out)["warnings"]
    assert len(warnings) == 1 and "wrong: other.png." in warnings[0]
