"""Worker processes and the first pass make a run quicker, and must change nothing in it."""

import multiprocessing
import multiprocessing.spawn
import os
import shutil

import numpy as np
import pytest
from scenes import overlap, panning_clip, rendered_clip
from videos import encoded

from mdlan_cli import MdlanError, parallel
from mdlan_cli.io.datasets import clips, shelf
from mdlan_cli.io.video.reading import Video
from mdlan_cli.parallel import processes
from mdlan_cli.tasks.background import footage
from mdlan_cli.tasks.background.api import Stack
from mdlan_cli.tasks.background.masks import workers
from mdlan_cli.tasks.background.masks.workers import workers_for
from mdlan_cli.tasks.background.pipeline import Separator
from mdlan_cli.tasks.background.sampling import spans
from mdlan_cli.tasks.background.sampling.first_pass import FirstPass
from mdlan_cli.tasks.background.settings import Settings

FRAMES, _, MASKS = rendered_clip(90, dimming=0.3)
CLIPS = {
    "fading spans": (FRAMES, MASKS),
    "grey and deep": (FRAMES[:30, ..., 1] * np.uint16(200), MASKS[:30]),
    "letterbox": (
        np.pad(FRAMES[:30], [(0, 0), (8, 8), (0, 0), (0, 0)]),
        np.pad(MASKS[:30], [(0, 0), (8, 8), (0, 0)]),
    ),
    "pan": panning_clip(),
}


def stack(frames):
    return Stack(list(frames), len(frames), frames.shape[1:], frames.dtype)


@pytest.fixture
def two_workers(monkeypatch):
    monkeypatch.setattr(parallel.threads, "_threads", 2)
    monkeypatch.setattr(workers, "WORK_A_WORKER", 1)


@pytest.mark.parametrize("name", CLIPS)
def test_workers_give_the_masks_and_backgrounds_that_threads_do(name, two_workers, monkeypatch):
    monkeypatch.setattr(spans, "SPAN", 30)
    monkeypatch.setattr(footage, "WORKING_PIXELS", 3000 if name == "letterbox" else 10_000)
    clip, truth = stack(CLIPS[name][0]), CLIPS[name][1]
    with workers_for(clip, Settings()) as crew:
        assert len(multiprocessing.active_children()) == 2
        apart = list(Separator(clip, Settings()).splits(crew))
    assert not multiprocessing.active_children()
    assert overlap(np.stack([split.mask for split in apart]), truth) > 0.8
    for one, other in zip(apart, Separator(clip, Settings()).splits(), strict=True):
        assert np.array_equal(one.mask, other.mask)
        assert np.array_equal(one.low_rank(), other.low_rank())
        assert (one.misfit, one.unmasked) == (other.misfit, other.unmasked)


def test_a_killed_worker_is_named(two_workers):
    clip = stack(FRAMES)
    with workers_for(clip, Settings()) as crew:
        splits = Separator(clip, Settings()).splits(crew)
        next(splits)
        multiprocessing.active_children()[0].kill()
        with pytest.raises(MdlanError, match="worker process was killed"):
            list(splits)


@pytest.mark.parametrize("lack", ["processes", "shared memory", "a Python that starts"])
def test_threads_take_over_where_workers_cannot_be_had(lack, two_workers, monkeypatch):
    def refused(*_):
        raise BlockingIOError

    if lack == "a Python that starts":
        monkeypatch.setattr(multiprocessing.spawn, "get_command_line", lambda **_: [shutil.which("false")])
    else:
        monkeypatch.setattr(
            *((processes, "Worker") if lack == "processes" else (os, "posix_fallocate")), refused
        )
    with workers_for(clip := stack(FRAMES), Settings()) as crew:
        assert not (crew and crew.have_loaded())
        masks = [split.mask for split in Separator(clip, Settings()).splits(crew)]
    assert overlap(np.stack(masks), MASKS) > 0.8


@pytest.mark.parametrize(("guess", "disk_share"), [(90, 0.1), (90, 0), (89, 0.1), (0, 0.1)])
def test_the_first_pass_changes_no_mask_whatever_the_header_or_the_disk(guess, disk_share, monkeypatch):
    monkeypatch.setattr(shelf, "MEMORY_BYTES", 10 * FRAMES[0].nbytes)
    monkeypatch.setattr(shelf, "DISK_SHARE", disk_share)
    clip, first_pass = stack(FRAMES), FirstPass(shelf.Shelf().put)
    first_pass.expect(guess)
    for frame in FRAMES:
        first_pass.see(frame)
    splits = Separator(clip, Settings(), first_pass=first_pass).splits(), Separator(clip, Settings()).splits()
    assert all(np.array_equal(one.mask, other.mask) for one, other in zip(*splits, strict=True))


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
@pytest.mark.parametrize("span", [30, 2000])
def test_a_fixed_cameras_video_is_decoded_twice(name, span, mdlan, tmp_path, monkeypatch):
    monkeypatch.setattr(spans, "SPAN", span)
    again, counts = Video.frames_again, []
    monkeypatch.setattr(clips, "CACHE_BYTES", 0)
    monkeypatch.setattr(
        Video, "frames_again", lambda video, numbers: counts.append(1) or again(video, numbers)
    )
    assert mdlan("background", encoded(tmp_path / name), "--save", "masks").code == 0
    assert len(counts) == 1
