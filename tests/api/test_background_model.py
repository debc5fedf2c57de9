from pathlib import Path

import numpy as np
import pytest
from scenes import overlap, panning_clip, rendered_clip, texture

from mdlan_cli import BackgroundModel, InputError, MdlanWarning
from mdlan_cli.tasks.background import footage

pytestmark = pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")

FRAMES, BACKGROUNDS, MASKS = rendered_clip()
LATER = rendered_clip(seed=1)[0]


@pytest.fixture
def model():
    return BackgroundModel.learn(FRAMES)


def masks_of(model, frames, **options):
    return np.stack([model.apply(frame, **options) for frame in frames])


@pytest.mark.parametrize("working_pixels", [footage.WORKING_PIXELS, 2000])
def test_new_frames_are_masked_one_at_a_time(working_pixels, monkeypatch):
    monkeypatch.setattr(footage, "WORKING_PIXELS", working_pixels)
    model = BackgroundModel.learn(FRAMES)
    assert min(map(overlap, masks_of(model, LATER), MASKS)) > 0.85
    assert model.background.dtype == np.uint8
    assert np.abs(model.background - BACKGROUNDS[0]).mean() < 1.5


def test_every_kind_of_source_gives_the_commands_model(mdlan, clip):
    def in_one_buffer():
        buffer = np.empty_like(FRAMES[0])
        for frame in FRAMES:
            buffer[:] = frame
            yield buffer

    mdlan("background", clip.folder, "--save-model", "command.npz", "--save", "masks")
    for source in clip.folder, f"{clip.folder}/*.png", sorted(clip.folder.iterdir()), FRAMES, in_one_buffer():
        BackgroundModel.learn(source).save("python.npz")
        assert Path("python.npz").read_bytes() == Path("command.npz").read_bytes()


@pytest.mark.parametrize(
    "stored", [lambda f: f, lambda f: f / 255, lambda f: f[..., 1:2].astype(np.int32) - 500, np.fliplr]
)
def test_a_loaded_model_gives_the_same_masks(stored, tmp_path):
    model, later = BackgroundModel.learn(map(stored, FRAMES)), list(map(stored, LATER))
    model.save(tmp_path / "scene.npz")
    masks = masks_of(model, later)
    assert np.array_equal(masks_of(BackgroundModel.load(tmp_path / "scene.npz"), later), masks)
    assert overlap(masks, MASKS[..., ::-1] if stored is np.fliplr else MASKS) > 0.9


def test_a_camera_that_shakes_is_followed(tmp_path):
    def shaken(seed):
        scene, rng = np.uint8(20 + 210 * texture(110, 140)), np.random.default_rng(seed)
        return np.stack([scene[y : y + 96, x : x + 128] for y, x in rng.integers(3, 9, (20, 2))])

    BackgroundModel.learn(shaken(0)).save(tmp_path / "scene.npz")
    model, frames, truth = (
        BackgroundModel.load(tmp_path / "scene.npz"),
        shaken(1),
        np.zeros((20, 96, 128), bool),
    )
    truth[:, 30:60, 50:70] = True
    frames[truth] = (240, 15, 15)
    assert overlap(masks_of(model, frames), truth) > 0.85
    assert model.background.shape == frames[0].shape


def test_options_hold_for_one_frame(model):
    assert not model.apply(LATER[0], min_area=1000).any()
    assert overlap(model.apply(LATER[1]), MASKS[1]) > 0.9


def test_another_scene_draws_a_warning(model):
    with pytest.warns(MdlanWarning, match="does not describe"):
        model.apply(np.uint8(255 * texture(64, 96, seed=5)))


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda model: model.apply(LATER[0, :32]), "96x64 in 8-bit colour, but this one is 96x32"),
        (lambda model: model.apply(LATER[0] / 255), "float colour"),
        (lambda model: model.apply(np.full((64, 96, 3), np.nan)), "NaN"),
        (lambda model: model.apply(None), "A frame must be"),
        (lambda model: model.apply(LATER[0], sensitivity=0), "above 0"),
        (lambda model: model.save(Path(__file__).parent), "is not a model"),
        (lambda model: model.load(__file__), "is not a model"),
        (lambda model: model.learn(panning_clip()[0]), "camera moves.*separate_background"),
        (lambda model: model.learn("nowhere.mp4"), "does not exist"),
        (lambda model: model.learn([]), "none"),
        (lambda model: model.learn(0), "not from int"),
        (lambda model: BackgroundModel(FRAMES), "BackgroundModel.learn"),
    ],
)
def test_misuse_is_refused(model, misuse, cause):
    with pytest.raises(InputError, match=cause):
        misuse(model)
