"""What a command says: progress and warnings on standard error, the summary on standard output."""

import sys
import time
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click

from ..errors import MdlanWarning


def printable(text: str) -> str:
    """File names may hold control characters, or bytes that are no text at all."""
    return "".join(repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in text)


class Console:
    """One run's voice. It also keeps the run's clock and its warnings, for the report."""

    def __init__(self, quiet: bool, as_json: bool) -> None:
        self._quiet, self._as_json = quiet, as_json
        self._start = time.perf_counter()
        self._warnings: list[str] = []

    def warn(self, *messages: str) -> None:
        for message in messages:
            self._warnings.append(message)
            click.echo(f"Warning: {printable(message)}", err=True)

    @contextmanager
    def stage(self, name: str, total: float | None = None) -> Iterator[Callable[..., None]]:
        """Yields `update(done)`, which without an argument counts one more. Passes on mdlan's warnings."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MdlanWarning)
            if self._quiet or not sys.stderr.isatty():
                yield lambda done=None: None
            else:
                with _bar(name, total) as update:
                    yield update
        self.warn(*(str(warning.message) for warning in caught if issubclass(warning.category, MdlanWarning)))

    def closing_entries(self) -> dict[str, Any]:
        return {"seconds": round(time.perf_counter() - self._start, 3), "warnings": self._warnings}

    def finish(
        self, report_json: str, summary: Mapping[str, str], table: Sequence[Sequence[str]] = ()
    ) -> None:
        if self._as_json:
            click.echo(report_json, nl=False)
        elif not self._quiet:
            if table:
                _print_columns(table)
                click.echo()
            _print_columns([[name, value] for name, value in summary.items()])


def _print_columns(rows: Sequence[Sequence[str]]) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    rows = [
        [printable(cell).encode(encoding, "backslashreplace").decode(encoding) for cell in row]
        for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def _bar(name: str, total: float | None) -> Iterator[Callable[..., None]]:
    from rich import console, progress

    count = progress.TaskProgressColumn() if total else progress.TextColumn("{task.completed:.0f}")
    columns = (progress.TextColumn(f"{name:<10}"), progress.BarColumn(), count, progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task(name, total=total)
        yield lambda done=None: bar.advance(task) if done is None else bar.update(task, completed=done)
