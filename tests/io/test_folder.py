import json
import shutil
import subprocess
import sys

import pytest
from scenes import contents

from mdlan_cli import InputError
from mdlan_cli.io.folder import ResultFolder
from mdlan_cli.io.ledger import LEDGER_NAME, checksum


def publish(out, *names, text=b"old", inputs=()):
    with ResultFolder(out, inputs) as folder:
        for name in ("report.json", *names):
            folder.write(name, text)


def test_a_rerun_replaces_the_result_and_keeps_the_users_files(tmp_path):
    publish(tmp_path, "masks/a.png", "masks/b.png", "sparse/a.png")
    (tmp_path / "masks/mine.png").write_bytes(b"mine")
    publish(tmp_path, "masks/a.png", text=b"new")
    left = contents(tmp_path)
    del left[LEDGER_NAME]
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
        "import os, pathlib, sys; from mdlan_cli.io.folder import ResultFolder;"
        "ResultFolder(pathlib.Path(sys.argv[1]), []).__enter__().write('a.png', b'new'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == 9
    assert before.items() < contents(tmp_path).items()
    publish(tmp_path, "a.png")
    assert contents(tmp_path) == before


def test_a_crash_during_the_swap_leaves_no_report_and_blocks_no_rerun(tmp_path, monkeypatch):
    publish(tmp_path, "a.png", "b.png")
    moves = [shutil.move]
    with monkeypatch.context() as patch, pytest.raises(IndexError):
        patch.setattr(shutil, "move", lambda *paths: moves.pop()(*paths))
        publish(tmp_path, "c.png", "d.png")
    assert not (tmp_path / "report.json").exists()
    publish(tmp_path, "e.png")
    assert contents(tmp_path).keys() == {LEDGER_NAME, "report.json", "e.png"}


def test_a_ledger_cannot_reach_outside_its_folder(tmp_path):
    (tmp_path / "precious").write_text("keep")
    (tmp_path / "out").mkdir()
    files = {name: [checksum(tmp_path / "precious")] for name in ("../precious", str(tmp_path / "precious"))}
    (tmp_path / "out" / LEDGER_NAME).write_text(json.dumps({"format": 1, "files": files}))
    publish(tmp_path / "out")
    assert (tmp_path / "precious").exists()
