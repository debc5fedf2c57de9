"""`mdlan background`."""

from pathlib import Path

import click

from .console import Console
from .options import PATH, Common, common_options, console_options, roi_option


@click.command()
@click.argument("sources", nargs=-1, required=True, type=PATH, metavar="INPUT...")
@click.option("--truth", type=PATH, metavar="DIR", help="Score the masks against the labelled frames here.")
@roi_option
@common_options
@console_options
def background(
    sources: tuple[Path, ...], truth: Path | None, roi: Path | None, common: Common, console: Console
) -> None:
    """Find the background of a fixed camera, and mask what moves.

    INPUT is a folder of frames, a list of pictures, a video, a GIF or a multi-page TIFF.

    \b
    Examples:
      mdlan background frames/ --out out/
      mdlan background clip.mp4 --frames 0:300 --scale 0.5 --save masks,video
      mdlan background highway/input --truth highway/groundtruth
    """
    from .background_run import run

    run(sources, truth, roi, common, console)
