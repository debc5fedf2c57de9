"""Long videos in which little happens: the frames that change are split, and only those."""

import csv
from pathlib import Path

import cv2
import numpy as np
import pytest
from scenes import texture
from videos import encoded

from mdlan_cli.io.datasets import clips
from mdlan_cli.io.video.reading import Video
from mdlan_cli.tasks.background import footage
from mdlan_cli.tasks.background.sampling import FirstPass, spans

COUNT, STRIDE = 480, 10
DOWN, ACROSS = np.indices((96, 128))


@pytest.fixture(autouse=True)
def long_and_large(monkeypatch):
    monkeypatch.setattr(spans, "SPAN", 160)
    monkeypatch.setattr(spans, "SAMPLE_FRAMES", 2 * 160 // STRIDE)
    monkeypatch.setattr(clips, "CACHE_BYTES", 0)
    monkeypatch.setattr(footage, "WORKING_PIXELS", 48 * 64)


@pytest.fixture
def reread(monkeypatch):
    """The numbers of the frames that were decoded a second time."""
    numbers, again = [], Video.frames_again
    monkeypatch.setattr(
        Video, "frames_again", lambda video, wanted: again(video, (numbers.append(n) or n for n in wanted))
    )
    return numbers


def filmed(path, change=lambda index: 0):
    rng, scene = np.random.default_rng(0), 70 + 100 * texture(96, 128, 0)
    frames = [scene + change(index) + rng.normal(0, 1.5, scene.shape) for index in range(COUNT)]
    return encoded(path, frames=np.clip(frames, 0, 255).astype(np.uint8))


def disc(x, radius, colour):
    return (np.hypot(ACROSS - x, DOWN - 48) < radius)[..., None] * np.array(colour)


def masks_of(mdlan, path, *options):
    done = mdlan("background", path, "-o", "out", "--save", "masks", *options)
    assert done.code == 0
    return np.stack([cv2.imread(str(mask), 0) > 0 for mask in sorted(Path("out/masks").iterdir())])


@pytest.mark.parametrize("name", ["a.mp4", "a.ts"])
def test_only_the_frames_around_an_event_are_decoded_again(mdlan, reread, name):
    path = filmed(name, lambda index: disc(4 * (index - 200), 9, [80] * 3) * (203 <= index < 228))
    assert np.flatnonzero(masks_of(mdlan, path).any(axis=(1, 2))).tolist() == [*range(203, 228)]
    events = list(csv.DictReader(Path("out/events.csv").read_text().splitlines()))
    assert [(event["first_frame"], event["last_frame"]) for event in events] == [("203", "227")]
    assert len(reread) < COUNT / 5


@pytest.mark.parametrize(
    ("radius", "colour"),
    [(2, [90] * 3), (14, [9] * 3), (8, [45, -18, -25])],
    ids=["small", "faint", "tinted"],
)
def test_what_shows_in_one_frame_between_two_samples_is_found(mdlan, radius, colour):
    path = filmed("a.mp4", lambda index: disc(60, radius, colour) * (index == 245))
    assert masks_of(mdlan, path, "--keep-shadows")[245, 48, 60]


def test_what_creeps_in_is_found_and_keeps_its_mask_while_it_rests(mdlan, reread):
    path = filmed(
        "a.mp4", lambda index: disc(60, 10, [70] * 3) * np.interp(index, [330, 400], [0, 1]) * (index < 440)
    )
    covered = masks_of(mdlan, path)[:, 48, 60]
    assert covered[350:440].all()
    assert not covered[:330].any()
    assert not covered[440:].any()
    assert len(set(reread) & set(range(400, 430))) < 15


def test_the_pictures_of_a_lull_are_its_own_frames(mdlan):
    path = filmed("a.mp4", lambda index: index / 100)
    assert mdlan("background", path, "-o", "out", "--save", "arrays").code == 0
    means = np.load("out/low_rank.npy").mean(axis=(1, 2, 3))
    assert np.abs(np.diff(means)).max() < 0.5
    assert len(np.unique(means)) > COUNT / 2


def test_a_video_that_outlasts_its_header_piles_up_no_glances():
    frame, first_pass = (255 * texture(96, 128, 0)).astype(np.uint8), FirstPass()
    first_pass.expect(100)
    first_pass.see(frame)
    for _ in range(200):
        if not first_pass.makes_do(lambda size: [cv2.resize(frame[..., 0], size[::-1])]):
            first_pass.see(frame)
    assert first_pass.log.changes
    assert not first_pass.log._run
