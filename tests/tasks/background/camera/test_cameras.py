"""Cameras that shake, are knocked, turn and zoom; cuts; and plates from a few photographs."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from scenes import overlap, texture

from mdlan_cli import MdlanWarning, separate_background
from mdlan_cli.tasks.background import footage
from mdlan_cli.tasks.background.api import Stack
from mdlan_cli.tasks.background.pipeline import Separator
from mdlan_cli.tasks.background.settings import Settings

pytestmark = pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")

ROWS, COLUMNS = 96, 128
Y, X = np.indices((ROWS, COLUMNS))
WORLD = (20 + 210 * texture(260, 640)).astype(np.float32)


def view(across=0.0, down=0.0, roll=0.0, zoom=1.0, world=WORLD):
    warp = cv2.getRotationMatrix2D((140 + across, 130 + down), roll, zoom)
    warp[:, 2] -= (76 + across, 82 + down)
    return cv2.warpAffine(world, warp, (COLUMNS, ROWS), flags=cv2.INTER_CUBIC)


def walker(count, across=None):
    time = np.arange(count)[:, None, None]
    across = 64 + 45 * np.cos(time / 5) if across is None else across
    return np.hypot((X - across) / 7, (Y - 50 - 18 * np.sin(time / 4)) / 13) < 1


def filmed(backgrounds, masks):
    frames = np.where(masks[..., None], (240, 15, 15), backgrounds)
    return (
        np.rint(frames + np.random.default_rng(0).normal(0, 1.5, frames.shape)).clip(0, 255).astype(np.uint8)
    )


JOLTS = np.random.default_rng(0).normal(0, 1.5, (40, 2))
PATHS = {
    "fixed": ("fixed", lambda t: view()),
    "knocked near the end": ("knocked", lambda t: view(11 * (t > 36), 4 * (t > 36))),
    "shaking": ("shaking", lambda t: view(*JOLTS[t])),
    "a tilt with a roll": ("moving", lambda t: view(0, 2 * t - 40, 0.3 * t)),
    "a zoom": ("moving", lambda t: view(zoom=0.7 * 1.02**t)),
    "a pan as the exposure changes": ("moving", lambda t: view(4 * t) * (1 - 0.012 * t)),
}


@pytest.mark.parametrize("path", PATHS)
def test_the_camera_is_recognised_and_its_movement_is_no_foreground(path):
    kind, shot = PATHS[path]
    backgrounds, truth = np.stack([shot(t) for t in range(40)]), walker(40)
    result = separate_background(filmed(backgrounds, truth))
    assert (result.camera, result.panorama is None) == (kind, kind != "moving")
    assert overlap(result.masks, truth) > 0.88
    assert overlap(result.masks[-3:], truth[-3:]) > 0.8
    assert np.abs(result.low_rank_frame(30) - backgrounds[30]).mean() < 3
    assert result.background.shape == backgrounds[0].shape


def test_a_long_pan_that_follows_its_subject_gives_the_world_without_them():
    truth = walker(64, across=64)
    result = separate_background(filmed(np.stack([view(6 * t) for t in range(64)]), truth))
    assert overlap(result.masks, truth) > 0.85
    assert np.allclose(result.panorama.shape[:2], (ROWS, COLUMNS + 6 * 63), atol=4)
    for left in range(10, result.panorama.shape[1] - 70, 60):
        piece = result.panorama[15:-15, left : left + 60].astype(np.float32)
        assert cv2.matchTemplate(WORLD, piece, cv2.TM_CCOEFF_NORMED).max() > 0.95


def test_a_place_in_any_frame_is_found_on_the_panorama():
    frames = np.stack([view(6 * index) for index in range(50)]).clip(0, 255).astype(np.uint8)
    separator = Separator(Stack(list(frames), len(frames), frames.shape[1:], frames.dtype), Settings())
    list(separator.splits())
    for index in (0, 20, 49):
        patch = frames[index, 20:41, 80:101]
        found = cv2.minMaxLoc(cv2.matchTemplate(separator.panorama(), patch, cv2.TM_SQDIFF))[2]
        assert separator.on_panorama(index, np.array([[90, 30]]))[0] == pytest.approx(
            np.add(found, 10), abs=2
        )


def test_the_blue_ladybird_leaves_the_start_of_the_sample_pan():
    files = sorted((Path(__file__).parents[4] / "sample_data/pan/input").iterdir())
    frames = np.stack([cv2.imread(str(file))[..., ::-1] for file in files])

    def blue(picture):
        return np.count_nonzero(picture[..., 2].astype(int) - picture[..., 0] > 60)

    assert blue(frames[0]) > 200
    assert blue(separate_background(frames).panorama) == 0


def test_a_turn_of_more_than_half_a_circle_is_laid_on_a_sphere():
    focal, truth = 100, walker(70)

    def turned(angle):
        across, height = np.arctan2(X - 63.5, focal) + angle, (Y - 47.5) / np.hypot(X - 63.5, focal)
        return cv2.remap(WORLD, *np.float32([focal * across + 80, focal * height + 130]), cv2.INTER_CUBIC)

    result = separate_background(filmed(np.stack([turned(0.05 * t) for t in range(70)]), truth))
    assert overlap(result.masks, truth) > 0.85
    assert result.panorama.shape[1] == pytest.approx(focal * (0.05 * 69 + 1.14), rel=0.12)


def test_a_pan_behind_a_letterbox_and_above_the_working_size(monkeypatch):
    monkeypatch.setattr(footage, "WORKING_PIXELS", ROWS * COLUMNS / 4)
    backgrounds, truth = np.stack([view(2 * t) for t in range(30)]), walker(30)
    result = separate_background(np.pad(filmed(backgrounds, truth), ((0, 0), (20, 20), (0, 0), (0, 0))))
    assert overlap(result.masks[:, 20:-20], truth) > 0.85
    assert np.abs(result.low_rank_frame(15)[20:-20] - backgrounds[15]).mean() < 3


def test_a_cut_starts_a_new_span():
    backgrounds, truth = np.stack([view(300 * (14 <= t < 30)) for t in range(44)]), walker(44)
    result = separate_background(filmed(backgrounds, truth))
    assert result.camera == "fixed"
    assert min(map(overlap, result.masks, truth)) > 0.8


def test_an_animal_on_a_blank_floor_is_not_a_camera_that_turns():
    truth = walker(30)
    result = separate_background(filmed(np.full((30, ROWS, COLUMNS, 3), 150), truth))
    assert result.camera == "fixed"
    assert overlap(result.masks, truth) > 0.93


def test_parallax_that_no_warp_explains_is_named():
    depths = np.float32(texture(ROWS // 3, COLUMNS // 3, seed=2)[..., 0])
    speeds = 1 + 5 * cv2.resize(depths, (COLUMNS, ROWS))
    frames = [
        cv2.remap(WORLD, np.float32(X + 60 + t * speeds), np.float32(Y), cv2.INTER_LINEAR) for t in range(20)
    ]
    with pytest.warns(MdlanWarning) as caught:
        separate_background(np.uint8(frames))
    assert any("No turn or zoom" in str(warning.message) for warning in caught)


def tourists(count):
    """Each has a coat of their own, and some places are covered in most photographs."""
    rng = np.random.default_rng(1)
    for _ in range(count):
        coats, masks = np.zeros((ROWS, COLUMNS, 3)), np.zeros((ROWS, COLUMNS), bool)
        for across in (*rng.uniform(10, 118, 3), 64 + rng.uniform(-12, 12)):
            one = np.hypot((X - across) / 8, (Y - rng.uniform(45, 65)) / 24) < 1
            coats[one], masks = rng.permutation([10, 60, 245]), masks | one
        yield coats, masks


def test_a_plate_from_six_photographs_needs_no_majority():
    coats, masks = map(np.stack, zip(*tourists(6), strict=True))
    gains = np.array([1, 0.9, 1.08, 1, 0.95, 1.03])[:, None, None, None]
    frames = np.uint16(200 * gains * np.where(masks[..., None], coats, view().clip(0)))
    crowded = (masks.sum(axis=0) > 3) & ~cv2.dilate(masks.all(axis=0).view(np.uint8), np.ones((9, 9))).view(
        bool
    )
    assert crowded.sum() > 50
    plate = separate_background(frames).background
    errors = np.abs(plate / 200 - view()).max(axis=2)
    assert plate.dtype == np.uint16
    assert np.mean(errors[crowded] > 12) < 0.1
    assert np.median(errors) < 3


def test_hand_held_photographs_in_any_order_give_a_sharp_plate():
    poses = np.random.default_rng(0).uniform(-1, 1, (8, 3)) * (8, 6, 3)
    backgrounds, truth = np.stack([view(*pose) for pose in poses]), walker(32)[::4]
    result = separate_background(filmed(backgrounds, truth))
    assert overlap(result.masks, truth) > 0.85
    assert min(np.abs(result.background - picture).mean() for picture in backgrounds) < 2.5


def test_a_lorry_that_fills_most_of_the_view_leaves_the_camera_at_rest():
    paint, frames = 30 + 200 * texture(ROWS, 3 * COLUMNS, seed=4), np.stack([view()] * 110)
    for time, frame in enumerate(frames):
        along = X.astype(int) - 8 * (time - 20) + 3 * COLUMNS
        covered = (along >= 0) & (along < 3 * COLUMNS) & (Y > 25)
        frame[covered] = paint[Y.astype(int)[covered], along[covered]]
    truth = walker(110) & (np.arange(110) > 90)[:, None, None]
    with pytest.warns(MdlanWarning, match="Most of the picture"):
        result = separate_background(filmed(frames, truth))
    assert result.camera == "fixed"
    assert overlap(result.masks[91:], truth[91:]) > 0.9
