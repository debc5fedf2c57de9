"""What passes through goes; what stays appears once."""

import cv2
import numpy as np
import pytest
from brackets import SCENE, TIMES, X, Y, contrasty, disc, errors, painted, shoot, srgb
from scenes import texture

from mdlan_cli import merge_bracket

WALK = [disc(40 + 25 * step, 30 + 45 * step) for step in range(4)]


def test_a_walker_in_every_frame_leaves_no_trace():
    frames = shoot(map(painted, WALK))
    result = merge_bracket(frames, times=TIMES)
    assert np.quantile(errors(result.radiance)[np.any(WALK, axis=0)], 0.99) < 0.25
    for index, walker in enumerate(WALK):
        assert result.mask(index)[walker].all()
        assert result.mask(index).sum() < 2 * walker.sum()
        assert np.abs(result.low_rank_frame(index) - shoot()[index].astype(int))[walker].mean() < 2.5
        assert np.array_equal(
            (result.low_rank_frame(index) + result.sparse_frame(index))[walker], frames[index][walker]
        )


def test_the_papers_solver_removes_a_walker_too():
    times = (2, 3, 5, 8)
    result = merge_bracket(shoot(map(painted, WALK), times), times=times, method="mdlan-admm")
    assert result.rank == 1
    assert errors(result.radiance)[np.any(WALK, axis=0)].mean() < 0.15
    assert result.mask(2)[WALK[2]].all()


@pytest.mark.parametrize("reference", [1, 2])
def test_a_reference_keeps_everything_as_it_stood(reference):
    result = merge_bracket(shoot(map(painted, WALK)), times=TIMES, reference=reference)
    assert np.quantile(errors(result.radiance, painted(WALK[reference])), 0.998) < 0.3
    assert not result.mask(reference).any()


def test_a_subject_that_moves_in_every_frame_appears_whole_in_one_pose():
    """Pixel by pixel, two frames would outvote each arm and leave the body with none."""
    bodies = [disc(90 + 7 * step, 100, 35) for step in range(3)]
    arms = [(np.abs(Y - 100 - slope * (X - 97)) < 8) & (X > 25) & (X < 97) for slope in (-1, 0, 1)]
    poses = [painted(body | arm) for body, arm in zip(bodies, arms, strict=True)]
    radiance = merge_bracket(shoot(poses, (2, 6, 18)), times=(2, 6, 18)).radiance
    assert min(np.quantile(errors(radiance, pose), 0.998) for pose in poses) < 0.3


def test_many_small_movers():
    rng = np.random.default_rng(0)
    leaves = [
        np.any([disc(*rng.uniform((0, 0), (170, 200)), 4) for _ in range(12)], axis=0) for _ in range(5)
    ]
    times = (1, 2, 4, 8, 16)
    radiance = merge_bracket(
        shoot([painted(leaf, (0.004, 0.05, 0.004)) for leaf in leaves], times), times=times
    ).radiance
    assert np.mean(errors(radiance)[np.any(leaves, axis=0)] > 0.3) < 0.1


def test_a_ghost_in_the_only_unclipped_frame_leaves_no_silhouette():
    window = (X > 200) & (Y > 40) & (Y < 160)
    scene = np.where(window[..., None], 0.5, SCENE / 4)
    ghosted = np.where(disc(250, 100)[..., None], 0.01, scene)
    radiance = merge_bracket(
        shoot([ghosted, scene, scene], (1, 4, 16)), times=(1, 4, 16), reference=1
    ).radiance
    assert errors(radiance, scene)[disc(250, 100, 30)].max() < 0.2


def test_a_sun_that_clips_in_every_frame_is_the_brightest_white():
    radiance = merge_bracket(shoot([painted(disc(80, 80), (50, 50, 50))] * 4), times=TIMES).radiance
    assert radiance[80, 80] == pytest.approx([radiance.max()] * 3, rel=0.05)


@pytest.mark.filterwarnings("ignore::mdlan_cli.MdlanWarning")
@pytest.mark.parametrize("method", ["mdlan", "mdlan-admm"])
@pytest.mark.parametrize("levels", [(0, 0), (255, 255), (0, 255), (0, 90, 255)])
@pytest.mark.parametrize("shape", [(1, 1, 3), (3, 2), (2, 500, 3), (70, 90, 1)])
def test_output_is_always_finite(method, levels, shape):
    result = merge_bracket([np.full(shape, level, np.uint8) for level in levels], method=method)
    assert np.isfinite(result.radiance).all()
    assert result.radiance.shape == result.tonemapped().shape == result.sparse_frame(0).shape == shape


def test_grey_float_frames():
    frames = [frame[..., 1] / 255 for frame in shoot(map(painted, WALK))]
    result = merge_bracket(frames, times=TIMES)
    assert errors(result.radiance, SCENE[..., 1]).mean() < 0.05
    assert np.abs(result.low_rank_frame(1) - frames[1])[~WALK[1]].mean() < 0.01


@pytest.mark.parametrize("depth", [0.12, 0.5])
def test_a_shadow_goes_with_its_owner(depth):
    body, shadow = (
        (np.abs(X - 110) < 12) & (np.abs(Y - 80) < 45),
        np.hypot((X - 160) / 65, (Y - 130) / 13) < 1,
    )
    passing = painted(body) * (1 - depth * (shadow & ~body))[..., None]
    radiance = merge_bracket(shoot([SCENE, passing, SCENE, SCENE]), times=TIMES).radiance
    ratio = radiance.mean(axis=2) / SCENE.mean(axis=2)
    assert ratio[shadow].mean() == pytest.approx(np.median(ratio), rel=0.02)


def test_a_plain_subject_is_not_taken_from_two_poses():
    poses = [painted(disc(120 + 25 * step, 100, 38), (0.004, 0.001, 0.06)) for step in (0, 1)]
    result = merge_bracket(shoot(poses, (2, 8)), times=(2, 8), reference=0)
    assert result.mask(1)[disc(132, 100, 20)].all()


def test_hot_pixels_go_and_stars_stay():
    hot, stars = (X % 30 == 10) & (Y % 30 == 10), (X % 30 == 25) & (Y % 30 == 25)
    sky = np.where(stars[..., None], np.float32(0.008), np.full_like(SCENE, 0.002))
    frames = shoot([sky] * 4)
    frames[3][hot, 0] = 230
    error = errors(merge_bracket(frames, times=TIMES, align=False).radiance, sky)
    assert error[hot].max() < 0.25
    assert error[stars].max() < 0.15


def test_a_frame_that_bleaches_as_it_clips_does_not_overrule_the_colour():
    screen = disc(100, 100, 40)
    scene = painted(screen, (0.008, 0.015, 0.07))
    frames = shoot([scene] * 4, curve=contrasty)
    frames[3][screen] = 255
    frames[2][screen] = np.maximum(frames[2][screen], 245)
    radiance = merge_bracket(frames, times=TIMES, reference=1).radiance
    assert errors(radiance, scene)[disc(100, 100, 30)].mean() < 0.1


def crushing(light):
    return srgb(np.maximum(light - 0.025, 0) / 0.975)


def test_dark_moving_water_gets_no_holes_from_crushed_frames():
    depth, times = np.geomspace(0.6, 0.03, len(Y))[:, None, None], 2.0 ** np.arange(-2, 4)
    waves = (np.where(Y[..., None] > 110, texture(*Y.shape, seed), texture(*Y.shape)) for seed in range(1, 7))
    picture = merge_bracket(shoot([depth * 4 ** (one - 0.5) for one in waves], times, crushing)).tonemapped()
    assert (picture.max(axis=2) < 0.4 * cv2.medianBlur(picture.max(axis=2), 31)).sum() < 10


def test_a_walker_over_true_black_leaves_it_black():
    night, walker = painted(X < 100, (0, 0, 0)), disc(50, 100)
    scenes = [night, night, night, np.where(walker[..., None], np.float32(0.005), night)]
    assert merge_bracket(shoot(scenes, curve=srgb), times=TIMES).tonemapped()[walker].mean() < 4


def test_removing_one_walker_does_not_bring_in_those_who_overlap_her():
    walkers = [disc(150, 100, 26), disc(80, 100, 45), disc(188, 100, 14)]
    result = merge_bracket(shoot(map(painted, walkers), (2, 3, 5)), times=(2, 3, 5))
    assert np.quantile(errors(result.radiance)[walkers[2]], 0.7) < 0.3
