"""`decompose`, told that its columns are pictures."""

import numpy as np
import pytest
from scenes import overlap
from walkers import COLUMNS, COUNT, SCENE, STILL, TIME, WALKER, X, filmed, person

from mdlan_cli import decompose

# Walks in, waits for over a third of the clip, and walks on.
WAITER = person(np.clip(4 * TIME, 0, 60) + 4 * np.maximum(TIME - 38, 0))


def solved(frames, **options):
    """The result, and its X and E shaped like the frames."""
    result = decompose(frames.reshape(len(frames), -1).T, frame_shape=frames.shape[1:], **options)
    return result, result.low_rank.T.reshape(frames.shape), result.sparse.T.reshape(frames.shape)


def grey(masks, backgrounds=STILL):
    return filmed(backgrounds, masks)[..., 1]


def test_someone_who_waits_costs_no_atom_and_a_shorter_description():
    frames = grey(WAITER)
    result, low_rank, sparse = solved(frames)
    assert result.rank == 1
    assert overlap(sparse != 0, WAITER) > 0.97
    assert np.abs(low_rank - SCENE[..., 1]).max() < 4
    scattered = decompose(frames.reshape(COUNT, -1).T)
    assert result.code_lengths[1] == min(result.code_lengths.values()) < min(scattered.code_lengths.values())


def test_the_rank_still_rises_for_light():
    backgrounds = STILL * (1 - 0.5 * TIME / COUNT * X / COLUMNS)[..., None]
    result, _, sparse = solved(grey(WALKER, backgrounds))
    assert result.rank == 2
    assert overlap(sparse != 0, WALKER) > 0.95


@pytest.mark.parametrize("masks", [WALKER, WALKER & False], ids=["beside a walker", "alone"])
@pytest.mark.parametrize("density", [0.01, 0.2])
@pytest.mark.parametrize("seed", range(2))
def test_salt_and_pepper_is_found(masks, density, seed):
    frames, rng = grey(masks), np.random.default_rng(seed)
    specks = rng.random(frames.shape) < density
    frames[specks] = 255 * rng.integers(2, size=specks.sum())
    result, low_rank, sparse = solved(frames)
    assert result.rank == 1
    assert (sparse != 0)[specks & ~masks].mean() > 0.99
    assert overlap(sparse != 0, specks | masks) > 0.95
    assert np.abs(low_rank - SCENE[..., 1]).max() < 4


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_planted_pictures_come_back_exactly(scale):
    truth = scale * STILL[:30, ..., 0].astype(float) * np.linspace(0.9, 1.1, 30)[:, None, None]
    errors = scale * WALKER[:30] * np.random.default_rng(0).uniform(30, 90, truth.shape)
    result, low_rank, sparse = solved(truth + errors)
    assert result.rank == 1
    assert np.abs(low_rank - truth).max() < 1e-3 * scale
    assert np.abs(sparse - errors).max() < 1e-3 * scale


def test_gaps_are_filled_with_the_scene_and_are_no_outliers():
    frames = grey(WAITER).astype(np.float32)
    gaps = np.random.default_rng(0).random(frames.shape) < 0.2
    _, low_rank, sparse = solved(np.where(gaps, np.nan, frames))
    assert not sparse[gaps].any()
    assert overlap(sparse != 0, WAITER & ~gaps) > 0.95
    assert np.abs(low_rank - SCENE[..., 1]).max() < 4


@pytest.mark.parametrize("channels", [[1], [0, 1], [0, 1, 2], [0, 1, 2, 1]], ids=len)
def test_any_number_of_channels(channels):
    result, _, sparse = solved(filmed(STILL, WALKER)[::2, ..., channels])
    assert result.rank == 1
    assert overlap((sparse != 0).any(axis=3), WALKER[::2]) > 0.95


@pytest.mark.parametrize("shape", [(2, 20, 20), (30, 1, 40), (30, 40, 1), (30, 3, 3), (12, 2, 2, 3)], ids=str)
def test_tiny_stacks(shape):
    truth = np.broadcast_to(np.random.default_rng(0).uniform(50, 200, shape[1:]), shape)
    result, low_rank, sparse = solved(truth)
    assert result.rank == 1
    assert not sparse.any()
    assert low_rank == pytest.approx(truth, rel=1e-4)


@pytest.mark.parametrize("share", [0.05, 0.4])
def test_a_planted_matrix_with_no_regions_comes_back_exactly(share):
    rng = np.random.default_rng(0)
    truth = (rng.normal(size=(60, 4)) @ rng.normal(size=(4, 30 * 40))).reshape(60, 30, 40)
    errors = 10 * rng.normal(size=truth.shape) * (rng.random(truth.shape) < share)
    result, low_rank, sparse = solved(truth + errors)
    assert result.rank == 4
    assert np.abs(low_rank - truth).max() < 1e-4
    assert np.abs(sparse - errors).max() < 1e-3


@pytest.mark.parametrize("period", [2, 4])
def test_a_wide_pattern_that_blinks_is_an_atom_and_no_region(period):
    lamp = (X < 50) * np.random.default_rng(0).uniform(0, 120, SCENE.shape[:2])
    truth = STILL[..., 0] + (TIME % period == 0) * lamp
    result, low_rank, sparse = solved(truth)
    assert result.rank == 2
    assert not sparse.any()
    assert np.abs(low_rank - truth).max() < 1e-3
