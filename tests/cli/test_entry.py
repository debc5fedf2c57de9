import json
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
from scenes import save_all

from mdlan_cli.cli.options import METHODS, PATH
from mdlan_cli.solver.methods import SOLVERS

DOCS = Path(__file__).parents[2] / "docs"


def test_help_loads_no_numpy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mdlan_cli", "--help"], capture_output=True, text=True
    )
    assert (run.returncode, "Examples:" in run.stdout, "numpy" in run.stderr) == (0, True, False)


def test_help_gives_each_summary_whole(mdlan):
    said = " ".join(mdlan("--help").out.split())
    assert "of a dataset, and make one table." in said
    assert "..." not in said.partition("Commands:")[2]


def test_on_windows_a_pattern_that_names_one_file_is_expanded(tmp_path, monkeypatch):
    for name in ("a.npz", "b.png", "c.png"):
        (tmp_path / name).touch()
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        found = [PATH.convert(str(tmp_path / pattern), None, None).name for pattern in ("*.npz", "*.png")]
    assert found == ["a.npz", "*.png"]


def test_every_solver_is_offered():
    assert tuple(SOLVERS) == METHODS


def test_the_reference_is_current():
    assert (DOCS / "cli.md").read_text() == runpy.run_path(str(DOCS / "make_reference.py"))["reference"]()


def test_score_takes_opencv_shadows_as_background_and_notes_missing_masks(mdlan):
    save_all(Path("masks"), [np.array([[255, 127, 255, 0]], np.uint8)])
    save_all(Path("gt"), [np.array([[255, 0, 0, 0]], np.uint8)] * 3)
    run = mdlan("score", "masks", "gt", "--json")
    assert json.loads(run.out)["scores"]["f_measure"] == 2 / 3
    assert "2 labelled frames have no mask" in run.err
