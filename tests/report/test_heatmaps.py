import numpy as np
import pytest
from tables import low_rank

from mdlan_cli.report.heatmaps import column_scales

MATRIX = low_rank(2000, 10, 6)


def test_columns_in_one_unit_share_their_colours():
    assert column_scales(MATRIX, MATRIX) is None


def test_columns_in_mixed_units_get_their_own():
    mixed = (MATRIX + 5) * np.geomspace(1, 1e4, 10)
    centres, spreads = column_scales(mixed, mixed)
    assert centres == pytest.approx(mixed.mean(axis=0), rel=0.05)
    assert spreads == pytest.approx(mixed.std(axis=0), rel=0.1)
