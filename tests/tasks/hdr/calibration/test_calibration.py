"""Exposures, response, black level and alignment come back from rendered brackets."""

import numpy as np
import pytest
from brackets import SCENE, TIMES, X, contrasty, errors, gamma, moved, shoot, srgb
from scenes import texture

from mdlan_cli import InputError, MdlanWarning, merge_bracket
from mdlan_cli.tasks.registration.fitting import STEADY_HAND

pytestmark = pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")


@pytest.mark.parametrize(
    "camera",
    [
        {},
        {"curve": contrasty},
        {"white": 65535},
        {"white": 4095, "curve": np.asarray},
        {"black": 20},
        {"white": 240},
    ],
)
def test_radiance_comes_back_through_any_camera(camera):
    result = merge_bracket(shoot(**camera), times=TIMES)
    assert errors(result.radiance).mean() < 0.04
    assert result.shifts == (0, 0, 0, 0)
    assert not any(result.mask(index).any() for index in range(4))


def test_one_is_white_in_the_reference():
    result = merge_bracket(shoot(), times=TIMES, reference=2)
    assert np.median(result.radiance / SCENE) == pytest.approx(16, rel=0.05)
    assert result.stops == pytest.approx((-4, -2, 0, 2))


def test_the_curve_is_recovered():
    light = np.geomspace(0.004, 0.9, 9)
    found = np.interp(
        contrasty(light),
        np.linspace(0, 1, 256),
        merge_bracket(shoot(curve=contrasty), times=TIMES).response[:, 1],
    )
    assert np.ptp(np.log2(found / light)) < 0.15


def test_the_black_level_is_recovered():
    frames = shoot(
        times=(1 / 256, 1 / 32, 1 / 4, 2), curve=lambda light: gamma(light + 0.003) - gamma(0.003), black=17
    )
    assert np.multiply(merge_bracket(frames).black_level, 255) == pytest.approx([17] * 3, abs=1.5)


def test_exposures_from_the_pixels_in_any_order():
    result = merge_bracket(shoot(times=(16, 1, 64, 2), curve=srgb))
    assert np.subtract(result.stops, result.stops[1]) == pytest.approx((4, 0, 6, 1), abs=0.1)
    assert set(result.sources) == {"pixels"}


def test_a_frame_without_exif_is_placed_by_the_others():
    result = merge_bracket(shoot(curve=contrasty), exif=(1, 4, None, 64))
    assert np.diff(result.stops) == pytest.approx((2, 2, 2), abs=0.05)
    assert result.sources == ("exif", "exif", "pixels", "exif")


@pytest.mark.parametrize("exif", [(1, 1, 1, 1), (64, 16, 4, 1), (1, 4, 5, 64)])
def test_wrong_exif_gives_way_to_the_pixels(exif):
    with pytest.warns(MdlanWarning, match="EXIF disagree"):
        result = merge_bracket(shoot(curve=srgb), exif=exif)
    assert np.diff(result.stops) == pytest.approx((2, 2, 2), abs=0.05)


def test_given_times_are_kept_but_questioned():
    with pytest.warns(MdlanWarning, match="given disagree"):
        result = merge_bracket(shoot(), times=TIMES[::-1])
    assert np.diff(result.stops) == pytest.approx((-2, -2, -2))
    assert np.isfinite(result.radiance).all()


def test_a_named_response_is_not_bent():
    result = merge_bracket(shoot(curve=np.asarray, white=65535), response="linear")
    assert result.response[:, 0] == pytest.approx(np.linspace(0, 1, 256), abs=1e-3)
    assert np.diff(result.stops) == pytest.approx((2, 2, 2), abs=0.03)


def test_a_change_of_white_balance_is_no_ghost():
    result = merge_bracket(shoot([SCENE, SCENE, SCENE, SCENE * (1.3, 1, 0.75)]), times=TIMES, reference=1)
    assert errors(result.radiance).mean() < 0.05
    assert result.mask(3).mean() < 0.01


def test_equal_exposures_are_averaged_with_a_note():
    frames = shoot(times=(1, 1, 1, 1))
    with pytest.warns(MdlanWarning, match="no range to gain"):
        result = merge_bracket(frames)
    clean = 255 * gamma(SCENE)
    assert np.std(result.low_rank_frame(0) - clean) < 0.7 * np.std(frames[0] - clean)


def test_sixteen_frames():
    times = 2 ** np.linspace(-5, 7, 16)
    assert errors(merge_bracket(shoot(times=times), times=times).radiance).mean() < 0.03


@pytest.mark.parametrize("shake", [(1.5, 6, -4), (-6, -14, 9)])
def test_turned_and_shifted_frames_are_aligned_borders_included(shake):
    frames = shoot([moved(SCENE, *shake), SCENE, moved(SCENE, -1, 3, 2.5), moved(SCENE, 0.5, -2.5, 0)])
    error = errors(merge_bracket(frames, times=TIMES, reference=1).radiance)
    assert error[:, :220].mean() < 0.05
    assert np.quantile(error[:, :220], 0.999) < 0.4
    assert error[25:-25, 220:-25].mean() < 0.05


def test_frames_with_nothing_to_match_fall_back_with_a_warning():
    frames = [np.full((80, 80, 3), level, np.uint8) for level in (60, 120)]
    with pytest.warns(MdlanWarning, match="no trustworthy warp"):
        assert merge_bracket(frames).shifts == (0, 0)


def test_no_hand_zooms_or_flings_the_camera():
    shift = np.array([[1, 0, 9], [0, 1, -4], [0, 0, 1.0]])
    assert STEADY_HAND.allow(shift, (200, 300))
    assert not STEADY_HAND.allow(shift * [[1.2], [1.2], [1]], (200, 300))
    assert not STEADY_HAND.allow(np.linalg.matrix_power(shift, 12), (200, 300))


def test_key_coloured_padding_is_missing_data():
    frames = shoot()
    frames[1][:9] = frames[0][:, :7] = (0, 0, 255)
    assert errors(merge_bracket(frames, times=TIMES, reference=1).radiance)[:9, :200].mean() < 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": (1, 2)}, "2 exposures for 4 frames"),
        ({"times": (1, 2, 0, 4)}, "above 0"),
        ({"times": (1, 2, np.nan, 4)}, "above 0"),
        ({"times": (1, 2, 3, 1e30)}, "stops"),
        ({"reference": 4}, "from 0 to 3"),
        ({"response": "log"}, "no response"),
        ({"rank": 2}, "rank 1"),
        ({"reference": 1, "method": "mdlan-admm"}, "cannot keep"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        merge_bracket(shoot(), **options)


def test_frames_that_hardly_overlap_are_both_used_with_a_warning():
    scene = SCENE * np.where(X < 200, 0.004, 1)[..., None]
    with pytest.warns(MdlanWarning, match="stops apart"):
        result = merge_bracket(shoot([scene] * 2, (1, 2000), srgb), align=False)
    assert np.ptp(result.stops) == pytest.approx(11, abs=2)
    assert max(result.mask(0).mean(), result.mask(1).mean()) < 0.05


def test_a_near_walker_does_not_spoil_the_exposures():
    lawn, times = 0.012 * 16 ** texture(200, 300), 2 ** (0.7 * np.arange(-3, 3))
    walker = np.hstack([0.004 * 1.5 ** texture(200, 25, 1), 0.2 * 1.5 ** texture(200, 50, 2)])
    scenes = [lawn.copy() for _ in times]
    for step, scene in enumerate(scenes):
        scene[:, 40 * step : 40 * step + 75] = walker
    stops = merge_bracket(shoot(scenes, times, srgb), align=False).stops
    assert np.diff(stops) == pytest.approx([0.7] * 5, abs=0.14)
