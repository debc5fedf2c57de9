"""`mdlan background`."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import click

from ..commands.settings import Common
from .console import Console
from .options import PATH, common_options, console_options, roi_option
from .plain import run_plain


def _number(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    """With either decimal mark. Pixels are whole, so there a mark before three digits groups them."""
    if text is None:
        return None
    plain = _plain(text)
    if option.name == "min_area":
        plain = re.sub(r"((?<=[1-9])|(?<=\d\d))[.,'](?=\d{3}(?!\d))|(px|pixels?)$", "", plain)
    try:
        return float(plain.replace(",", "."))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number.") from None


def _seconds(context: click.Context, option: click.Parameter, text: str) -> float:
    """A number, a clock's time such as 1:30, or numbers with units, such as 1m30s."""
    plain = _plain(text)
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}\D*", plain):
        raise click.BadParameter(f"{text!r} can be read in two ways. Write it with a point, or with no mark.")
    plain, number = plain.replace(",", "."), r"(?:\d+\.?\d*|\.\d+)"
    if re.fullmatch(rf"(\d+:){{0,2}}{number}", plain):
        return sum(float(part) * 60**place for place, part in enumerate(reversed(plain.split(":"))))
    parts = re.findall(rf"({number})(ms|h|m|s)(?:(?:ou)?r|in(?:ute)?|ec(?:ond)?)?s?|.", plain)
    if not parts or not all(unit for _, unit in parts):
        raise click.BadParameter(f"{text!r} is not a length of time. Give seconds, such as 0.5, or 1:30.")
    return sum(float(value) * {"ms": 0.001, "s": 1, "m": 60, "h": 3600}[unit] for value, unit in parts)


def _count(context: click.Context, option: click.Parameter, text: str | None) -> int | None:
    if text is not None and not re.fullmatch(r"[0-9]{1,9}", _plain(text)):
        raise click.BadParameter(f"{text!r} is not a whole number in digits, such as 4.")
    return None if text is None else int(_plain(text))


def _plain(text: str) -> str:
    return re.sub(r"\s|\ufeff", "", unicodedata.normalize("NFKC", text)).lower()


@click.command()
@click.argument("sources", nargs=-1, required=True, type=PATH, metavar="INPUT...")
@click.option("--truth", type=PATH, metavar="DIR", help="Score the masks against the labelled frames here.")
@roi_option
@click.option("--keep-shadows", is_flag=True, help="Count cast shadows as foreground.")
@click.option(
    "--min-area",
    callback=_number,
    metavar="PIXELS",
    help="Drop objects smaller than this. Default: keep any.",
)
@click.option(
    "--sensitivity",
    default="1",
    show_default=True,
    callback=_number,
    metavar="X",
    help="Above 0; with 2, changes of half the contrast are found.",
)
@click.option("--count", callback=_count, metavar="N", help="The same N individuals are there throughout.")
@click.option(
    "--min-event",
    default="0",
    show_default=True,
    callback=_seconds,
    metavar="SECONDS",
    help="Drop shorter events.",
)
@click.option(
    "--max-pause",
    default="0.5",
    show_default=True,
    callback=_seconds,
    metavar="SECONDS",
    help="A longer pause ends an event.",
)
@click.option("--save-model", type=PATH, metavar="FILE", help="Save what was learned about the scene.")
@click.option("--model", type=PATH, metavar="FILE", help="Use a saved model, and learn nothing.")
@click.option("--channel", type=click.IntRange(0), metavar="N", help="One channel of a TIFF stack, from 0.")
@click.option("--slice", type=click.IntRange(0), metavar="N", help="One slice of a TIFF stack, from 0.")
@click.option(
    "--plain", is_flag=True, help="Take the masks from the method's own sparse part, to compare methods."
)
@common_options("events")
@console_options
def background(
    sources: tuple[Path, ...], common: Common, console: Console, plain: bool, **request: Any
) -> None:
    """Find a clip's background, and mask and track what moves.

    INPUT is a folder of frames, a list of pictures, a video, a GIF or a multi-page TIFF, of any length.
    Several videos are one recording, and - reads a video from standard input.

    \b
    Examples:
      mdlan background frames/ --out out/
      mdlan background clip.mp4 --frames 0:300 --save masks,video
      mdlan background highway/input --truth highway/groundtruth
      mdlan background arena.mp4 --count 2 --save video
      mdlan background night.mp4 --min-event 1 --save events
      mdlan background tourists/*.jpg
      mdlan background monday.mp4 --save-model street.npz
      mdlan background tuesday.mp4 --model street.npz
    """
    if plain:
        return run_plain(sources, common, console, **request)
    from ..commands.background import Request, run

    if request["model"] and (common.rank or common.method != "mdlan"):
        raise click.UsageError(
            "--model learns nothing, so --method and --rank would do nothing. Leave them out."
        )
    summary = run(sources, Request(**request), common, console.monitor)
    console.finish(summary)
