"""`mdlan hdr`."""

import re
from pathlib import Path
from typing import Any

import click

from ..commands.settings import Common
from ..errors import MdlanError
from .console import Console
from .options import PATH, common_options, console_options


def _numbers(text: str, units: str, example: str) -> list[float]:
    """A list as photographers type it: fractions, signs, units and any usual separator."""
    cleaned = re.sub(r"\s*/\s*", "/", text.lower().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-"))
    cleaned = re.sub(rf"(?<=\d)\s*(?:{units})", "", cleaned).strip().strip("[]()")
    # Between semicolons, a comma is a decimal mark.
    items = re.findall(r"[^\s,;]+", cleaned.replace(",", ".") if ";" in cleaned else cleaned)
    numbers = []
    for item in items or [""]:
        try:
            above, slash, below = item.partition("/")
            numbers.append(float(above) / float(below if slash else 1))
        except (ValueError, ZeroDivisionError):
            raise click.BadParameter(f"{item!r} is not a number. Write them like {example}.") from None
    return numbers


def _times(context: click.Context, option: click.Parameter, text: str | None) -> list[float] | None:
    return None if text is None else _numbers(text, 'sec|s|"', "1/500,1/125,0.5")


def _stops(context: click.Context, option: click.Parameter, text: str | None) -> list[float] | None:
    if text is None:
        return None
    stops = _numbers(text, "ev", "-2,0,2")
    if not all(abs(stop) < 100 for stop in stops):
        raise click.BadParameter("these are stops, like -2,0,2. For shutter times, use --times.")
    return [2**stop for stop in stops]


@click.command()
@click.argument("sources", nargs=-1, required=True, type=PATH, metavar="PICTURE...")
@click.option(
    "--times", callback=_times, metavar="T,...", help="Shutter times, in the order of the pictures."
)
@click.option("--ev", callback=_stops, metavar="EV,...", help="Exposures in stops; higher is brighter.")
@click.option(
    "--response",
    type=click.Choice(("auto", "srgb", "linear"), case_sensitive=False),
    default="auto",
    show_default=True,
    help="The camera's curve; auto recovers it.",
)
@click.option(
    "--reference",
    metavar="N",
    help="Keep everything as it stood in this frame: its position from 0, or its name.",
)
@click.option("--align/--no-align", default=True, show_default=True, help="Undo the camera's movement.")
@click.option(
    "--format",
    "radiance_format",
    type=click.Choice(("hdr", "exr"), case_sensitive=False),
    default="hdr",
    show_default=True,
    help="The radiance map's format.",
)
@click.option(
    "--brightness",
    type=float,
    default=0.0,
    metavar="STOPS",
    help="Brighten the photograph, or with a minus darken it.",
)
@click.option(
    "--strength",
    type=float,
    default=1.0,
    metavar="X",
    help="Local contrast: 0 is one global curve, 1 the default, 2 vivid.",
)
@click.option(
    "--photo",
    type=click.Choice(("png", "tiff"), case_sensitive=False),
    help="Also write the photograph in 16 bits.",
)
@click.option(
    "--split/--no-split",
    default=True,
    show_default=True,
    help="Find the brackets among the pictures, or take all as one.",
)
@click.option("--match", is_flag=True, help="Give all brackets one response, radiance scale and tone curve.")
# How `mdlan batch` hands each of its jobs what the brackets share.
@click.option("--series", hidden=True)
@common_options()
@console_options
def hdr(
    sources: tuple[Path, ...], series: str | None, common: Common, console: Console, **options: Any
) -> None:
    """Merge an exposure bracket, or a whole shoot, into ghost-free photographs.

    Give two or more pictures in any order, or their folder. Exposures come from EXIF, or else from
    the pixels. Several brackets get a result each.

    \b
    Examples:
      mdlan hdr ldr*.jpg
      mdlan hdr bracket/ --reference 1 --format exr
      mdlan hdr card/ --brightness 0.5 --photo tiff
      mdlan hdr dark.tif mid.tif bright.tif --ev -2,0,2
      mdlan hdr a.png b.png --times 1/500,1/125
    """
    if options["times"] and options["ev"]:
        raise click.UsageError("Give --times or --ev, not both.")
    from ..commands.bracket import Request
    from ..commands.hdr import run

    summary = run(sources, Request(**options), common, console.monitor, series)
    console.finish(summary)
    if failed := [entry for entry in summary.report.get("brackets", ()) if entry["error"]]:
        raise MdlanError(
            f"{len(failed)} of {len(summary.report['brackets'])} brackets failed. The others are written."
        )
