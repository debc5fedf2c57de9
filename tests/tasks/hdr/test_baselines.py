import numpy as np
import pytest
from brackets import SCENE, errors, shoot

from mdlan_cli import merge_bracket


@pytest.mark.parametrize(("method", "rank"), [("rpca", None), ("pssv", 1), ("bsgfl", None)])
@pytest.mark.parametrize("times", [(2, 8), (2, 3, 5, 8)])
def test_a_comparison_method_keeps_the_light_of_a_still_scene(method, rank, times):
    frames = [frame[::3, ::3] for frame in shoot(times=times)]
    result = merge_bracket(frames, times=times, align=False, method=method, rank=rank)
    truth = SCENE[::3, ::3] * times[result.reference]
    assert np.quantile(errors(result.radiance, truth), 0.95) < 0.15
    assert np.median(result.radiance / truth) == pytest.approx(1, abs=0.1)
