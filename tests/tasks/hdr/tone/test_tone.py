"""The photograph: detail everywhere, no halo, the scene's own colours, and controls that do what they say."""

import cv2
import numpy as np
import pytest
from brackets import SCENE, TIMES, X, Y, contrasty, disc, painted, shoot, srgb

from mdlan_cli import InputError, merge_bracket
from mdlan_cli.tasks.hdr.tone.hues import keep_hues

WIDE = (1, 8, 64, 512)


def merged(scene, times=WIDE, **camera):
    scene = np.dstack([scene] * 3) if scene.ndim == 2 else scene
    return merge_bracket(shoot([scene] * len(times), times, **camera), times=times, align=False)


def hue(colour):
    return cv2.cvtColor(np.float32([[colour]]) / 255, cv2.COLOR_RGB2HSV)[0, 0, 0]


@pytest.fixture(scope="module")
def result():
    return merge_bracket(shoot(curve=contrasty), times=TIMES)


@pytest.mark.filterwarnings("ignore:The exposures given disagree")
def test_a_window_has_no_halo_and_stays_neutral():
    row = merged(np.where(X < 150, 0.0005, 0.25)).tonemapped().mean(axis=0)
    assert np.ptp(row, axis=1).max() < 2
    assert max(np.ptp(row[:149]), np.ptp(row[151:])) <= 8
    assert row[151:].min() > row[:149].max() + 60


@pytest.mark.filterwarnings("ignore:The exposures given disagree")
def test_detail_on_both_sides_of_nine_stops_is_as_strong_as_in_the_best_frame():
    stripes = Y % 8 < 4
    scene = np.where(X < 150, 0.0004, 0.2) * np.where(stripes, 1.4, 1)
    result = merged(scene)

    def contrast(picture, side):
        return picture[side & stripes].mean() - picture[side & ~stripes].mean()

    for side in (X < 130, X > 170):
        best = max(contrast(result.aligned_frame(index), side) for index in range(4))
        assert contrast(result.tonemapped(), side) == pytest.approx(best, rel=0.3)


def test_a_tinted_black_stays_black():
    frames = shoot([np.where((X > 150)[..., None], SCENE, 0)] * 4, curve=srgb)
    for frame in frames:
        frame[X <= 150] = (0, 2, 0)
    sky = merge_bracket(frames, align=False).tonemapped()[:, :130].mean(axis=(0, 1))
    assert sky.max() < 6
    assert np.ptp(sky) < 2


def test_a_bright_sky_keeps_its_hue():
    blue = np.float32((0.15, 0.35, 0.9))
    result = merged(np.where((Y < 60)[..., None], blue, SCENE / 8), TIMES, curve=srgb)
    shown = result.tonemapped(brightness=1)[20:40].mean(axis=(0, 1))
    assert hue(shown) == pytest.approx(hue(255 * srgb(blue)), abs=4)
    assert shown[2] - shown[0] > 40


def test_a_colour_that_no_frame_shows_moves_towards_one():
    frames = [np.full((20, 20, 3), colour, np.uint8) for colour in ((60, 30, 10), (200, 100, 30))]
    shown, foreign = frames[1].copy(), np.full((20, 20, 3), (200, 130, 30), np.uint8)
    for photograph in (shown, foreign):
        keep_hues(photograph, frames, 255)
    assert np.array_equal(shown, frames[1])
    assert hue(frames[1][0, 0]) < hue(foreign[9, 9]) < hue((200, 130, 30)) - 3


def test_brightness_is_in_stops(result):
    def light(brightness):
        shown = result.tonemapped(brightness=brightness)[:, :40, 1]
        return np.log2(np.median(result.response[shown, 1]))

    assert [light(stops) - light(0) for stops in (-1, 0.5)] == pytest.approx([-1, 0.5], abs=0.2)


def test_no_strength_is_one_curve_and_more_is_more_contrast():
    result = merge_bracket([frame[..., 1] for frame in shoot()], times=TIMES)
    pictures = [result.tonemapped(strength=strength).astype(int) for strength in (0, 1, 2)]
    assert np.diff(pictures[0].ravel()[np.argsort(result.radiance, axis=None)]).min() >= 0
    flat, usual, vivid = (np.abs(np.diff(picture)).mean() for picture in pictures)
    assert 1.2 * flat < usual < vivid / 1.2


def test_sixteen_bits_are_the_same_picture_in_finer_steps(result):
    deep = result.tonemapped(bits=16)
    assert len(np.unique(deep)) > 10_000
    assert np.abs(deep / 257 - result.tonemapped()).max() < 1.5


def test_a_panorama_has_no_seam():
    away = np.abs((X - 50 + 150) % 300 - 150)
    scene = 0.05 * 2 ** (-away / 25) * np.where((away < 30) & (np.abs(Y - 100) < 50), 12, 1)
    steps = np.diff(np.roll(merged(scene).tonemapped()[70:130].mean(axis=(0, 2)), 5)[:10])
    assert abs(steps[4] - np.median(steps)) < 1


def test_a_subject_from_a_dark_frame_is_no_noisier_than_its_surroundings():
    grey = np.full_like(SCENE, 0.003)
    scenes = [np.where(disc(150, 100, 40)[..., None], 0.006, grey), grey, grey]
    picture = merge_bracket(
        shoot(scenes, (1, 8, 64)), times=(1, 8, 64), reference=0, align=False
    ).tonemapped()
    assert picture[disc(150, 100, 30)].mean() > picture[:40].mean() + 15
    assert picture[disc(150, 100, 30)].std() < 4


def test_a_large_picture_looks_like_a_small_one():
    frames = shoot([painted(disc(60, 60), (0.5, 0.5, 0.5))] * 3, (1, 8, 64))
    large = merge_bracket(
        [cv2.resize(frame, None, fx=5, fy=5) for frame in frames], times=(1, 8, 64), align=False
    )
    shrunk = cv2.resize(large.tonemapped(), SCENE.shape[1::-1], interpolation=cv2.INTER_AREA)
    assert np.abs(shrunk - merge_bracket(frames, times=(1, 8, 64)).tonemapped().astype(int)).mean() < 4


@pytest.mark.parametrize(
    "options", [{"brightness": 9}, {"brightness": np.nan}, {"strength": -1}, {"bits": 12}]
)
def test_bad_options_are_named(result, options):
    with pytest.raises(InputError, match=next(iter(options))):
        result.tonemapped(**options)


@pytest.mark.parametrize("drift", [0, 1])
def test_a_crescent_stands_out_from_its_glow(drift):
    def night(y):
        crescent = disc(150, y, 7) & ~disc(150, y - 4, 7)
        glow = 0.01 * np.exp(-np.hypot(X - 150, Y - y) / 6)
        return SCENE.mean(axis=2) / 300 + 2e-4 + glow + 0.6 * crescent, crescent

    scenes = [np.dstack([night(100 + drift * step)[0]] * 3) for step in range(4)]
    picture, crescent = (
        merge_bracket(shoot(scenes, WIDE), times=WIDE).tonemapped().mean(axis=2),
        night(100)[1],
    )
    assert np.quantile(picture[crescent], 0.1) > picture[disc(150, 96, 4)].max() + 15


def test_a_deep_blue_keeps_its_brightness():
    def crushing(light):
        return srgb(np.maximum(light - 0.004, 0) / 0.996)

    frames = shoot([painted(disc(150, 100, 40), (0, 0, 0.015))] * 3, TIMES[:3], crushing)
    blue = merge_bracket(frames).tonemapped()[disc(150, 100, 30)][:, 2]
    assert np.quantile(blue, 0.02) > np.median(frames[1][disc(150, 100, 30)][:, 2]) * 0.8
