"""What every command that reads pictures does with input that it cannot use."""

import json
from pathlib import Path

import pytest
from brackets import shoot
from portraits import matte_faces
from scenes import rendered_clip, save_all

from mdlan_cli.io.datasets import memory

PICTURES = {"background": lambda: rendered_clip()[0], "hdr": shoot, "faces": lambda: matte_faces(9, (36, 30))}


@pytest.fixture(params=PICTURES)
def command(request, tmp_path):
    save_all(tmp_path / "in", PICTURES[request.param]())
    return request.param


def test_a_damaged_frame_stops_the_run_unless_skipped(mdlan, command):
    damaged = Path("in/in001.png")
    damaged.write_bytes(damaged.read_bytes()[:200])
    run = mdlan(command, "in", "--out", "out")
    assert run.code == 2
    assert "in001.png" in run.err
    assert "--skip-bad" in run.err
    assert not Path("out").exists()

    run = mdlan(command, "in", "--out", "out", "--skip-bad", "--json")
    assert json.loads(run.out)["skipped"] == [str(damaged)]
    assert "in001.png" in run.err
    assert {path.name for path in Path("out/masks").iterdir()} == {
        path.name for path in Path("in").iterdir() if path != damaged
    }


def test_too_little_memory_names_the_option_that_helps(mdlan, command, monkeypatch):
    monkeypatch.setattr(memory, "usable_memory", lambda: 20_000)
    monkeypatch.setattr(memory, "SURELY_FREE", 0)
    run = mdlan(command, "in")
    assert run.code == 2
    assert "Use --scale" in run.err


def test_a_method_that_needs_a_rank_asks_for_it(mdlan, command):
    run = mdlan(command, "in", "--method", "pssv")
    assert run.code == 2
    assert "--rank" in run.err
