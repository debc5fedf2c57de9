"""Followed subjects, captions, clouds, particles and water, and the warnings for what remains wrong."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from scenes import overlap, save_all, texture

from mdlan_cli import BackgroundModel, MdlanWarning, separate_background, track_objects
from mdlan_cli.tasks.background.camera import CameraTracker

pytestmark = pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")

SHAPE = ROWS, COLUMNS = 120, 160
Y, X = np.indices(SHAPE)
TIME = np.arange(40)[:, None, None]
WORLD = np.float32(30 + 190 * texture(ROWS, 420))
GROUND = WORLD[:, :COLUMNS, 0]


def filmed(pictures, noise=1.5):
    noisy = pictures + np.random.default_rng(0).normal(0, noise, np.shape(pictures))
    return np.rint(noisy).clip(0, 255).astype(np.uint8)


def field(seed, across, down, shape=SHAPE):
    blurred = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=shape), (0, 0), across, sigmaY=down)
    return blurred / blurred.std()


def walker():
    return np.hypot((X - 20 - 3 * TIME) / 7, (Y - 80) / 15) < 1


def test_a_followed_subject_that_never_uncovers_the_ground_is_found():
    truth = np.broadcast_to(np.hypot((X - 80) / 45, (Y - 60) / 22) < 1, (30, *SHAPE))
    coats = [
        np.roll(texture(*SHAPE, seed=3), round(2 * np.sin(t / 2)), axis=0) * (120, 60, 30) + 90
        for t in range(30)
    ]
    frames = np.where(truth[..., None], coats, [WORLD[:, 2 * t : 2 * t + COLUMNS] for t in range(30)])
    assert overlap(separate_background(filmed(frames)).masks, truth) > 0.85


@pytest.mark.parametrize("haze", [1, 0.15])
def test_a_caption_neither_pins_the_camera_nor_becomes_foreground(haze):
    truth = np.hypot((X - 100 - 8 * np.sin(TIME / 6)) / 12, (Y - 20) / 6) < 1
    land = np.stack([120 + haze * (WORLD[:, 3 * t : 3 * t + COLUMNS, 1] - 120) for t in range(40)])
    frames = filmed(np.where(truth, 240, land), 0.7)
    for index, frame in enumerate(frames):
        cv2.putText(frame, "CAMERA 2", (6, 65), cv2.FONT_HERSHEY_SIMPLEX, 0.8, 255, 2)
        cv2.putText(frame, f"12:30:0{index // 25}", (6, 110), cv2.FONT_HERSHEY_SIMPLEX, 0.6, 255, 1)
    result = separate_background(frames)
    assert result.camera == "moving"
    assert overlap(result.masks, truth) > 0.8
    assert result.panorama[40:].max() < 235


def test_a_cloud_is_no_object_but_a_faint_bird_is():
    bird = np.hypot((X - 10 - 3.5 * TIME) / 8, (Y - 95) / 7) < 1
    cloud = np.exp(-np.square((X - 4 * TIME) / 25) - np.square((Y - 35) / 12)) * (TIME // 10 == 2)
    masks = separate_background(
        filmed(np.where(Y > 110, 20, 150 + Y / 2) + 40 * cloud - 20 * bird), rank=1
    ).masks
    assert not masks[:, :70].any()
    assert overlap(masks, bird) > 0.8


def test_a_dark_walker_behind_a_banner_is_no_shadow():
    frames = np.where(walker(), 30, 100 + GROUND / 3)
    frames[:, 55:70, :120] = np.where(X[55:70, :120] % 6 < 2, 255, 0)
    assert overlap(separate_background(filmed(frames)).masks[:, 72:], walker()[:, 72:]) > 0.85


@pytest.mark.parametrize(("depth", "step"), [(-20, 0.5), (25, 1.5)])
def test_dense_faint_particles_are_found(depth, step):
    rng = np.random.default_rng(1)
    places = rng.uniform(0, SHAPE, (60, 2)) + rng.normal(0, step, (60, 60, 2)).cumsum(axis=0)
    rows, columns = np.moveaxis(np.int32(places % SHAPE), 2, 0)
    points = np.zeros((60, *SHAPE), np.float32)
    points[np.arange(60)[:, None], rows, columns] = 8 * np.pi
    beads = np.stack([cv2.GaussianBlur(one, (0, 0), 2, borderType=cv2.BORDER_CONSTANT) for one in points])
    result = separate_background(filmed(130 + depth * beads))
    assert result.masks[points > 0].mean() > 0.9
    assert result.masks[beads < 0.05].mean() < 0.01
    assert np.abs(result.background - 130.0).mean() < 1.5


@pytest.mark.parametrize("resting", [np.s_[:28], np.s_[12:]])
def test_a_tiny_animal_that_mostly_rests_is_found_and_leaves_no_ghost(resting):
    steps = np.full(40, 4)
    steps[resting] = 0
    frames, places = np.full((40, 300, 400), 140.0), 150 + steps.cumsum()
    for frame, x in zip(frames, places, strict=True):
        frame[100:103, x : x + 4] = 70
    result = separate_background(filmed(frames, 1))
    assert result.masks[np.arange(40), 101, places + 1].all()
    assert (result.masks.sum(axis=(1, 2)).max() < 40, result.background.min() > 130) == (True, True)


def test_glitter_and_ripples_stay_background():
    water = [
        100 + 8 * field(t // 2, 5, 1.5) + 100 * np.clip(field(99 + t, 1.2, 1) - 2.2, 0, 1) for t in range(40)
    ]
    assert overlap(separate_background(filmed(np.where(walker(), 20, water))).masks, walker()) > 0.75


def test_a_bird_that_is_followed_over_choppy_water_is_found_by_its_motion():
    y, x = np.indices((150, 240))
    sea, water = np.zeros((150, 400)), []
    for t in range(40):
        chop = field(t, 6, 1.5, sea.shape) + 0.7 * field(99 + t, 25, 6, sea.shape)
        sea = 0.6 * np.roll(sea, 1, axis=0) + chop
        water.append(140 + 10 * sea[:, 3 * t : 3 * t + 240])
    across = x - 120 - 25 * np.sin(TIME / 9)
    bird = (np.hypot(across / 20, (y - 80) / 9) < 1) | (np.hypot((across - 15) / 5, (y - 68) / 10) < 1)
    frames = filmed(np.where(bird, 80 + 10 * np.sin(across / 2) * np.sin(y / 3), water))
    assert overlap(separate_background(frames).masks, bird) > 0.4


@pytest.mark.parametrize(("grain", "depth"), [(0.3, 1), (0.3, 10), (1, 3)])
def test_noise_on_a_blank_floor_is_not_water(grain, depth):
    tracker = CameraTracker()
    for frame in filmed(np.stack([140 + depth * field(t, grain, grain) for t in range(20)]), 0.3):
        tracker.see(frame)
    path = tracker.path(cut_border=False)
    assert not path.may_move(path.shots[0])


def test_a_ghost_in_the_plate_is_named(mdlan):
    car, yard = (np.abs(X - 60) < 25) & (np.abs(Y - 40) < 14), 130 + GROUND / 8
    BackgroundModel.learn(filmed(np.stack([np.where(car, 20, yard)] * 8))).save("parked.npz")
    run = mdlan("background", save_all(Path("in"), filmed(np.stack([yard] * 8))), "--model", "parked.npz")
    assert "gone in frames 0 to 7, and the masks there mark its ghost" in " ".join(run.err.split())


def test_a_flood_of_foreground_is_named_and_a_large_object_is_not():
    with pytest.warns(MdlanWarning, match="belongs to no track.*--roi"):
        track_objects(field(t // 4, 6, 2) > 2.2 for t in range(60))
    lorry = (np.abs(X - 6 * TIME + 40) < 50) & (np.abs(Y - 60) < 40)
    masks = separate_background(filmed(np.where(lorry, 240, GROUND))).masks
    assert len(track_objects(masks).tracks) == 1
