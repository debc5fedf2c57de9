import gc
import io
import os
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scenes import frames_of, opened_clip, read_clip
from videos import FRAMES, encoded

from mdlan_cli import InputError
from mdlan_cli.io.datasets import clips

pytestmark = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setattr(clips, "CACHE_BYTES", 0)
    yield
    gc.collect()
    assert not list((tmp_path / "temporary").iterdir())


def piped(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    return Path("-")


def fed(path, chunks):
    def feed():
        with suppress(BrokenPipeError), path.open("wb") as pipe:
            pipe.writelines(chunks)

    os.mkfifo(path)
    threading.Thread(target=feed, daemon=True).start()
    return path


@pytest.mark.parametrize("name", ["a.ts", "a.mp4"])
def test_a_pipe_gives_what_the_file_gives(name, tmp_path, monkeypatch):
    video = encoded(tmp_path / name)
    for source in (piped(monkeypatch, video.read_bytes()), fed(tmp_path / "live", [video.read_bytes()])):
        assert np.array_equal(read_clip(source), read_clip(video))


@pytest.mark.parametrize("form", ["PNG", "PPM", "JPEG", "TIFF"])
def test_pictures_one_after_another_and_stacks(form, monkeypatch):
    first, *others = pictures = list(map(Image.fromarray, FRAMES[:5]))
    data = io.BytesIO()
    if form == "TIFF":
        first.save(data, form, save_all=True, append_images=others)
    else:
        for picture in pictures:
            picture.save(data, form, quality=95, subsampling=0)
    clip = opened_clip(piped(monkeypatch, data.getvalue()))
    assert np.abs(frames_of(clip) - FRAMES[:5].astype(int)).mean() < 4
    assert (str(clip.sources[0]), clip.times[-1]) == ("standard input", None)


def test_data_whose_writer_has_left_is_read(tmp_path):
    os.mkfifo(path := tmp_path / "live")
    other_reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    path.write_bytes(encoded(tmp_path / "a.ts", frames=FRAMES[:3, :16, :16]).read_bytes())
    assert len(read_clip(path)) == 3
    os.close(other_reader)


def test_frames_ends_a_long_stream_early(tmp_path):
    chunks = iter([encoded(tmp_path / "a.ts").read_bytes()] * 100)
    assert opened_clip(fed(tmp_path / "live", chunks), selection=slice(0, 90)).count == 90
    assert len(list(chunks)) > 90


@pytest.mark.parametrize(("data", "cause"), [(b"", "Nothing came through"), (b"\1" * 99, "Cannot read")])
def test_a_bad_stream_is_named_as_the_user_knows_it(data, cause, monkeypatch):
    with pytest.raises(InputError, match=f"{cause} standard input"):
        opened_clip(piped(monkeypatch, data))


@pytest.mark.parametrize("command", ["hdr", "faces"])
def test_the_commands_for_photographs_refuse_a_pipe_and_do_not_wait(command, mdlan):
    for name in "abc":
        os.mkfifo(f"{name}.png")
    run = mdlan(command, "a.png", "b.png", "c.png")
    assert (run.code, "a.png is a pipe" in run.err) == (2, True)
