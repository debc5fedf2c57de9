import numpy as np
from brackets import SCENE, X, Y

from mdlan_cli.tasks.hdr.tone import tone_map


def test_the_scale_does_not_matter():
    assert np.abs(tone_map(SCENE * 1e4).astype(int) - tone_map(SCENE * 1e-3)).max() <= 1


def test_a_window_has_no_halo_and_stays_neutral():
    picture = tone_map(np.dstack([np.where(X < 150, 1.0, 500.0)] * 3))
    row = picture[100, :, 0].astype(int)
    assert np.ptp(picture, axis=2).max() == 0
    assert max(np.ptp(row[:149]), np.ptp(row[151:])) <= 8
    assert row[151:].min() > row[:149].max() + 60


def test_detail_survives_on_both_sides_of_ten_stops():
    stripes = Y % 8 < 4
    picture = tone_map(np.where(X < 150, 1.0, 1000.0) * np.where(stripes, 1.4, 1)).astype(int)
    for side in (X < 130, X > 170):
        assert picture[side & stripes].mean() - picture[side & ~stripes].mean() > 8
