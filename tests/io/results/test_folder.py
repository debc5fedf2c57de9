import errno
import json
import os
import signal
import subprocess
import sys

import pytest
from scenes import contents

from mdlan_cli import InputError, MdlanError
from mdlan_cli.io.results.folder import ResultFolder
from mdlan_cli.io.results.manifest import MANIFEST_NAME, checksum


def publish(out, *names, text=b"old", inputs=()):
    with ResultFolder(out, inputs) as folder:
        for name in ("report.json", *names):
            folder.write(name, text)


def test_a_rerun_replaces_the_result_and_keeps_the_users_files(tmp_path):
    publish(tmp_path, "masks/a.png", "masks/b.png", "sparse/a.png")
    (tmp_path / "masks/mine.png").write_bytes(b"mine")
    publish(tmp_path, "masks/a.png", text=b"new")
    left = contents(tmp_path)
    del left[MANIFEST_NAME]
    assert left == {"report.json": b"new", "masks/a.png": b"new", "masks/mine.png": b"mine"}
    assert not (tmp_path / "sparse").exists()


@pytest.mark.parametrize("earlier", [[], ["picture.png"]])
def test_a_file_that_the_user_wrote_or_edited_is_never_overwritten(earlier, tmp_path):
    publish(tmp_path, *earlier)
    (tmp_path / "picture.png").write_bytes(b"mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"picture\.png is in the way"):
        publish(tmp_path, "picture.png")
    assert contents(tmp_path) == before


def test_an_earlier_result_that_is_now_the_input_is_safe(tmp_path):
    publish(tmp_path, "low_rank/a.png")
    with pytest.raises(InputError, match="would replace"):
        publish(tmp_path, inputs=[tmp_path / "low_rank/../low_rank/a.png"])


def test_a_failed_run_changes_nothing(tmp_path):
    publish(tmp_path, "a.png")
    before = contents(tmp_path)
    for out in (tmp_path, tmp_path / "new/deeper"):
        with pytest.raises(KeyboardInterrupt), ResultFolder(out, []) as folder:
            folder.write("a.png", b"new")
            raise KeyboardInterrupt
    assert contents(tmp_path) == before
    assert not (tmp_path / "new").exists()


def test_a_killed_run_is_cleared_up_by_the_next(tmp_path):
    publish(tmp_path, "a.png")
    before = contents(tmp_path)
    script = (
        "import os, pathlib, sys; from mdlan_cli.io.results.folder import ResultFolder;"
        "ResultFolder(pathlib.Path(sys.argv[1]), []).__enter__().write('a.png', b'new'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == 9
    assert before.items() < contents(tmp_path).items()
    publish(tmp_path, "a.png")
    assert contents(tmp_path) == before


KILLED_AT_RENAME = """
import os, pathlib, sys
from mdlan_cli.io.results.folder import ResultFolder

countdown = iter(range(int(sys.argv[2]), -99, -1))
sys.addaudithook(lambda event, _: event == "os.rename" and not next(countdown) and os._exit(9))
with ResultFolder(pathlib.Path(sys.argv[1]), []) as folder:
    for name in ("report.json", "masks/a.png", "sparse/b.png"):
        folder.write(name, b"new")
"""


def result(out):
    return {name: data for name, data in contents(out).items() if not name.startswith(".")}


def test_a_kill_at_any_step_of_the_swap_or_of_its_undoing_loses_nothing(tmp_path):
    new = dict.fromkeys(["report.json", "masks/a.png", "sparse/b.png"], b"new")
    for step in range(8):
        publish(out := tmp_path / str(step), "masks/a.png", "c.png")
        old = result(out)
        for renames in (step, 1):
            assert subprocess.run([sys.executable, "-c", KILLED_AT_RENAME, out, str(renames)]).returncode == 9
            assert not (out / "report.json").exists() or result(out) in (old, new)
        with pytest.raises(KeyboardInterrupt), ResultFolder(out, []):
            raise KeyboardInterrupt
        assert result(out) == (new if step == 7 else old)
        publish(out, "e.png")
        assert contents(out).keys() == {MANIFEST_NAME, "report.json", "e.png"}


@pytest.mark.parametrize("earlier", [True, False])
def test_a_swap_that_fails_is_undone(earlier, tmp_path, monkeypatch):
    if earlier:
        publish(tmp_path, "masks/a.png", "b.png")
    before, rename = contents(tmp_path), os.rename

    def rename_unless_full(source, target):
        if target == f"{tmp_path}/sparse/d.png":
            raise OSError(errno.ENOSPC, "No room")
        rename(source, target)

    monkeypatch.setattr(os, "rename", rename_unless_full)
    with pytest.raises(MdlanError, match=r"No room\. Nothing there has changed"):
        publish(tmp_path, "sparse/d.png", "masks/a.png", "c.png", text=b"new")
    assert contents(tmp_path) == before


def test_ctrl_c_waits_for_the_swap(tmp_path, monkeypatch):
    publish(tmp_path, "a.png")
    rename, handler = os.rename, signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(os, "rename", lambda *paths: (signal.raise_signal(signal.SIGINT), rename(*paths)))
    with pytest.raises(KeyboardInterrupt):
        publish(tmp_path, "b.png", text=b"new")
    signal.signal(signal.SIGINT, handler)
    assert result(tmp_path) == {"report.json": b"new", "b.png": b"new"}


def test_a_file_system_without_locks_is_still_written_to(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    publish(tmp_path, "a.png")
    assert contents(tmp_path).keys() == {MANIFEST_NAME, "report.json", "a.png"}


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    (tmp_path / "precious").write_text("keep")
    (tmp_path / "out").mkdir()
    files = {name: [checksum(tmp_path / "precious")] for name in ("../precious", str(tmp_path / "precious"))}
    (tmp_path / "out" / MANIFEST_NAME).write_text(json.dumps({"format": 1, "files": files}))
    publish(tmp_path / "out")
    assert (tmp_path / "precious").exists()
