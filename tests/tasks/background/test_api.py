import numpy as np
import pytest
from scenes import overlap, rendered_clip

from mdlan_cli import InputError, separate_background


@pytest.mark.parametrize("method", ["mdlan", "mdlan-admm"])
def test_a_crossing_disc_is_masked_from_the_first_frame(method):
    frames, backgrounds, masks = rendered_clip()
    result = separate_background(frames, method=method)
    assert result.rank == 1
    assert min(map(overlap, result.masks, masks)) > 0.9
    assert np.abs(result.background - backgrounds[0]).max() < 4


def test_a_change_of_light_takes_an_atom_and_no_mask():
    frames, backgrounds, masks = rendered_clip(40, dimming=0.5)
    result = separate_background(frames)
    assert result.rank == 2
    assert overlap(result.masks, masks) > 0.9
    assert np.abs(result.low_rank_frame(39) - backgrounds[39]).mean() < 1


def test_someone_who_waits_for_most_of_the_clip_is_still_foreground():
    frames, backgrounds, masks = rendered_clip(50, pause=32)
    result = separate_background(frames)
    assert overlap(result.masks, masks) > 0.9
    assert np.abs(result.background - backgrounds[0]).max() < 8


def test_the_parts_add_up_inside_the_mask():
    frames, _, _ = rendered_clip()
    result = separate_background(frames)
    sparse, mask = result.sparse_frame(5), result.masks[5]
    assert np.abs(result.low_rank_frame(5) + sparse - frames[5])[mask].max() <= 0.5
    assert not sparse[~mask].any()


@pytest.mark.parametrize(
    "convert",
    [
        lambda frames: frames / 255,
        lambda frames: frames.astype(np.uint16) * 16,
        lambda frames: frames.astype(int),
        lambda frames: frames[..., 1],
        lambda frames: frames[..., 1:2],
        list,
    ],
)
def test_type_units_and_channels_do_not_matter(convert):
    frames, _, masks = rendered_clip()
    given = convert(frames)
    result = separate_background(given)
    assert overlap(result.masks, masks) > 0.88
    assert (result.background.shape, result.background.dtype) == (given[0].shape, given[0].dtype)


@pytest.mark.parametrize("bar", [0, 16])
def test_letterbox_bars_do_not_set_the_noise_level(bar):
    frames, _, masks = rendered_clip(40, dimming=0.4, noise=4)
    boxed = np.pad(frames, ((0, 0), (50, 50), (0, 0), (0, 0)), constant_values=bar)
    assert overlap(separate_background(boxed).masks[:, 50:-50], masks) > 0.85


@pytest.mark.parametrize("method", ["mdlan", "mdlan-admm"])
@pytest.mark.parametrize("level", [0, 128, 255])
@pytest.mark.parametrize("shape", [(6, 20, 30, 3), (2, 4, 5), (3, 1, 9, 3)])
def test_flat_frames_have_empty_masks(method, level, shape):
    result = separate_background(np.full(shape, level, np.uint8), method=method)
    assert not result.masks.any()
    assert (result.background == level).all()


@pytest.mark.parametrize("method", ["mdlan", "mdlan-admm"])
def test_a_bright_object_on_pure_black(method):
    _, _, masks = rendered_clip()
    result = separate_background(masks * np.uint8(200), method=method)
    assert overlap(result.masks, masks) > 0.9
    assert not result.background.any()


def test_a_black_frame_in_the_clip_spoils_no_other():
    frames, _, masks = rendered_clip()
    frames[7], masks[7] = 0, False
    assert overlap(separate_background(frames).masks, masks) > 0.9


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        (np.zeros((1, 8, 8)), "only 1"),
        ([np.zeros((8, 8)), np.zeros((8, 9))], "Frame 1 is"),
        (np.zeros((3, 8, 8, 4)), "A frame must be"),
        (np.full((3, 8, 8), np.inf), "infinite"),
    ],
)
def test_bad_stacks_are_named(frames, message):
    with pytest.raises(InputError, match=message):
        separate_background(frames)


def test_someone_who_stands_and_sways_is_not_taken_for_noise():
    frames, backgrounds, masks = rendered_clip(50, pause=30)
    shirt = np.random.default_rng(0).normal(0, 14, (50, 1, 1, 3)) + np.array([150, 40, 40])
    frames = np.where(masks[..., None], shirt.clip(0, 255).astype(np.uint8), frames)
    result = separate_background(frames)
    assert overlap(result.masks, masks) > 0.9
    assert np.abs(result.background - backgrounds[0]).max() < 8
