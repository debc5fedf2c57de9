"""`mdlan faces`."""

import re
import unicodedata
from pathlib import Path

import click

from ..commands.settings import Common
from .console import Console
from .options import PATH, common_options, console_options

MAX_SIDE = 4096


def _plain(text: str) -> str:
    """Full-width digits and no-break spaces come in by pasting."""
    return unicodedata.normalize("NFKC", text).strip().lower()


def _size(context: click.Context, option: click.Parameter, text: str | None) -> tuple[int, int] | None:
    """(rows, columns), from the width and height in that order."""
    if text is None:
        return None
    between = r"\s*(?:px)?\s*[x\N{MULTIPLICATION SIGN}*,\s]\s*"
    if not (match := re.fullmatch(rf"(\d{{1,9}}){between}(\d{{1,9}})\s*(?:px)?", _plain(text))):
        raise click.BadParameter(f"{text!r} is not WIDTHxHEIGHT in whole pixels. Try 84x96.")
    width, height = int(match[1]), int(match[2])
    if not (1 <= width <= MAX_SIDE and 1 <= height <= MAX_SIDE):
        raise click.BadParameter(f"each side must be from 1 to {MAX_SIDE} pixels, not {width}x{height}.")
    return height, width


def _density(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    number = _plain(text).replace(",", ".")
    try:
        density = float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number. Write it like 0.2 or 20%.") from None
    if not 0 <= density < 1:
        raise click.BadParameter(f"{text!r} is not from 0 to below 1. For one pixel in five, use 0.2 or 20%.")
    return density


@click.command()
@click.argument("sources", nargs=-1, required=True, type=PATH, metavar="PICTURE...")
@click.option("--size", callback=_size, metavar="WIDTHxHEIGHT", help="Resize every picture first.")
@click.option("--align", is_flag=True, help="Write all results in one common position.")
@click.option(
    "--salt-pepper",
    callback=_density,
    metavar="DENSITY",
    help="Corrupt this share of the pixels first, and report PSNR before and after.",
)
@click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, metavar="N", help="Seeds --salt-pepper."
)
@common_options("restored", are_default=True)
@console_options
def faces(
    sources: tuple[Path, ...],
    size: tuple[int, int] | None,
    align: bool,
    salt_pepper: float | None,
    seed: int,
    common: Common,
    console: Console,
) -> None:
    """Remove shadows, highlights and specks from pictures of one face.

    Give pictures of one pose, or their folder; eight or more do best. In restored/, each keeps its own
    position, expression and lighting.

    \b
    Examples:
      mdlan faces yaleB01/
      mdlan faces yaleB01/ --size 84x96 --salt-pepper 0.2 --seed 0
      mdlan faces crops/*.jpg --align
    """
    if size and common.scale != 1:
        raise click.UsageError("Give --size or --scale, not both.")
    from ..commands.faces import Request, run

    summary = run(sources, Request(size, align, salt_pepper, seed), common, console.monitor)
    console.finish(summary)
