import json
from pathlib import Path

import numpy as np
import pytest
from scenes import overlap

from mdlan_cli import decompose
from mdlan_cli.io.datasets import memory
from mdlan_cli.io.pictures.decoding import read_picture
from mdlan_cli.tasks.plain import otsu_split, separate_plainly

OUT = Path("mdlan-out/background")


@pytest.mark.parametrize("method", ["mdlan", "rpca"])
def test_the_masks_are_the_methods_own_sparse_part_above_one_threshold(method, mdlan, clip):
    run = mdlan("background", clip.folder, "--plain", "--method", method, "--truth", clip.truth, "--json")
    report = json.loads(run.out)
    masks = np.stack([read_picture(path) > 0 for path in sorted((OUT / "masks").iterdir())])
    sparse = decompose(clip.frames.reshape(24, -1).T, method=method, frame_shape=(64, 96, 3)).sparse
    assert np.array_equal(
        masks, np.abs(sparse.T).reshape(clip.frames.shape).max(axis=3) > report["threshold"]
    )
    assert report["scores"]["tp"] == (masks & clip.masks).sum()
    assert overlap(masks, clip.masks) > 0.9
    scene = np.median(clip.frames, axis=0)
    assert np.abs(read_picture(OUT / "background.png") - scene).mean() < 3


def test_otsu_splits_in_the_middle_of_a_gap_and_a_still_clip_has_no_mask():
    assert otsu_split(np.array([9.0, 5, 0, 0, 0, 0, 2, 1])) == 4
    assert not separate_plainly(np.full((5, 8, 8), 90, np.uint8), "mdlan", None).mask(0).any()


def test_a_clip_that_will_not_fit_is_refused_with_advice_that_works(mdlan, clip, monkeypatch):
    monkeypatch.setattr(memory, "usable_memory", lambda: 3e6)
    monkeypatch.setattr(memory, "SURELY_FREE", 0)
    run = mdlan("background", clip.folder, "--plain")
    assert (run.code, "--plain holds all 24" in run.err) == (2, True)
    assert (
        mdlan("background", clip.folder, "--plain", "--scale", run.err.split("--scale ")[1].split()[0]).code
        == 0
    )


def test_an_option_of_the_full_pipeline_is_refused(mdlan, clip):
    run = mdlan("background", clip.folder, "--plain", "--keep-shadows")
    assert (run.code, "--keep-shadows does not apply" in run.err) == (2, True)
