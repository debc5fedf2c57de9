"""`mdlan score`."""

from pathlib import Path

import click

from .console import Console
from .options import PATH, console_options, roi_option


@click.command()
@click.argument("masks", type=PATH)
@click.argument("truth", type=PATH)
@roi_option
@click.option(
    "--out",
    "-o",
    type=PATH,
    default="mdlan-out/score",
    show_default=True,
    metavar="DIR",
    help="The result folder.",
)
@console_options
def score(masks: Path, truth: Path, roi: Path | None, out: Path, console: Console) -> None:
    """Score anyone's masks against ground truth.

    MASKS and TRUTH are folders of pictures, paired by the last number in their names.

    \b
    Examples:
      mdlan score masks/ groundtruth/
      mdlan score masks/ groundtruth/ --roi road.png --json
    """
    from ..commands.score import run

    summary = run(masks, truth, roi, out, console.monitor)
    console.finish(summary)
