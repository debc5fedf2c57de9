import numpy as np
import pytest
from PIL import Image

from mdlan_cli import InputError
from mdlan_cli.io.datasets.listing import expand
from mdlan_cli.io.results.folder import ResultFolder

FRAMES = ["é [a] 2.PNG", "é [a] 10.png"]


@pytest.fixture
def folder(tmp_path):
    """Two frames among stray files and an earlier result."""
    with ResultFolder(folder := tmp_path / "café [1]", []) as result:
        result.write("background.png", b"")
    for name in (*FRAMES, "Thumbs.db", "._a.png", "notes.txt", "README"):
        (folder / name).write_text("text")
    (folder / "inner").mkdir()
    return folder


@pytest.mark.parametrize("pattern", ["", "*", "*.[pP]*", "é [a] *", "**/é*"])
def test_a_pattern_means_what_its_folder_does(pattern, folder):
    assert [path.name for path in expand([folder / pattern])] == FRAMES


def test_strays_that_the_shell_swept_up_are_dropped_and_the_order_kept(folder):
    names = ["Thumbs.db", FRAMES[1], "notes.txt", "._a.png", FRAMES[0]]
    assert [path.name for path in expand([folder / name for name in names])] == FRAMES[::-1]


def test_pictures_without_a_suffix(folder):
    Image.fromarray(np.zeros((2, 2), np.uint8)).save(folder / "inner/frame1", "PNG")
    assert expand([folder / "inner"]) == [folder / "inner/frame1"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("*.jpg", "matches no file"),
        ("a/b.png", "does not exist"),
        ("inner", "empty"),
        ("n" * 300, "long|exist"),
    ],
    ids=range(4),
)
def test_nothing_there(name, cause, folder):
    with pytest.raises(InputError, match=cause):
        expand([folder / name])
