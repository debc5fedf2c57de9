import cv2
import numpy as np
import pytest
from portraits import decibels, matte_faces, patches, shaded
from scenes import overlap

from mdlan_cli import InputError, MdlanWarning, restore_faces
from mdlan_cli.tasks.faces.paper import psnr, with_salt_and_pepper
from mdlan_cli.tasks.faces.specks import without_specks

TRUTH = matte_faces()
SHADOWS = patches(TRUTH)


def noisy(faces, density=0.2):
    return np.stack(with_salt_and_pepper(faces, density, 255, seed=0))


def every(part, count=None):
    return np.stack([part(index) for index in range(count or len(TRUTH))])


@pytest.mark.parametrize(("factor", "share"), [(0.05, 0.3), (0.6, 0.3), (1.6, 0.2)])
def test_shadows_and_highlights_of_any_depth_are_found_and_filled(factor, share):
    regions = patches(TRUTH, share)
    result = restore_faces(shaded(TRUTH, regions, factor))
    masks = every(result.mask)
    assert masks[regions].mean() > 0.97
    assert overlap(masks, regions) > 0.55
    assert decibels(every(result.low_rank_frame), TRUTH) > 40


def test_no_speck_is_left_and_the_parts_add_up():
    spoiled = noisy(shaded(TRUTH, SHADOWS))
    given, shares = spoiled.copy(), []
    result = restore_faces(spoiled, progress=shares.append)
    restored, masks, sparse = map(every, (result.low_rank_frame, result.mask, result.sparse_frame))
    assert np.abs(restored.astype(int) - TRUTH).max() < 20
    assert masks[(spoiled == 0) | (spoiled == 255)].all()
    assert np.array_equal((restored + sparse)[masks], spoiled[masks])
    assert not sparse[~masks].any()
    assert (result.rank, result.converged, result.warps) == (3, True, None)
    assert np.array_equal(spoiled, given)
    assert shares == sorted(shares) and shares[-1] == 1


def test_a_side_that_faces_away_from_the_lamp_stays_dark():
    truth = matte_faces(20, spread=2.0)
    result = restore_faces(truth)
    assert (truth == 0).sum() > 300
    assert every(result.low_rank_frame, 20)[truth == 0].mean() < 4
    assert decibels(every(result.low_rank_frame, 20), truth) > 35


def test_under_one_light_the_lit_pictures_win_even_as_a_minority():
    truth = np.stack([TRUTH[3]] * len(TRUTH))
    shadows = patches(truth, 0.4)
    assert shadows.mean(axis=0).max() > 0.6
    result = restore_faces(shaded(truth, shadows, 0.6))
    assert decibels(every(result.low_rank_frame), truth) > 45


def test_nearly_black_pictures_do_no_harm_and_stay_black():
    black = np.random.default_rng(0).integers(0, 4, (20, *TRUTH.shape[1:]), np.uint8)
    restored = every(restore_faces([*noisy(shaded(TRUTH, SHADOWS)), *noisy(black)]).low_rank_frame, 34)
    assert decibels(restored[:14], TRUTH) > 40
    assert restored[14:].max() < 12


def test_colour_keeps_each_white_balance_above_the_working_size():
    casts = np.random.default_rng(0).uniform(0.7, 1, (8, 1, 1, 3))
    truth = np.rint(matte_faces(8, (122, 102), colour=True) * casts).astype(np.uint8)
    restored = every(restore_faces(noisy(shaded(truth, patches(truth)))).low_rank_frame, 8)
    assert decibels(restored, truth) > 38


@pytest.mark.parametrize(("dtype", "unit"), [(np.uint16, 16), (np.float64, 1e-9)])
def test_the_type_and_the_unit_do_not_matter(dtype, unit):
    restored = every(restore_faces(noisy(shaded(TRUTH, SHADOWS)).astype(dtype) * unit).low_rank_frame)
    assert restored.dtype == dtype
    assert decibels(restored / unit, TRUTH) > 40


def test_black_and_white_areas_are_not_specks_but_lone_values_are():
    pictures = TRUTH[..., None].copy()
    pictures[:, :8], pictures[:, -8:] = 0, 255
    pictures[2, 4, 9], pictures[3, 44, 9], pictures[4, 20, 20] = 255, 0, 30
    found = np.argwhere(np.stack(without_specks(list(pictures)).specks))
    assert found[:, :3].tolist() == [[2, 4, 9], [3, 44, 9], [4, 20, 20]]


def test_alignment_recovers_shifts_and_turns():
    truth, rng = matte_faces(10, (72, 64)), np.random.default_rng(0)
    moves = [cv2.getRotationMatrix2D((32, 36), rng.uniform(-3, 3), 1) for _ in truth]
    for move in moves:
        move[:, 2] += rng.uniform(-3, 3, 2)
    moved = [
        cv2.warpAffine(face, move, (64, 72), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
        for face, move in zip(truth, moves, strict=True)
    ]
    result = restore_faces(noisy(moved, 0.1), align=True)
    # Only the pictures' places relative to one another can be known.
    places = np.array(
        [
            cv2.invertAffineTransform(move) @ [*(warp @ [16, 18, 1]), 1]
            for move, warp in zip(moves, result.warps, strict=True)
        ]
    )
    assert np.abs(places - places.mean(axis=0)).max() < 0.4
    assert np.abs(result.aligned_frame(1).astype(int) - result.low_rank_frame(1))[~result.mask(1)].mean() < 4


def test_few_pictures_give_a_warning_and_lose_their_specks():
    with pytest.warns(MdlanWarning, match="With 2,"):
        result = restore_faces(noisy(TRUTH[[0, 0]]))
    assert decibels(every(result.low_rank_frame, 2), TRUTH[[0, 0]]) > 38


@pytest.mark.parametrize(("shape", "level"), [((8, 1, 1), 200), ((8, 1, 9, 3), 255), ((8, 12, 12, 1), 0)])
def test_flat_pictures_of_any_shape_come_back_as_they_were(shape, level):
    flat = np.full(shape, level, np.uint8)
    assert np.array_equal(every(restore_faces(flat, align=True).low_rank_frame, 8), flat)


@pytest.mark.parametrize(("method", "rank"), [("mdlan", 5), ("pssv", 3)])
def test_a_method_and_a_rank_can_be_given(method, rank):
    result = restore_faces(noisy(TRUTH), method=method, rank=rank)
    assert (result.method, result.rank) == (method, rank)
    assert decibels(every(result.low_rank_frame), TRUTH) > 30


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"rank": 15}, "from 1 to 14"), ({"method": "pca"}, "no method"), ({"method": "pssv"}, "rank")],
)
def test_impossible_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        restore_faces(TRUTH, **options)


def test_the_noise_has_its_density_and_psnr_its_definition():
    spoiled = noisy(TRUTH, 0.3)
    assert [(spoiled == 0).mean(), (spoiled == 255).mean()] == pytest.approx([0.15, 0.15], abs=0.01)
    assert psnr([(TRUTH[0], TRUTH[0] + 25.5)], 255) == pytest.approx(20)
    assert psnr([(TRUTH[0], TRUTH[0])], 255) is None
