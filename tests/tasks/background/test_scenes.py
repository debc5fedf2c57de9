"""One small rendered clip for each thing that makes real footage hard."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from scenes import overlap, read_clip, texture
from videos import encoded

from mdlan_cli import separate_background
from mdlan_cli.tasks.background import footage, spans
from mdlan_cli.tasks.background.camera import FIXED, Shot
from mdlan_cli.tasks.background.expectation import Expectation
from mdlan_cli.tasks.background.levels import Levels
from mdlan_cli.tasks.background.sampling import by_span, read_samples
from mdlan_cli.tasks.registration.warps import translation

COUNT, ROWS, COLUMNS = 60, 96, 128
Y, X = np.indices((ROWS, COLUMNS), np.float32)
TIME = np.arange(COUNT)[:, None, None]
SCENE = 60 + 140 * texture(ROWS, COLUMNS)
STILL = np.broadcast_to(SCENE, (COUNT, *SCENE.shape))
COAT = (200, 20, 40) + 50 * texture(ROWS, COLUMNS, seed=1)


def person(across, down=48):
    return np.hypot((X - across) / 9, (Y - down) / 20) < 1


WALKER = person(-5 + 2.3 * TIME)


def filmed(backgrounds, masks, coat=COAT):
    frames = np.where(masks[..., None], coat, backgrounds)
    return np.clip(np.rint(frames + np.random.default_rng(0).normal(0, 1.5, frames.shape)), 0, 255).astype(
        np.uint8
    )


def worst_ghost(result, backgrounds):
    """The largest error of any low-rank frame, over patches of 5 x 5."""
    errors = (
        result.low_rank_frame(index) - picture.astype(np.float32) for index, picture in enumerate(backgrounds)
    )
    return max(np.abs(cv2.blur(error, (5, 5))).max() for error in errors)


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


def swayed(picture, across, down):
    moved = zip(*np.broadcast_arrays(np.float32(X + across), np.float32(Y + down)), strict=True)
    return np.stack(
        [cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT) for x, y in moved]
    )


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


@pytest.mark.parametrize("pose", [None, translation(2.3, -1.6)])
def test_the_background_at_scattered_pixels_is_that_of_their_window(pose):
    small, detail = SCENE.astype(np.float32), texture(3 * ROWS, 3 * COLUMNS, seed=2).astype(np.float32) - 0.5
    expected = Expectation(small, small, Levels(0, 1), detail.shape[:2], detail, pose)
    window = np.s_[100:130, 200:240]
    assert expected.at(*np.mgrid[window]) == pytest.approx(expected.within(window), abs=1)


def test_a_still_scene_that_an_encoder_redraws_in_blocks_has_no_foreground(tmp_path):
    scene = cv2.resize(
        cv2.imread(str(Path(__file__).parents[3] / "sample_data/bracket/ldr2.jpg")), (320, 240)
    )
    noise = np.random.default_rng(0).normal(0.5, 2.5, (60, *scene.shape))
    frames = np.clip(scene + noise, 0, 255).astype(np.uint8)
    video = encoded(tmp_path / "a.mp4", frames=frames, settings={"bit_rate": 0, "options": {"crf": "23"}})
    assert not separate_background(read_clip(video)).masks.any()


def test_spans_follow_a_changing_scene_without_a_seam(monkeypatch):
    monkeypatch.setattr(spans, "SPAN", 150)
    time = np.arange(600)[:, None, None]
    stages = [60 + 140 * texture(48, 64, seed) for seed in range(4)]
    shares = np.maximum(1 - np.abs(time[..., 0] / 200 - np.arange(4)), 0)
    backgrounds = 0.8 * stages[0] + 0.2 * np.einsum("tk,k...->t...", shares, stages)
    masks = np.hypot(X[:48, :64] - (3 * time) % 84 + 10, Y[:48, :64] - 24) < 9
    result = separate_background(filmed(backgrounds, masks, COAT[:48, :64]))
    assert overlap(result.masks, masks) > 0.9
    found = np.stack([result.low_rank_frame(index) for index in range(600)]).astype(float)
    assert np.abs(found - backgrounds).mean(axis=(1, 2, 3)).max() < 1.5
    assert np.abs(np.diff(found, axis=0)).mean(axis=(1, 2, 3)).max() < 0.4


def test_only_a_span_of_frames_is_read_ahead():
    class Endless:
        count, shape, dtype, furthest = 10**6, (8, 8), np.dtype(np.uint8), 0

        def read(self, indices):
            for self.furthest in indices:
                yield np.full(self.shape, 100, self.dtype)

    clip = Endless()
    planned = spans.spans_of(Shot(range(clip.count), FIXED, None), clip.shape)
    assert len(next(by_span(read_samples(clip, planned), planned))) == spans.SAMPLE_FRAMES
    assert clip.furthest < 2 * spans.SPAN
