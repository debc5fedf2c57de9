import json
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
from scenes import save_all

from mdlan_cli.cli.options import METHODS
from mdlan_cli.solver.api import SOLVERS

DOCS = Path(__file__).parents[2] / "docs"


def test_help_loads_no_numpy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mdlan_cli", "--help"], capture_output=True, text=True
    )
    assert (run.returncode, "Examples:" in run.stdout, "numpy" in run.stderr) == (0, True, False)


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
