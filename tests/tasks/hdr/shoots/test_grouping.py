"""A shoot falls into its brackets, and a bracket stays whole."""

import cv2
import numpy as np
import pytest
from brackets import srgb

from mdlan_cli.tasks.hdr.shoots import Picture, group


def picture(view, stops, taken=None, stated=True, shift=0):
    noise = cv2.GaussianBlur(np.random.default_rng(view).standard_normal((96, 96)), (0, 0), 1.5)
    light = 0.1 * 2 ** (4 * np.roll(noise, shift, axis=1) + stops)
    small = srgb(np.minimum(light, 1)).astype(np.float32)
    return Picture(small, taken=taken, exposure=2.0**stops if stated else None)


def sizes(pictures):
    groups = group(pictures)
    assert [index for indices in groups for index in indices] == list(range(len(pictures)))
    return list(map(len, groups))


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize(
    "stops",
    [
        (0, -2, 2, 0),
        (-2, 0, 0, 2),
        (-2, -2, 0, 0, 2, 2),
        (0, 2, 0, 2),
        range(-3, 3),
        (0,) * 6,
        (-12, -10, 0, 2, 9),
    ],
)
def test_one_bracket_is_never_split(stops, stated):
    assert sizes([picture(0, stop, stated=stated, shift=3 * at) for at, stop in enumerate(stops)]) == [
        len(stops)
    ]


def test_a_pause_to_turn_the_dial_splits_nothing():
    assert sizes(
        [picture(0, *shot) for shot in zip(range(-3, 3), (0, 1, 2, 200, 201, 202), strict=True)]
    ) == [6]


def test_views_and_strays_are_told_apart_by_content_alone():
    shots = [(0, -2), (0, 0), (0, 2), (1, 0), (2, 1), (2, -1), (3, -1), (3, 0), (3, 1), (3, 2)]
    assert sizes([picture(*shot, stated=False) for shot in shots]) == [3, 1, 2, 4]


@pytest.mark.parametrize("stated", [True, False])
def test_a_time_lapse_is_split_by_its_pattern(stated):
    shots = [picture(0, stop - 0.3 * turn, stated=stated) for turn in range(4) for stop in (0, -2, 2)]
    assert sizes(shots) == [3] * 4


def test_one_view_is_split_at_its_pauses():
    shots = zip((-2, 0, 2, -2, -1, 0, 1, 2, 0), (0, 1, 2, 30, 31, 32, 33, 34, 900), strict=True)
    assert sizes([picture(0, *shot) for shot in shots]) == [3, 5, 1]


def test_a_black_frame_goes_with_the_pictures_taken_with_it():
    shots = [(0, 0, 0), (0, 2, 1), (1, -14, 60), (1, 0, 61), (1, 2, 62)]
    assert sizes([picture(*shot) for shot in shots]) == [2, 3]


def test_times_outrank_names():
    shots = [(0, -1, 0), (0, -1, 60), (0, 0, 1), (0, 0, 61), (0, 1, 2), (0, 1, 62)]
    assert group([picture(*shot) for shot in shots]) == [[0, 2, 4], [1, 3, 5]]
