"""The restored pictures keep all that is the sitter's own, wherever the crop has put it."""

import cv2
import numpy as np
import pytest
from portraits import decibels, matte_faces, patches, shaded

from mdlan_cli import MdlanWarning, restore_faces
from mdlan_cli.tasks.faces.paper import with_salt_and_pepper

SIZE = (96, 80)
Y, X = np.indices(SIZE)


def oval(x, y, across, down):
    return np.hypot((X - x) / across, (Y - y) / down) < 1


def sitter(count=10, spread=0.1):
    features = oval(26, 36, 6, 3) | oval(54, 36, 6, 3) | oval(40, 72, 12, 2)
    albedo = cv2.GaussianBlur(np.where(features, 0.25, 1), (0, 0), 0.7)
    return np.rint(matte_faces(count, SIZE, spread=spread) * albedo).astype(np.uint8)


def cropped_apart(faces, degrees=8, zoom=0.08, pixels=4):
    rng, moved = np.random.default_rng(1), []
    for face in faces:
        move = cv2.getRotationMatrix2D((40, 48), rng.uniform(-degrees, degrees), 1 + rng.uniform(-zoom, zoom))
        move[:, 2] += rng.uniform(-pixels, pixels, 2)
        moved.append(cv2.warpAffine(face, move, SIZE[::-1], None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT))
    return np.stack(moved)


def restored(faces, **options):
    return np.stack(list(map(restore_faces(faces, **options).restored_frame, range(len(faces)))))


def test_crops_that_are_shifted_turned_and_zoomed_stay_where_they_are():
    truth = cropped_apart(sitter())
    result = restore_faces(with_salt_and_pepper(shaded(truth, patches(truth)), 0.1, 255, seed=0))
    assert result.warps is None
    assert decibels(list(map(result.restored_frame, range(10))), truth) > 33
    inner = np.s_[:, 12:-12, 12:-12]
    assert decibels(np.stack(list(map(result.low_rank_frame, range(10))))[inner], truth[inner]) > 33


def test_pictures_with_nothing_to_remove_come_back_as_they_were():
    truth = cropped_apart(sitter())
    assert decibels(restored(truth), truth) > 60


@pytest.mark.parametrize("spread", [0.1, 1.0])
def test_an_open_mouth_a_glance_and_glasses_are_no_shadows(spread):
    faces = sitter(spread=spread)
    faces[7][oval(40, 74, 11, 8)], faces[7][oval(40, 69, 8, 2)] = 30, 190
    faces[8][28:44, 16:66] = faces[8][28:44, 13:63]
    lenses = oval(25, 37, 12, 10) | oval(55, 37, 12, 10)
    faces[9][lenses] = (25 + 22 * np.sin(X / 3 + Y / 4))[lenses]
    assert decibels(restored(faces)[7:], faces[7:]) > 40


@pytest.mark.parametrize("penumbra", [0.1, 3])
@pytest.mark.parametrize("zoom", [1, 3])
def test_a_shadow_goes_with_its_penumbra_and_leaves_the_mole_under_it(penumbra, zoom):
    truth = sitter()
    mole = oval(52, 56, 2.5, 2.5)
    truth[4][mole] //= 2
    faces = truth.copy()
    faces[4] = truth[4] * (1 - 0.65 * cv2.GaussianBlur(oval(50, 52, 15, 22) * 1.0, (0, 0), penumbra))
    faces, truth = ([cv2.resize(one, None, fx=zoom, fy=zoom) for one in stack] for stack in (faces, truth))
    result = restored(faces)[4]
    assert decibels(result, truth[4]) > 36
    assert (result / truth[4])[56 * zoom, 52 * zoom] == pytest.approx(1, abs=0.2)


def test_the_small_shadow_of_a_nose_in_side_light_goes():
    truth = sitter(14, spread=1.0)
    lamps = truth[:, :, :20].mean(axis=(1, 2)) / truth[:, :, -20:].mean(axis=(1, 2))
    side_lit, flank = lamps.argmax(), oval(44, 52, 3, 9)
    truth[:, flank] //= 5
    faces, shadow = truth.copy(), oval(47, 54, 7, 8) & (X > 45) & ~flank
    faces[side_lit][shadow] //= 4
    assert np.median(restored(faces)[side_lit][shadow] / truth[side_lit][shadow]) > 0.85


def test_a_highlight_goes():
    truth = sitter()
    faces = truth.copy()
    faces[3] += (90 * np.exp(-((np.hypot(X - 40, Y - 18) / 5) ** 4))).astype(np.uint8)
    assert np.abs(restored(faces).astype(int) - truth).max() < 25


def test_with_align_the_restored_pictures_share_one_position():
    faces = restored(cropped_apart(np.stack([sitter()[0]] * 8)), align=True)[:, 12:-12, 12:-12]
    assert decibels(faces, faces.mean(axis=0)) > 35


@pytest.mark.parametrize("count", [1, 3])
def test_pictures_of_another_face_are_named(count):
    faces = [*matte_faces(9, SIZE), *matte_faces(count, SIZE, seed=5)]
    with pytest.warns(MdlanWarning, match=f"wrong: {', '.join(map(str, range(9, 9 + count)))}\\. "):
        restore_faces(faces)
