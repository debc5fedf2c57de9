"""mdlan inside another program, and inside a container."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import av.logging
import numpy as np
import pytest
import tifffile
from scenes import rendered_clip, save_all
from threadpoolctl import threadpool_info
from videos import encoded

from mdlan_cli import BackgroundModel, MdlanWarning, host, separate_background
from mdlan_cli.errors import trial_reading, warn_of_input
from mdlan_cli.io.video.log import complaints

FRAMES = rendered_clip(8)[0]
GROUPS = {
    "version 2": (
        "0::/slurm/job/step/task",
        {
            "slurm/job/memory.max": 5000,
            "slurm/job/step/memory.max": "max",
            "slurm/cpu.max": "250000 100000",
            "slurm/job/cpu.max": "max 100000",
        },
    ),
    "version 1": (
        "4:memory:/job/step\n2:cpu,cpuacct:/job",
        {
            "memory/job/memory.limit_in_bytes": 5000,
            "memory/job/step/memory.limit_in_bytes": 2**63,
            "cpu/job/cpu.cfs_quota_us": 300,
            "cpu/job/cpu.cfs_period_us": 100,
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100,
        },
    ),
    "a container, which sees its own group as the root": (
        "0::/docker/abc",
        {"memory.max": 5000, "cpu.max": "3 1"},
    ),
}


def python(script, *arguments):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    return done.stdout + done.stderr


@pytest.mark.parametrize("kind", GROUPS)
def test_limits_come_from_every_group_above_the_process(kind, tmp_path, monkeypatch):
    own, files = GROUPS[kind]
    for name, text in (files | {"own": own, "other/memory.max": 1}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(host, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(host, "_GROUP_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (host.usable_memory(), host.usable_cores()) == (5000, 3)


def test_reading_files_leaves_the_programs_settings_alone(tmp_path):
    script = """
import logging, sys, warnings
import av.logging, cv2, numpy, tifffile
from PIL import Image

Image.MAX_IMAGE_PIXELS = 100
av.logging.set_level(av.logging.WARNING)
warnings.simplefilter("error")

def state():
    levels = [logging.getLogger(name).level for name in ("tifffile", "PIL.TiffImagePlugin")]
    levels += [av.logging.get_level(), av.logging.get_skip_repeated(), cv2.utils.logging.getLogLevel()]
    return Image.MAX_IMAGE_PIXELS, list(warnings.filters), levels, cv2.getNumThreads(), numpy.geterr()

before = state()
from mdlan_cli import BackgroundModel
for source in sys.argv[1:]:
    BackgroundModel.learn(source)
print(state() == before or (before, state()))
"""
    tifffile.imwrite(tmp_path / "a.tif", FRAMES)
    sources = save_all(tmp_path / "frames", FRAMES), encoded(tmp_path / "a.mp4"), tmp_path / "a.tif"
    assert python(script, *sources) == "True\n"


def test_a_thread_may_work_after_the_main_one_has_ended(tmp_path):
    script = """
import sys, threading
import mdlan_cli

def late():
    threading.main_thread().join()
    pictures = [mdlan_cli.BackgroundModel.learn(source).background for source in sys.argv[1:]]
    print(mdlan_cli.decompose(pictures[0][..., 0], method="bsgfl").low_rank.shape == pictures[0].shape[:2])

threading.Thread(target=late).start()
"""
    tifffile.imwrite(tmp_path / "a.tif", FRAMES, compression="lzw")
    assert python(script, tmp_path / "a.tif", encoded(tmp_path / "a.mp4")).startswith("True\n")


def test_blas_gets_its_threads_back_from_calls_that_overlap_or_fail():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first(share):
        first_in.set()
        second_in.wait(60)
        raise LookupError

    def second(share):
        second_in.set()
        first_out.wait(60)

    with ThreadPoolExecutor(2) as pool:
        before = threadpool_info()
        failing = pool.submit(separate_background, FRAMES, progress=first)
        first_in.wait(60)
        other = pool.submit(separate_background, FRAMES, progress=second)
        assert isinstance(failing.exception(), LookupError)
        first_out.set()
        other.result()
        assert threadpool_info() == before


def test_each_thread_hears_only_its_own_decoder():
    def elsewhere():
        with complaints() as theirs:
            av.logging.log(av.logging.ERROR, "h264", "theirs")
        av.logging.log(av.logging.ERROR, "h264", "the program's own")
        return theirs

    with complaints() as mine, ThreadPoolExecutor(1) as pool:
        theirs = pool.submit(elsewhere).result()
        av.logging.log(av.logging.ERROR, "h264", "mine")
    assert [[text for *_, text in heard] for heard in (mine, theirs)] == [["mine"], ["theirs"]]
    assert av.logging.get_level() is None


def test_a_trial_reading_silences_only_its_own_thread():
    with warnings.catch_warnings(record=True) as caught, trial_reading():
        warnings.simplefilter("always", MdlanWarning)
        warn_of_input("mine")
        (thread := threading.Thread(target=warn_of_input, args=["theirs"])).start()
        thread.join()
    assert [str(warning.message) for warning in caught] == ["theirs"]


def test_threads_save_their_own_models_into_one_folder(tmp_path, monkeypatch):
    models = [BackgroundModel.learn(frames) for frames in (FRAMES, 255 - FRAMES)]
    both_written, rename = threading.Barrier(2), Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (both_written.wait(60), rename(*paths)))
    paths = [tmp_path / "a.npz", tmp_path / "b.npz"]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(BackgroundModel.save, models, paths))
    assert sorted(tmp_path.iterdir()) == paths
    for model, path in zip(models, paths, strict=True):
        assert np.array_equal(BackgroundModel.load(path).background, model.background)
