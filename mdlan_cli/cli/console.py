"""What a command says: progress and warnings on standard error, the summary on standard output."""

import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click

from ..commands.monitor import Monitor, Summary, Update, unshown


def printable(text: str) -> str:
    """File names may hold control characters, or bytes that are no text at all."""
    return "".join(repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in text)


class Console:
    """One run's voice: a command gets its `monitor`, and what the command returns goes to `finish`."""

    def __init__(self, quiet: bool, as_json: bool) -> None:
        self._quiet, self._as_json = quiet, as_json
        self.monitor = Monitor(unshown if quiet or not sys.stderr.isatty() else _bar, _warn)

    def finish(self, summary: Summary) -> None:
        if self._as_json:
            from ..report.record import report_json

            click.echo(report_json(summary.report), nl=False)
        elif not self._quiet:
            if summary.table:
                _print_columns(summary.table)
                click.echo()
            _print_columns([[name, value] for name, value in summary.facts.items()])


def _warn(message: str) -> None:
    click.echo(f"Warning: {printable(message)}", err=True)


def _in_encoding(text: str, encoding: str) -> str:
    if not "±".encode(encoding, "ignore"):
        text = text.replace("±", "+/-")
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _print_columns(rows: Sequence[Sequence[str]]) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    rows = [[_in_encoding(printable(cell), encoding) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def _bar(name: str, total: float | None) -> Iterator[Update]:
    from rich import console, progress

    count = progress.TaskProgressColumn() if total else progress.TextColumn("{task.completed:.0f}")
    columns = (progress.TextColumn(f"{name:<10}"), progress.BarColumn(), count, progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task(name, total=total)
        yield lambda done=None: bar.advance(task) if done is None else bar.update(task, completed=done)
