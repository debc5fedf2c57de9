"""What the atoms and the noise must take up, and what they must not."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from scenes import overlap, read_clip, texture
from videos import encoded
from walkers import (
    COLUMNS,
    COUNT,
    ROWS,
    SCENE,
    STILL,
    TIME,
    WALKER,
    X,
    Y,
    filmed,
    person,
    swayed,
    worst_ghost,
)

from mdlan_cli import separate_background
from mdlan_cli.solver.regions.levels import Levels
from mdlan_cli.tasks.background.model.prediction import Prediction
from mdlan_cli.tasks.registration.warps import translation

LAMP = 0.35 + 0.6 * np.exp(-((X - 20) ** 2 + (Y - 20) ** 2) / 50**2)
LIGHTS = {
    "a lamp goes out": (np.where((TIME > 20) & (TIME < 42), LAMP, 1), [2]),
    "dusk": (1 - 0.6 * TIME / COUNT * (X / COLUMNS), [2]),
    "a cloud passes": (1 - 0.4 * np.exp(-(((X - 4 * TIME + 50) / 45) ** 2)), range(3, 10)),
}


@pytest.mark.parametrize("light", LIGHTS)
def test_the_rank_rises_for_light(light):
    gains, ranks = LIGHTS[light]
    backgrounds = STILL * gains[..., None]
    result = separate_background(filmed(backgrounds, WALKER))
    assert result.rank in ranks
    assert overlap(result.masks, WALKER) > 0.93
    assert worst_ghost(result, backgrounds) < 7


@pytest.mark.parametrize(
    "across",
    [
        np.minimum(4 * TIME, 70),
        np.maximum(5 * TIME - 180, 30),
        np.clip(6 * TIME, 0, 50) + 8 * np.maximum(TIME - 50, 0),
    ],
    ids=["stops for good", "there from the start", "stays for most of it"],
)
def test_the_rank_does_not_rise_for_someone_who_stands(across):
    result = separate_background(filmed(STILL, person(across)))
    assert result.rank == 1
    assert overlap(result.masks, person(across)) > 0.93
    assert np.abs(result.background - SCENE).max() < 7


def test_no_ghost_where_the_light_changed_behind_someone():
    backgrounds = STILL * np.where(TIME < 20, 1 - 0.3 * X / COLUMNS, 1)[..., None]
    masks = person(np.maximum(5 * TIME - 70, 60))
    result = separate_background(filmed(backgrounds, masks))
    assert overlap(result.masks, masks) > 0.93
    assert worst_ghost(result, backgrounds) < 8


def water():
    ripples = np.stack([texture(ROWS, COLUMNS // 4, seed)[..., 0] for seed in range(COUNT)]).repeat(4, axis=2)
    return STILL + ((Y > 40) * 120 * (ripples - 0.5))[..., None]


def leaves():
    foliage = np.float32(texture(2 * ROWS, 2 * COLUMNS, 5)[::2, ::2, 0] > 0.55) * (Y < 45)
    cover = swayed(foliage, 2 * np.sin(TIME / 2 + Y / 9 + X / 23), np.cos(TIME / 3 + X / 7))[..., None]
    return STILL * (1 - cover) + cover * (30, 80, 20)


def curtain():
    folds = 150 + 45 * np.sin((X + Y / 20 * np.sin(TIME / 4 + X / 40)) / 2)
    return np.where((X > 60)[..., None], folds[..., None] * (1, 0.95, 0.8), STILL)


@pytest.mark.parametrize("scenery", [water, leaves, curtain])
def test_restless_scenery_is_background(scenery):
    assert overlap(separate_background(filmed(scenery(), WALKER)).masks, WALKER) > 0.88


def test_a_crowd_that_covers_most_of_the_scene():
    rng = np.random.default_rng(0)
    frames, masks = STILL.copy(), np.zeros(WALKER.shape, bool)
    for _ in range(36):
        one = person(
            (rng.uniform(0, 150) + rng.uniform(2, 5) * rng.choice([-1, 1]) * TIME) % 150 - 10,
            rng.uniform(-10, 105),
        )
        frames[one], masks = rng.permutation([30, 90, 230]) + rng.uniform(-25, 25, 3), masks | one
    assert masks.mean() > 0.6
    result = separate_background(filmed(frames, np.zeros_like(masks)))
    assert overlap(result.masks, masks) > 0.9
    assert np.quantile(np.abs(result.background - SCENE)[masks.mean(axis=0) < 0.75], 0.99) < 8


def test_a_shaking_camera():
    across, down, turn = np.random.default_rng(0).normal(0, (2, 2, 0.01), (COUNT, 3)).T[..., None, None]
    backgrounds = swayed(SCENE, across + turn * (Y - 48), down - turn * (X - 64))
    result = separate_background(filmed(backgrounds, WALKER))
    assert overlap(result.masks, WALKER) > 0.9
    assert np.abs(result.low_rank_frame(30) - backgrounds[30])[8:-8, 8:-8].mean() < 2.5


@pytest.mark.parametrize("pose", [None, translation(2.3, -1.6)])
def test_the_background_at_scattered_pixels_is_that_of_their_window(pose):
    small, detail = SCENE.astype(np.float32), texture(3 * ROWS, 3 * COLUMNS, seed=2).astype(np.float32) - 0.5
    expected = Prediction(small, small, Levels(0, 1), detail.shape[:2], detail, pose)
    window = np.s_[100:130, 200:240]
    assert expected.at(*np.mgrid[window]) == pytest.approx(expected.within(window), abs=1)


def test_a_still_scene_that_an_encoder_redraws_in_blocks_has_no_foreground(tmp_path):
    scene = cv2.resize(
        cv2.imread(str(Path(__file__).parents[4] / "sample_data/bracket/ldr2.jpg")), (320, 240)
    )
    noise = np.random.default_rng(0).normal(0.5, 2.5, (60, *scene.shape))
    frames = np.clip(scene + noise, 0, 255).astype(np.uint8)
    video = encoded(tmp_path / "a.mp4", frames=frames, settings={"bit_rate": 0, "options": {"crf": "23"}})
    assert not separate_background(read_clip(video)).masks.any()
