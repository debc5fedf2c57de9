import numpy as np
import pytest
from scenes import save_all

from mdlan_cli import InputError
from mdlan_cli.io.datasets.listing import expand
from mdlan_cli.io.datasets.truth import find_truth, read_labels, read_span, without_truth

LABEL = np.tri(6, 8, dtype=np.uint8) * 255
STEMS = [f"cam2_{number:04}" for number in range(10, 20)]


def test_some_frames_are_matched_by_their_last_number(tmp_path):
    truth = find_truth(save_all(tmp_path / "gt", [LABEL] * 3, "gt{}.png", 18), STEMS, (6, 8), None)
    assert {index: path.name for index, path in truth.labels.items()} == {8: "gt18.png", 9: "gt19.png"}
    assert truth.unmatched == 1


def test_cdnet_roi_files_are_honoured(tmp_path):
    folder = save_all(tmp_path / "gt", [LABEL] * 10, "gt{}.png", 10)
    save_all(tmp_path, [np.indices((6, 8))[0] < 2], "ROI.bmp")
    (tmp_path / "temporalROI.txt").write_text("12 14")
    scores = find_truth(folder, STEMS, (6, 8), None).score(lambda _: np.ones((6, 8), bool))
    assert list(scores.frames) == [2, 3, 4]
    assert (scores.pooled.tp, scores.pooled.fp) == (3 * 3, 3 * 13)


@pytest.mark.parametrize(
    "stored",
    [
        LABEL // 255,
        LABEL > 0,
        LABEL.astype(np.uint16) * 257,
        np.dstack([LABEL, 0 * LABEL, 0 * LABEL]),
        np.dstack([LABEL // 2, 0 * LABEL, 0 * LABEL]),
        LABEL // 255 * np.uint16(4095),
    ],
)
def test_every_way_to_mark_foreground(stored, tmp_path):
    assert np.array_equal(read_labels(save_all(tmp_path, [stored], "a.png") / "a.png"), LABEL)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("text", ["470 1700", " 470\t1700\r\n\r\n", "470,1700\n", "470\n1700"])
def test_the_span_however_it_is_saved(text, encoding, tmp_path):
    (tmp_path / "span").write_bytes(text.encode(encoding))
    assert read_span(tmp_path / "span") == (470, 1700)


@pytest.mark.parametrize("text", ["", "470", "9 3", "1 2 3", "first last"])
def test_a_bad_span_is_refused(text, tmp_path):
    (tmp_path / "span").write_text(text)
    with pytest.raises(InputError, match="first and last frame"):
        read_span(tmp_path / "span")


@pytest.mark.parametrize(
    ("stems", "size", "message"),
    [
        (["in1", "in2"], (6, 8), "matches no frame"),
        (["a10", "b10"], (6, 8), "could label"),
        (STEMS, (8, 6), "cannot label"),
    ],
)
def test_truth_that_does_not_fit(stems, size, message, tmp_path):
    with pytest.raises(InputError, match=message):
        find_truth(save_all(tmp_path / "gt", [LABEL], "gt{}.png", 10), stems, size, None)


def test_truth_among_the_frames_is_told_from_them(tmp_path):
    for name in ("hall{}.png", "gt_new_hall{}.png"):
        save_all(tmp_path, [LABEL] * 2, name)
    files = expand([save_all(tmp_path, [LABEL], "ROI.bmp")])
    frames = without_truth(files, tmp_path / ".." / tmp_path.name / "gt_*")
    assert [path.name for path in frames] == ["hall0.png", "hall1.png"]
    with pytest.raises(InputError, match="quoted pattern"):
        without_truth(files, tmp_path)


def test_labels_too_low_to_be_foreground_get_a_note(tmp_path):
    truth = find_truth(save_all(tmp_path, [LABEL // 127], "gt{}.png", 10), STEMS, (6, 8), None)
    assert "reach only 2" in truth.notes[0]
