import numpy as np
import pytest
from brackets import errors, shoot

from mdlan_cli import merge_bracket


@pytest.mark.parametrize(("method", "rank"), [("rpca", None), ("pssv", 1)])
def test_a_comparison_method_keeps_the_highlights_of_a_still_scene(method, rank):
    times = (2, 3, 5, 8)
    result = merge_bracket(shoot(times=times), times=times, align=False, method=method, rank=rank)
    assert np.quantile(errors(result.radiance), 0.95) < 0.15
