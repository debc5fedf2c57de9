"""`mdlan synth`."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import click

from .console import Console
from .options import METHODS, console_options, method_name, out_option

EXPERIMENTS = ("trial", "table", "curves", "map-n", "map-m")
PAPER_TRIALS = 50


def _items(text: str) -> list[str]:
    """A list as people type it. A comma is a decimal mark after a lone 0, or between semicolons."""
    cleaned = re.sub(r"\s+%", "%", unicodedata.normalize("NFKC", text)).strip().strip("[]()")
    cleaned = cleaned.replace("\N{MINUS SIGN}", "-").lstrip("\ufeff")
    if ";" in cleaned or re.fullmatch(r"(0,\d+%?,?\s*)+", cleaned) or re.fullmatch(r"\d+,\d+%", cleaned):
        cleaned = re.sub(r"(?<=\d),(?=\d)", ".", cleaned)
    return re.findall(r"[^\s,;]+", cleaned) or [""]


def _share(item: str) -> float:
    try:
        return float(f"{item[:-1]}e-2" if item.endswith("%") else item) + 0.0
    except ValueError:
        raise click.BadParameter(f"{item!r} is not a number. Write it like 0.05 or 5%.") from None


def _whole(item: str) -> int:
    # A leading zero betrays a thousands separator, as in 10,000.
    if not re.fullmatch(r"(0|[1-9]\d{0,17})(e\d)?", item.lower()):
        raise click.BadParameter(
            f"{item!r} is not a whole number. Write them like 100,1000,10000, with no thousands separator."
        )
    return int(float(item))


def _wholes(context: click.Context, option: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    if text is None:
        return None
    if re.fullmatch(r"\s*\d[,\s]\d{3}\s*", text):
        raise click.BadParameter(f"{text!r} looks like a list. Write a number with no thousands separator.")
    return tuple(sorted(set(map(_whole, _items(text)))))


def _shares(context: click.Context, option: click.Parameter, text: str | None) -> tuple[float, ...] | None:
    return None if text is None else tuple(sorted(set(map(_share, _items(text)))))


def _noise(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    if text is not None and "%" in text:
        raise click.BadParameter("this is a deviation, like 0.01, not a percentage.")
    return None if text is None else _share(text.strip().replace(",", "."))


def _methods(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> tuple[str, ...] | None:
    names = [name for text in given for name in re.findall(r"[^\s,;]+", text) or [""]]
    chosen = [METHODS if name.lower() == "all" else [method_name(name)] for name in names]
    return tuple(dict.fromkeys(method for group in chosen for method in group)) or None


@click.command()
@click.argument(
    "experiment",
    type=click.Choice(EXPERIMENTS, case_sensitive=False),
    default="trial",
    metavar="[EXPERIMENT]",
)
@click.option("--rows", "-m", callback=_wholes, metavar="M,...", help="The rows of the matrix.")
@click.option("--columns", "-n", callback=_wholes, metavar="N,...", help="Its columns.")
@click.option(
    "--rank", callback=_wholes, metavar="R,...", help="Its rank, told only to methods that need it."
)
@click.option(
    "--corruption",
    "-p",
    callback=_shares,
    metavar="P,...",
    help="The share of outliers, from 0 to 1.",
)
@click.option("--noise", callback=_noise, metavar="SIGMA", help="The deviation of dense noise. Default: 0.")
@click.option(
    "--method",
    "methods",
    multiple=True,
    callback=_methods,
    metavar="NAME,...",
    help=f"Any of {', '.join(METHODS)}; or all.",
)
@click.option(
    "--trials",
    type=click.IntRange(1, 100_000),
    metavar="N",
    help=f"Matrices for each setting. The paper uses {PAPER_TRIALS}.",
)
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Default: 0.")
@click.option(
    "--save", type=click.Choice(["arrays"], case_sensitive=False), help="Also write the planted matrices."
)
@out_option("synth")
@console_options
def synth(experiment: str, save: str | None, out: Path, console: Console, **changes: Any) -> None:
    """Recover planted matrices, as in the paper's synthetic experiments.

    \b
    EXPERIMENT sets the defaults, which the options override:
      trial   one matrix of 108 x 100, rank 4, 5% corrupted (the default)
      table   Table I: every method at 5% and 50%
      curves  errors, rank and nonzeros against corruption from 1% to 80%
      map-n   success ratio over columns and corruption, at ranks 2, 4, 6 and 8
      map-m   success ratio over rows and corruption, at ranks 1 and 3

    \b
    Examples:
      mdlan synth
      mdlan synth -m 500 -n 200 --rank 8 -p 0.3 --noise 0.01 --method mdlan,rpca
      mdlan synth table --trials 50
    """
    from ..commands.synth import run

    summary = run(
        experiment,
        {name: value for name, value in changes.items() if value is not None},
        bool(save),
        out,
        console.monitor,
    )
    console.finish(summary)
