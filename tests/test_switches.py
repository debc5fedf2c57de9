"""The ablation benchmark names private parts of the package, which may move."""

import runpy
from pathlib import Path
from pkgutil import resolve_name

SWITCHES = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks/switches.py"))["SWITCHES"]


def test_every_switch_replaces_something_of_its_own_kind():
    targets = [pair for task in SWITCHES.values() for switch in task.values() for pair in switch.items()]
    assert targets
    for target, replacement in targets:
        assert callable(resolve_name(f"mdlan_cli.{target}")) == callable(replacement), target
