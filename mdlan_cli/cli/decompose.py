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
@out_option("decompose")
@solver_options
@console_options
def decompose(
    source: Path,
    variable: str | None,
    header: bool | None,
    labels: bool | None,
    decimal: str | None,
    out: Path,
    method: str,
    rank: int | None,
    console: Console,
) -> None:
    """Split any matrix into a low-rank part and a sparse part.

    MATRIX is a .npy, .npz, .mat or CSV file. NaN and empty cells are missing entries. The layout of a
    CSV file is found out; the options are for files that could be read in two ways.

    \b
    Examples:
      mdlan decompose Y.npy
      mdlan decompose readings.csv --out out/
      mdlan decompose data.mat --variable M --method pssv --rank 3
    """
    from ..commands.decompose import run
    from ..io.tables.sheets import Hints

    summary = run(source, variable, Hints(header, labels, decimal), out, method, rank, console.monitor)
    console.finish(summary)
