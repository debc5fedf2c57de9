"""Any sensor and any size of object: the scales come from the frames."""

import cv2
import numpy as np
import pytest
from scenes import overlap, rendered_clip, texture

from mdlan_cli import InputError, MdlanWarning, separate_background
from mdlan_cli.tasks.background import footage

pytestmark = pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")

COUNT, ROWS, COLUMNS = 24, 90, 120
Y, X = np.indices((ROWS, COLUMNS))
TIME = np.arange(COUNT)[:, None, None]
GREY = 100 + 80 * texture(ROWS, COLUMNS)[..., 0]
DISC = np.hypot(X - 14 - 4 * TIME, Y - 45) < 10


def noisy(pictures, deviation=2.0):
    return (pictures + np.random.default_rng(0).normal(0, deviation, pictures.shape)).astype(np.float32)


def with_stuck_pixels(frames, rng):
    deep = frames.astype(np.uint16)
    deep[:, rng.integers(64, size=6), rng.integers(96, size=6)] = np.array([0, 65535] * 3)[:, None]
    return deep


CHANGES = {
    "offset": lambda frames, rng: frames + np.uint16(rng.integers(1000, 60000)),
    "negative": lambda frames, rng: frames.astype(np.int32) - rng.integers(100, 60000),
    "gain": lambda frames, rng: frames * 10 ** rng.uniform(-9, 9),
    "both": lambda frames, rng: np.float32(frames * rng.uniform(0.01, 0.1) + 290),
    "16 bits": lambda frames, rng: frames * np.uint16(257),
    "half floats": lambda frames, rng: (frames / 255).astype(np.float16),
    "stuck pixels": with_stuck_pixels,
}


@pytest.mark.parametrize("seed", range(2))
def test_masks_do_not_depend_on_the_sensor(seed):
    rng = np.random.default_rng(seed)
    frames, _, truth = rendered_clip(dimming=0.3 * seed, noise=1 + 2 * seed, seed=seed)
    wanted = separate_background(frames).masks
    assert overlap(wanted, truth) > 0.9
    found = {
        name: overlap(separate_background(how(frames, rng)).masks, wanted) for name, how in CHANGES.items()
    }
    assert {name: share for name, share in found.items() if share < 0.98} == {}


@pytest.mark.parametrize(("widths", "value"), [(((30, 30), (0, 0)), 0), (((3, 41), (17, 8)), 255)])
def test_a_blank_border_changes_nothing(widths, value):
    frames, _, _ = rendered_clip()
    plain = separate_background(frames)
    boxed = separate_background(np.pad(frames, ((0, 0), *widths, (0, 0)), constant_values=value))
    assert np.array_equal(boxed.masks, np.pad(plain.masks, ((0, 0), *widths)))
    assert np.array_equal(
        boxed.background, np.pad(plain.background, (*widths, (0, 0)), constant_values=value)
    )


def test_a_border_that_something_enters_is_part_of_the_scene():
    truth = np.hypot(X - 60, Y - 70 + 2.6 * TIME) < 7
    frames = np.where(truth, 20, np.where(Y < 30, 255, noisy(GREY + 0 * TIME)))
    assert overlap(separate_background(frames).masks, truth) > 0.9


SHAPES = {
    "three pixels": (Y == 20 + 2 * TIME) & (np.abs(X - 10 - 4 * TIME) <= 1),
    "a thin streak": (Y == 8 + 3 * TIME + X // 20) & (X > 20) & (X < 90),
    "half the frame": (np.abs(X - 15 * TIME + 120) < 30),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_an_object_of_any_size_and_shape(shape):
    result = separate_background(noisy(np.where(SHAPES[shape], 230 - 30 * (Y % 8 < 4), GREY)))
    assert result.camera == "fixed"
    assert overlap(result.masks, SHAPES[shape]) > 0.85


def test_tiny_objects_in_frames_far_above_the_working_size(monkeypatch):
    monkeypatch.setattr(footage, "WORKING_PIXELS", ROWS * COLUMNS / 16)
    truth = SHAPES["three pixels"]
    masks = separate_background(noisy(GREY + 100 * truth)).masks
    assert masks[truth].mean() > 0.9
    assert masks.sum() < 3 * truth.sum()


def test_a_small_object_beside_a_large_one():
    truth = DISC | ((Y - 8 - TIME % 2 * 70) ** 2 + (X - 110 + 4 * TIME) ** 2 <= 2)
    masks = separate_background(noisy(np.where(truth, 10, GREY))).masks
    assert masks[truth & ~DISC].mean() > 0.9


def test_an_object_of_two_noise_deviations():
    assert overlap(separate_background(noisy(GREY + 20 * DISC, 10)).masks, DISC) > 0.7


@pytest.mark.parametrize("scale", [0.3, 2, 30])
def test_noise_alone_is_no_fault_and_leaves_no_speck(scale):
    assert not separate_background(np.rint(noisy(GREY + 0 * TIME, scale))).masks.any()


def test_photon_noise_leaves_no_speck():
    light = 2 + 400 * np.exp(-((X - 40) ** 2 + (Y - 20) ** 2) / 200) + 150 * DISC
    assert overlap(separate_background(np.random.default_rng(0).poisson(light)).masks, DISC) > 0.9


def test_a_sharp_dark_region_that_nothing_casts_is_an_object():
    walker = np.hypot(X - 110 + 4 * TIME, Y - 9) < 7
    fish = np.roll(DISC, 22, axis=1)
    frames = noisy(np.where(walker, 5, (GREY + 50) * np.where(fish, 0.85, 1)))
    assert overlap(separate_background(frames).masks, fish | walker) > 0.85


def infrared(frames):
    """Grey, lit from the middle, and with tones of its own."""
    beam = 1 - 0.6 * ((X[:64, :96] - 48) ** 2 + (Y[:64, :96] - 32) ** 2) / 58**2
    grey = 255 * (frames @ [0.8, -0.3, 0.4] / 255).clip(0) ** 0.7 * beam
    return np.repeat(noisy(grey, 3)[..., None], 3, axis=3).clip(0, 255)


@pytest.mark.parametrize("change", [infrared, lambda frames: frames * np.linspace(0.2, 0.8, 96)[:, None]])
@pytest.mark.parametrize("when", [np.s_[:1], np.s_[-3:], np.s_[-10:], np.s_[17:19]])
def test_a_change_of_the_whole_scene_wherever_it_falls(change, when):
    frames, _, truth = rendered_clip(40)
    frames[when] = change(frames[when])
    masks = separate_background(frames).masks
    assert overlap(masks[when], truth[when]) > 0.8
    assert overlap(masks, truth) > 0.9


def test_the_least_area_and_the_sensitivity_override():
    speck = SHAPES["three pixels"] & ~cv2.dilate(DISC.any(axis=0).view(np.uint8), np.ones((9, 9))).view(bool)
    frames = noisy(GREY + 50 * speck + 50 * DISC)
    assert separate_background(frames).masks[speck].mean() > 0.9
    assert not separate_background(frames, min_area=10).masks[speck].any()
    streak = SHAPES["a thin streak"]
    usual, keen = (
        separate_background(noisy(100 + 7 * streak), sensitivity=x).masks[streak].mean() for x in (1, 2)
    )
    assert usual < 0.3 < 0.7 < keen


@pytest.mark.parametrize("options", [{"sensitivity": 0}, {"sensitivity": np.nan}, {"min_area": -1}])
def test_impossible_overrides_are_named(options):
    with pytest.raises(InputError, match="must be a number"):
        separate_background(noisy(GREY + 0 * TIME), **options)


def test_frames_that_show_something_else_are_named():
    frames, _, _ = rendered_clip()
    frames[[9, 10, 15]] = 255 * texture(64, 96, seed=3)
    with pytest.warns(MdlanWarning, match="frames 9 to 10 and 15.*--frames"):
        separate_background(frames)


def test_clear_changes_that_are_all_thrown_away_are_named():
    shade = np.exp(-((Y - 45) ** 2 + (X - 14 - 4 * TIME) ** 2) / 200)
    with pytest.warns(MdlanWarning, match="clear changes in frames.*--keep-shadows"):
        assert not separate_background(noisy(GREY * (1 - 0.08 * shade), 0.5), rank=1).masks.any()


@pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")
def test_what_the_least_area_drops_is_not_named():
    assert not separate_background(noisy(GREY + 50 * DISC), min_area=2000).masks.any()
