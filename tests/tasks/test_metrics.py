import numpy as np

from mdlan_cli.tasks.metrics import Counts, count

LABELS = np.array([[255, 255, 255, 0, 50, 85, 170, 0]], np.uint8)
MASK = np.array([[1, 1, 0, 1, 1, 1, 0, 0]], bool)


def test_cdnet_labels_on_a_worked_example():
    counts = count(MASK, LABELS)
    assert counts == Counts(tp=2, fp=2, fn=1, tn=1)
    assert (counts.precision, counts.recall, counts.f_measure) == (1 / 2, 2 / 3, 4 / 7)


def test_only_the_roi_counts():
    assert count(MASK, LABELS, np.arange(8)[None] < 3) == Counts(tp=2, fn=1)


def test_a_larger_mask_is_scored_at_the_size_of_the_truth():
    assert count(MASK.repeat(3, 0).repeat(3, 1), LABELS) == count(MASK, LABELS)


def test_nothing_to_count_is_undefined_and_not_perfect():
    assert Counts(tn=5).f_measure is None
    assert Counts(fp=5).f_measure == 0
