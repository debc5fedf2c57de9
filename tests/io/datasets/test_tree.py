import numpy as np
import pytest
from PIL import Image

from mdlan_cli import InputError
from mdlan_cli.io.datasets.listing import expand
from mdlan_cli.io.datasets.tree import find_sequences, find_sets
from mdlan_cli.io.results.folder import ResultFolder


def lay_out(root, *names):
    """Empty files; `#` in a name stands for 1 and 2."""
    for name in names:
        for number in "12":
            path = root / name.replace("#", number)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
    return root


def found(root):
    """For each sequence, its first frame, the number of its frames and its masks."""
    return {
        sequence.name: (
            sequence.frames[0].relative_to(root).as_posix(),
            len(sequence.frames),
            [path.relative_to(root).as_posix() for path in expand([sequence.truth])]
            if sequence.truth
            else [],
        )
        for sequence in find_sequences(root)
    }


def test_cdnet(tmp_path):
    for name in ("baseline/office", "baseline/highway", "shadow/bus"):
        files = ("input/in#.jpg", "groundtruth/gt1.png", "ROI.bmp", "ROI.jpg", "temporalROI.txt")
        lay_out(tmp_path / name, *files)
    assert [sequence.category for sequence in find_sequences(tmp_path)] == ["baseline", "baseline", "shadow"]
    assert found(tmp_path) == {
        name: (f"{name}/input/in1.jpg", 2, [f"{name}/groundtruth/gt1.png"])
        for name in ("baseline/highway", "baseline/office", "shadow/bus")
    }
    assert found(tmp_path / "shadow/bus") == {"bus": ("input/in1.jpg", 2, ["groundtruth/gt1.png"])}


@pytest.mark.parametrize(
    "masks",
    [
        ("Hall [1]/gt_new_b2.bmp", "Stop/gt_new_bus1.bmp"),
        ("Hall [1]/b2_GT.png", "Stop/bus1-mask.png"),
        ("GroundTruth/gt_new_b2.bmp", "GroundTruth/gt_new_bus1.bmp"),
        ("GroundTruth/Hall [1]/2.bmp", "GroundTruth/stop/1.bmp"),
        ("Hall [1]_GT/2.bmp", "gt-Stop/1.bmp"),
        ("Hall [1]/gt/2.bmp", "Stop/Ground Truth/1.bmp"),
    ],
)
def test_masks_among_or_beside_the_frames(masks, tmp_path):
    lay_out(tmp_path, "Hall [1]/b#.bmp", "Stop/bus#.bmp", "Yard/yard#.bmp", *masks)
    assert found(tmp_path) == {
        "Hall [1]": ("Hall [1]/b1.bmp", 2, [masks[0]]),
        "Stop": ("Stop/bus1.bmp", 2, [masks[1]]),
        "Yard": ("Yard/yard1.bmp", 2, []),
    }


def test_videos_and_animations_are_one_sequence_each(tmp_path):
    lay_out(tmp_path, "a.MP4", "a_gt/0.png", "b.avi", "b.mkv", "cover.jpg", "one/c.mov", "one/gt/0.png")
    first, second = (Image.fromarray(np.full((4, 4), level, np.uint8)) for level in (0, 200))
    for name in ("d.gif", "e.tif"):
        first.save(tmp_path / name, save_all=True, append_images=[second])
    assert found(tmp_path) == {
        "a": ("a.MP4", 1, ["a_gt/0.png"]),
        "b.avi": ("b.avi", 1, []),
        "b.mkv": ("b.mkv", 1, []),
        "d": ("d.gif", 1, []),
        "e": ("e.tif", 1, []),
        "one/c": ("one/c.mov", 1, ["one/gt/0.png"]),
    }


def test_results_system_files_and_loops_are_no_sequences(tmp_path):
    lay_out(tmp_path, "a/#.png", ".cache/#.png", "__MACOSX/a/#.png", "a/._1.png")
    (tmp_path / "a/loop").symlink_to(tmp_path)
    for out in ("a", "results/a"):
        with ResultFolder(tmp_path / out, []) as folder:
            for name in ("background.png", "preview.mp4", "masks/1.png", "sparse/1.png", "sparse/2.png"):
                folder.write(name, b"")
    assert found(tmp_path) == {"a": ("a/1.png", 2, [])}


def test_a_sequence_that_lost_its_frames_is_not_overlooked(tmp_path):
    (lay_out(tmp_path, "a/groundtruth/gt#.png") / "a/input").mkdir()
    assert [(sequence.name, sequence.frames) for sequence in find_sequences(tmp_path)] == [("a", [])]


def test_each_folder_of_pictures_is_a_set(tmp_path):
    lay_out(tmp_path, "day/set10/#.NEF", "day/set9/#.jpg", "day/cover.jpg", "clip.mp4")
    assert [sequence.name for sequence in find_sets(tmp_path)] == ["day/set9", "day/set10"]


@pytest.mark.parametrize(("name", "cause"), [("", "no video"), ("a.txt", "not a folder"), ("b", "not exist")])
def test_no_dataset(name, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        find_sequences(lay_out(tmp_path, "a.txt") / name)
