import math

import numpy as np
import pytest
from scipy.stats import norm
from walkers import WALKER

from mdlan_cli.solver.regions import code, field


def test_log_odds_are_those_of_the_stated_model():
    residuals = np.array([[0, 1, 2.7, 4]], np.float32)
    inside = math.log(code.REGION_SHARE) + norm.logpdf(residuals, scale=code.REGION_VARIANCE**0.5)
    outside = math.log(1 - code.REGION_SHARE) + norm.logpdf(residuals)
    assert code.pixel_log_odds(residuals**2) == pytest.approx(inside - outside, abs=1e-5)


def test_regions_are_far_shorter_than_as_many_scattered_flags():
    share = WALKER.mean()
    entropy = -WALKER.size * (share * math.log(share) + (1 - share) * math.log(1 - share))
    scattered = np.random.default_rng(0).permutation(WALKER.ravel()).reshape(WALKER.shape)
    assert code.support_length(scattered) == pytest.approx(entropy, rel=0.01)
    assert code.support_length(WALKER) < entropy / 10


def test_the_field_mends_a_region_and_drops_lone_pixels():
    truth = WALKER[30]
    flipped = np.random.default_rng(0).random(truth.shape) < 0.05
    mask = field.segment(np.where(truth ^ flipped, 3, -3).astype(np.float32), smoothing_px=2)
    assert np.count_nonzero(mask ^ truth) < 0.05 * truth.sum()
