"""Cast shadows, and clothes that look like them."""

import numpy as np
import pytest
from scenes import overlap
from walkers import SCENE, STILL, TIME, X, Y, filmed, person

from mdlan_cli import separate_background


@pytest.mark.parametrize(("gain", "ground"), [(0.8, SCENE), (0.4, SCENE), (0.4, np.full_like(SCENE, 150))])
def test_cast_shadows_are_left_out_unless_kept(gain, ground):
    across = (13 * TIME) % 150 - 10
    masks = person(across, 40)
    shadows = (np.hypot((X - across - 22) / 26, (Y - 58) / 7) < 1) & ~masks
    frames = filmed(ground * np.where(shadows, gain, 1)[..., None], masks)
    assert overlap(separate_background(frames).masks, masks) > 0.85
    assert overlap(separate_background(frames, keep_shadows=True).masks, masks | shadows) > 0.88


def test_plain_grey_clothes_are_no_shadow():
    masks = person((13 * TIME) % 150 - 10)
    result = separate_background(filmed(np.full_like(STILL, 150), masks, coat=60))
    assert overlap(result.masks, masks) > 0.93
