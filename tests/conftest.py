import signal
from types import SimpleNamespace

import pytest
from scenes import rendered_clip, save_all

from mdlan_cli import parallel
from mdlan_cli.cli import main


@pytest.fixture
def mdlan(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and returns its exit code and what it printed."""
    monkeypatch.chdir(tmp_path)
    handler = signal.getsignal(signal.SIGTERM)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=printed.out, err=printed.err)

    yield run
    signal.signal(signal.SIGTERM, handler)
    parallel.set_thread_count(None)


@pytest.fixture
def clip(tmp_path):
    frames, _, masks = rendered_clip()
    folder, truth = (
        save_all(tmp_path / "clip/input", frames),
        save_all(tmp_path / "clip/gt", masks, "gt{}.png"),
    )
    return SimpleNamespace(frames=frames, masks=masks, folder=folder, truth=truth)
