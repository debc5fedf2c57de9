"""`mdlan background --plain`, which takes only some of that command's options."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ..commands.settings import Common
from .console import Console


def run_plain(
    sources: tuple[Path, ...],
    common: Common,
    console: Console,
    truth: Path | None,
    roi: Path | None,
    channel: int | None,
    slice: int | None,
    **others: Any,
) -> None:
    from ..commands.plain import run
    from ..io.datasets.hyperstacks import Plane

    if "events" in common.save:
        raise click.UsageError("--plain finds no events, so --save events does not apply. Leave one out.")
    for name in others:
        if click.get_current_context().get_parameter_source(name) is not ParameterSource.DEFAULT:
            option = name.replace("_", "-")
            raise click.UsageError(
                f"--plain adds nothing to the method, so --{option} does not apply. Leave one out."
            )
    console.finish(run(sources, truth, roi, Plane(channel, slice), common, console.monitor))
