import json
from pathlib import Path

import cv2
import numpy as np
import pytest
from scenes import contents, overlap, panning_clip, read_clip, rendered_clip, save_all

from mdlan_cli.commands import background
from mdlan_cli.io.pictures.decoding import read_picture
from mdlan_cli.solver import admm

OUT = Path("mdlan-out/background")
SAMPLE = Path(__file__).parents[2] / "sample_data/clip"


def pictures(folder):
    return np.stack([read_picture(path) for path in sorted(folder.iterdir())])


def test_the_result_folder_and_its_scores(mdlan, clip):
    run = mdlan("background", clip.folder, "--truth", clip.truth, "--json")
    report = json.loads(run.out)
    assert (run.code, run.err) == (0, "")
    assert report == json.loads((OUT / "report.json").read_text())
    assert (report["format"], report["rank"], report["converged"], report["warnings"]) == (1, 1, True, [])
    assert report["inputs"] == [str(path) for path in sorted(clip.folder.iterdir())]
    masks = pictures(OUT / "masks")
    assert set(np.unique(masks)) == {0, 255}
    assert report["scores"]["tp"] == (clip.masks & (masks > 0)).sum()
    assert report["scores"]["f_measure"] > 0.95
    assert len((OUT / "scores.csv").read_text().splitlines()) == 25
    assert pictures(OUT / "low_rank").shape == pictures(OUT / "sparse").shape == clip.frames.shape
    assert (OUT / "report.html").read_text().count('class="slide"') == 24
    assert json.loads(mdlan("score", OUT / "masks", clip.truth, "--json").out)["scores"] == report["scores"]


def test_the_sample_clip(mdlan):
    report = json.loads(
        mdlan("background", SAMPLE / "input", "--truth", SAMPLE / "groundtruth", "--json").out
    )
    assert report["rank"] == 2
    assert report["scores"]["f_measure"] > 0.92


def test_only_a_camera_that_moves_gets_a_panorama(mdlan, clip):
    frames, truth = panning_clip(count=20, step=3)
    report = json.loads(mdlan("background", save_all(Path("pan"), frames), "--json").out)
    assert (report["camera"], report["still"], report["warnings"]) == ("moving", False, [])
    assert overlap(pictures(OUT / "masks") > 0, truth) > 0.85
    assert read_picture(OUT / "background.png").shape == frames[0].shape
    assert read_picture(OUT / "panorama.png").shape == pytest.approx((64, 96 + 3 * 19, 3), rel=0.1)
    assert json.loads(mdlan("background", clip.folder, "--json").out)["camera"] == "fixed"
    assert not (OUT / "panorama.png").exists()


@pytest.mark.parametrize(
    ("area", "sensitivity", "meant"),
    [("40", "2", (40, 2)), ("1,000", "1,5", (1000, 1.5)), ("1.000 px", " 0.750", (1000, 0.75))],
)
def test_least_area_and_sensitivity_are_read_as_people_write_them(mdlan, clip, area, sensitivity, meant):
    run = mdlan("background", clip.folder, "--min-area", area, "--sensitivity", sensitivity, "--json")
    report = json.loads(run.out)
    assert (report["min_area"], report["sensitivity"]) == meant
    assert pictures(OUT / "masks").any() == (meant[0] < clip.masks[0].sum())


def test_the_same_input_gives_the_same_files(mdlan, clip):
    for threads in (1, 2):
        assert mdlan("background", clip.folder, "--out", threads, "--threads", threads, "--quiet").out == ""
    one, two = contents(Path("1")), contents(Path("2"))
    assert {name for name in one if one[name] != two[name]} <= {"report.json", ".mdlan-files.json"}


def test_masks_keep_the_inputs_size_under_scale(mdlan, clip):
    mdlan("background", clip.folder, "--scale", 0.5, "--frames", "1::2", "--save", "masks,arrays,video")
    assert overlap(pictures(OUT / "masks") > 0, clip.masks[1::2]) > 0.8
    assert np.load(OUT / "low_rank.npy").shape == np.load(OUT / "sparse.npy").shape == (12, 32, 48, 3)
    assert read_clip(OUT / "preview.mp4").shape == (12, 32, 3 * 48, 3)
    assert not (OUT / "low_rank").exists()


@pytest.mark.parametrize(("dtype", "suffix"), [(np.uint16, "png"), (np.float32, "tiff")])
def test_pictures_keep_their_depth(mdlan, clip, dtype, suffix):
    deep = clip.frames.astype(dtype) * 16
    mdlan("background", save_all(Path("deep"), deep, "{:02}.tif"))
    background = read_picture(OUT / f"background.{suffix}")
    assert background.dtype == dtype
    assert np.abs(background - np.median(deep, axis=0))[:15].mean() < 8


def test_an_roi_clears_the_masks_outside_it(mdlan, clip):
    inside = np.indices((64, 96))[1] < 40
    mdlan("background", clip.folder, "--roi", save_all(Path(), [inside], "roi.png") / "roi.png")
    assert overlap(pictures(OUT / "masks") > 0, clip.masks & inside) > 0.9


def test_shadows_are_kept_on_request(mdlan, clip):
    shadows = np.roll(clip.masks, 22, axis=1)
    frames = (clip.frames * np.where(shadows, 0.78, 1)[..., None]).astype(np.uint8)
    folder = save_all(Path("shaded"), frames)
    for options, truth in ([], clip.masks), (["--keep-shadows"], clip.masks | shadows):
        assert json.loads(mdlan("background", folder, "--json", *options).out)["keep_shadows"] == bool(
            options
        )
        assert overlap(pictures(OUT / "masks") > 0, truth) > 0.85


def test_truth_named_by_a_pattern_may_lie_among_the_frames(mdlan, clip):
    save_all(clip.folder, clip.masks.astype(np.uint8), "gt_{}.png")
    report = json.loads(mdlan("background", clip.folder, "--truth", clip.folder / "gt_*", "--json").out)
    assert report["frames"] == report["scores"]["frames"] == 24
    assert report["scores"]["f_measure"] > 0.95


def test_results_beside_the_frames_are_not_read_as_frames(mdlan, clip):
    for _ in range(2):
        assert (
            json.loads(mdlan("background", clip.folder, "--out", clip.folder, "--json").out)["frames"] == 24
        )


def test_the_iteration_cap_reaches_the_user(mdlan, clip, monkeypatch):
    monkeypatch.setattr(admm, "MAX_ITERATIONS", 3)
    run = mdlan("background", clip.folder, "--method", "mdlan-admm", "--json")
    report = json.loads(run.out)
    assert not report["converged"]
    assert "iteration cap" in report["warnings"][0]
    assert run.err.count("iteration cap") == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere"], "nowhere does not exist"),
        (["no\x1b[2Jwhere"], r"no\x1b[2Jwhere"),
        (["clip"], "holds no pictures"),
        (["clip/input/in000.png"], "only 1 frame"),
        (["clip/input", "odd/in000.png"], "in000.png is 9x5"),
        (["notes.mp4"], "notes.mp4"),
        (["notes.txt"], "notes.txt"),
        (["infinite"], "infinite or NaN"),
        (["clip/input", "--truth", "late"], "matches no frame"),
        (["clip/input", "--truth", "clip/gt", "--roi", "odd/in000.png"], "is 9x5, but the frames are 96x64"),
        (["clip/input", "--frames", "50:"], "no frame"),
        (["clip/input", "--frames", "5"], "START:STOP"),
        (["clip/input", "--scale", "nan"], "--scale"),
        (["clip/input", "--min-area", "big"], "'big' is not a number"),
        (["clip/input", "--min-area", "-1"], "number of pixels"),
        (["clip/input", "--sensitivity", "0"], "above 0"),
        (["clip/input", "--sensitivity", "nan"], "above 0"),
        (["clip/input", "--save", "mask"], "'mask' is not one of"),
        (["clip/input", "--rank", "25"], "from 1 to 24"),
        (["clip/input", "--out", "notes.txt"], "is a file"),
    ],
)
def test_bad_input_gets_one_message_and_no_result(mdlan, clip, arguments, cause):
    save_all(Path("odd"), [np.full((5, 9), 255, np.uint8)])
    save_all(Path("late"), clip.masks[:1], first=99)
    save_all(Path("infinite"), np.full((2, 4, 4), np.inf, np.float32), "{}.tif")
    for name in ("notes.mp4", "notes.txt"):
        Path(name).write_text("no video\n" * 500)
    run = mdlan("background", *arguments)
    assert (run.code, run.out, run.err.count("Error:")) == (2, "", 1)
    assert cause in run.err
    assert not OUT.exists()


def test_an_interrupted_run_keeps_the_earlier_result(mdlan, clip, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    mdlan("background", clip.folder)
    before = contents(OUT)
    monkeypatch.setattr(background, "new_report", interrupt)
    assert mdlan("background", clip.folder, "--gray").code == 130
    assert contents(OUT) == before


@pytest.mark.parametrize("save", ["masks", "video"])
def test_panels_agree_at_a_size_that_rounds_differently_when_shrunk_twice(save, mdlan, tmp_path):
    size = {"masks": (320, 428), "video": (712, 762)}[save]
    frames, _, masks = rendered_clip(6)
    save_all(tmp_path / "in", [cv2.resize(frame, size) for frame in frames])
    save_all(tmp_path / "gt", [cv2.resize(mask * np.uint8(255), size) > 127 for mask in masks])
    assert mdlan("background", "in", "--truth", "gt", "--save", save).code == 0
