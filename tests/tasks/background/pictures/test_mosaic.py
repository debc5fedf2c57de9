"""The plate of a few photographs is as clean as their median, and less noisy."""

import numpy as np
import pytest
from scenes import texture

from mdlan_cli import separate_background

SCENE = 90 + 120 * texture(420, 640)


def photographs(count, noise):
    rng = np.random.default_rng(0)
    return np.clip(np.rint(SCENE + rng.normal(0, noise, (count, *SCENE.shape))), 0, 255).astype(np.uint8)


@pytest.mark.parametrize(("count", "noise"), [(2, 3), (4, 8), (8, 3)])
def test_photographs_that_agree_are_averaged(count, noise):
    plate = separate_background(photographs(count, noise)).background
    assert np.std(plate - SCENE) < 1.15 * noise / count**0.5


def test_people_far_smaller_than_a_cell_are_removed():
    frames, rng = photographs(7, 2), np.random.default_rng(1)
    for frame in frames:
        for x, y in zip(rng.integers(0, 636, 40), rng.integers(200, 225, 40), strict=True):
            frame[y : y + 6, x : x + 2] = rng.integers(10, 40, 3)
    assert ((SCENE - frames[0]).mean(axis=2) > 40).sum() > 400
    assert ((SCENE - separate_background(frames).background).mean(axis=2) > 40).sum() < 6
