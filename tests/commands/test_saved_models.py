"""`--save-model` and `--model`."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scenes import contents, overlap, panning_clip, rendered_clip, save_all

from mdlan_cli.io.pictures.decoding import read_picture
from mdlan_cli.io.results.models import MODEL_FORMAT
from mdlan_cli.tasks.background import footage
from mdlan_cli.tasks.background.sampling import spans

STORED = Path(__file__).parents[1] / "data"


def masks(folder):
    return np.stack([read_picture(path) > 0 for path in sorted(Path(folder, "masks").iterdir())])


@pytest.mark.parametrize("working_pixels", [footage.WORKING_PIXELS, 2000])
def test_a_saved_model_gives_the_same_pictures(mdlan, clip, working_pixels, monkeypatch):
    monkeypatch.setattr(footage, "WORKING_PIXELS", working_pixels)
    assert mdlan("background", clip.folder, "-o", "first", "--save-model", "new/scene.npz").code == 0
    # A later release may choose another working size; the model's own counts.
    monkeypatch.setattr(footage, "WORKING_PIXELS", 1000)
    assert mdlan("background", clip.folder, "-o", "second", "--model", "new/scene.npz").code == 0
    first, second = contents(Path("first")), contents(Path("second"))
    assert all(first[name] == second[name] for name in first if name.endswith(".png"))


@pytest.mark.parametrize("version", range(1, MODEL_FORMAT + 1))
def test_a_model_of_any_format_finds_someone_who_never_moves(mdlan, version):
    frames, _, truth = rendered_clip()
    save_all(Path("later"), [np.uint8(0.9 * frames[10])])
    report = json.loads(
        mdlan("background", "later", "-o", "out", "--model", STORED / f"model-{version}.npz", "--json").out
    )
    assert (report["rank"], report["frames"]) == (1, 1)
    assert overlap(masks("out"), truth[10]) > 0.9


def test_one_picture_of_the_empty_scene_makes_a_model(mdlan, clip):
    save_all(Path("empty"), [np.where(clip.masks[0, ..., None], clip.frames[-1], clip.frames[0])])
    assert mdlan("background", "empty/in000.png", "--save-model", "m.npz").code == 0
    assert mdlan("background", clip.folder, "-o", "out", "--model", "m.npz").code == 0
    assert overlap(masks("out"), clip.masks) > 0.9


def test_no_model_is_saved_of_a_camera_that_moves(mdlan):
    save_all(Path("pan"), panning_clip()[0])
    before = contents(Path())
    run = mdlan("background", "pan", "--save-model", "m.npz")
    assert (run.code, contents(Path())) == (2, before)
    assert "The camera moves" in run.err


def test_a_clip_of_many_spans_reports_each_and_saves_one_model(mdlan, clip, monkeypatch):
    monkeypatch.setattr(spans, "SPAN", 50)
    save_all(Path("long"), np.concatenate([rendered_clip(seed=seed)[0] for seed in range(7)]))
    run = mdlan("background", "long", "-o", "out", "--save", "masks", "--save-model", "m.npz", "--json")
    assert json.loads(run.out)["spans"] == [{"start": start, "rank": 1} for start in (0, 56, 112)]
    assert overlap(masks("out"), np.tile(clip.masks, (7, 1, 1))) > 0.9
    mdlan("background", clip.folder, "-o", "again", "--model", "m.npz")
    assert overlap(masks("again"), clip.masks) > 0.9


def rewritten(header=None, **arrays):
    with zipfile.ZipFile(STORED / "model-1.npz") as old, zipfile.ZipFile("m.npz", "w") as new:
        new.writestr("header.json", json.dumps(json.loads(old.read("header.json")) | (header or {})))
        for name in ("atoms", "weights", "noise"):
            with new.open(f"{name}.npy", "w") as file:
                np.save(file, arrays.get(name, np.load(old.open(f"{name}.npy"))))


def flipped():
    data = bytearray((STORED / "model-1.npz").read_bytes())
    data[len(data) // 3] ^= 1
    Path("m.npz").write_bytes(data)


@pytest.mark.parametrize(
    ("prepare", "options", "cause"),
    [
        (rewritten, ["--scale", 0.5], "for frames of 96x64 in 8-bit colour, but these are 48x32"),
        (rewritten, ["--gray"], "in 8-bit grey"),
        (rewritten, ["--rank", 2], "--model learns nothing"),
        (lambda: rewritten({"format": 3}), [], "newer mdlan"),
        (lambda: rewritten(atoms=np.array([{}])), [], "damaged"),
        (lambda: rewritten(weights=np.ones((3, 2), np.float32)), [], "damaged"),
        (flipped, [], "damaged"),
        (lambda: Path("m.npz").write_bytes((STORED / "model-1.npz").read_bytes()[:5000]), [], "damaged"),
        (lambda: np.savez("m.npz", Y=np.eye(3)), [], "not a model"),
        (lambda: None, [], "Cannot read m.npz"),
    ],
)
def test_a_model_that_cannot_serve_is_refused(mdlan, clip, prepare, options, cause):
    prepare()
    run = mdlan("background", clip.folder, "--model", "m.npz", *options)
    assert (run.code, run.err.count("Error:")) == (2, 1)
    assert cause in run.err


@pytest.mark.parametrize("target", ["clip/input/in000.png", "clip", "clip/input/in000.png/m.npz"])
def test_saving_overwrites_nothing_but_a_model(mdlan, clip, target):
    before = contents(Path())
    run = mdlan("background", clip.folder, "--save-model", target)
    assert (run.code, contents(Path())) == (2, before)
    assert "--save-model" in run.err
