"""`mdlan decompose`."""

from pathlib import Path

import click

from .console import Console
from .options import PATH, console_options, out_option, solver_options

DECIMAL_MARKS = {"point": ".", "comma": ",", "dot": ".", ".": ".", ",": ","}


def _decimal(context: click.Context, option: click.Parameter, text: str | None) -> str | None:
    if text is None:
        return None
    if mark := DECIMAL_MARKS.get(text.strip().lower()):
        return mark
    raise click.BadParameter(f"{text!r} is neither point nor comma.")


@click.command()
@click.argument("source", type=PATH, metavar="MATRIX")
@click.option("--variable", metavar="NAME", help="Which matrix of a .npz or .mat file.")
@click.option("--header/--no-header", default=None, help="CSV: whether the first row names the columns.")
@click.option("--labels/--no-labels", default=None, help="CSV: whether the first column names the rows.")
@click.option("--decimal", callback=_decimal, metavar="point|comma", help="CSV: the decimal mark.")
@click.option(
    "--missing", multiple=True, metavar="MARK", help="A further mark for a gap, such as -999. May repeat."
)
@click.option(
    "--ignore",
    multiple=True,
    metavar="COLUMN",
    help="CSV: carry this column through unfitted: a name, or a number from 1. May repeat.",
)
@out_option("decompose")
@solver_options
@console_options
def decompose(
    source: Path,
    variable: str | None,
    header: bool | None,
    labels: bool | None,
    decimal: str | None,
    missing: tuple[str, ...],
    ignore: tuple[str, ...],
    out: Path,
    method: str,
    rank: int | None,
    console: Console,
) -> None:
    """Split any matrix into a low-rank part and a sparse part.

    MATRIX is a .npy, .npz, .mat or CSV file. NaN, empty cells and marks such as NA or ? are gaps. The
    layout of a CSV file is found out; the options are for files that could be read in two ways.

    \b
    Examples:
      mdlan decompose Y.npy
      mdlan decompose readings.csv --out out/
      mdlan decompose log.csv --missing -200 --ignore batch
      mdlan decompose data.mat --variable M --method pssv --rank 3
    """
    from ..commands.decompose import run
    from ..io.tables.sheets import Hints

    hints = Hints(header, labels, decimal, missing, ignore)
    summary = run(source, variable, hints, out, method, rank, console.monitor)
    console.finish(summary)
