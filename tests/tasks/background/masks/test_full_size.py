"""Frames above the working size."""

import numpy as np
import pytest
from scenes import overlap, texture
from walkers import COLUMNS, ROWS, SCENE, STILL, WALKER, filmed

from mdlan_cli import separate_background
from mdlan_cli.tasks.background import footage


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_large_frames_get_sharp_masks_and_backgrounds(dtype, monkeypatch):
    monkeypatch.setattr(footage, "WORKING_PIXELS", ROWS * COLUMNS / 9)
    result = separate_background(filmed(STILL, WALKER).astype(dtype))
    assert overlap(result.masks, WALKER) > 0.95
    assert np.abs(result.background - SCENE).mean() < 1


@pytest.mark.parametrize("shaking", [False, True])
def test_an_object_smaller_than_a_working_pixel_is_found_to_the_pixel(shaking, monkeypatch):
    monkeypatch.setattr(footage, "WORKING_PIXELS", ROWS * COLUMNS)
    scene, jolts = 60 + 140 * texture(4 * ROWS + 16, 4 * COLUMNS + 16), 16 * shaking
    corners = np.random.default_rng(0).integers(jolts + 1, size=(30, 2))
    views = np.stack([scene[top : top + 4 * ROWS, left : left + 4 * COLUMNS] for top, left in corners])
    masks = np.zeros(views.shape[:3], bool)
    for index, mask in enumerate(masks):
        mask[41 + 8 * index : 43 + 8 * index, 61 + 12 * index : 63 + 12 * index] = True
    result = separate_background(filmed(views, masks, views - 55))
    assert (result.camera == "shaking") == shaking
    assert (result.masks & ~masks).sum() < 0.1 * masks.sum()
    # On a shaking camera's edges, so small a change may be a slip.
    assert result.masks.sum() > (0.5 if shaking else 0.9) * masks.sum()
