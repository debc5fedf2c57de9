"""The options that `mdlan batch` passes on, checked once by the command that they are for."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import click

from ..batch.request import Request
from ..errors import InputError
from ..parallel import thread_count

_FOR_ONE_SEQUENCE = {
    "truth": "batch finds each sequence's truth by itself. Leave --truth out.",
    "save_model": "every sequence would save its model to the one file. Leave --save-model out.",
}


def read_request(command: click.Command, arguments: Sequence[str]) -> Request:
    # The trial run sets the thread count again.
    threads = thread_count()
    options, places = _split(command, arguments)
    with tempfile.TemporaryDirectory() as empty:
        given = [empty, "--out", str(Path(empty, "out")), "--quiet"]
        # With the group as its parent, a usage error points to the right --help.
        root = click.get_current_context().find_root()
        with command.make_context(command.name, [*given, *options], root) as context:
            names = {option.name for option in command.params if isinstance(option, click.Option)} - {"out"}
            settings = {name: value for name, value in context.params.items() if name in names}
            _try_without_input(context, empty)
    if len(places) != 1:
        raise click.UsageError(f"Give one DATASET folder, not {len(places)}.")
    for name, refusal in _FOR_ONE_SEQUENCE.items():
        if settings.get(name):
            raise click.UsageError(refusal)
    files = [value for value in settings.values() if isinstance(value, Path)]
    if missing := next((path for path in files if not path.exists()), None):
        raise InputError(f"{missing} does not exist. Check the path.")
    return Request(
        str(command.name), Path(places[0]), options, settings, files, threads, f"{__package__}.job"
    )


def _split(command: click.Command, arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """The options with their values, and the rest."""
    valued = {
        name
        for option in command.params
        if isinstance(option, click.Option) and not option.is_flag
        for name in option.opts
    }
    options: list[str] = []
    places: list[str] = []
    is_value = False
    for word in arguments:
        (options if is_value or word.startswith("-") else places).append(word)
        is_value = not is_value and word in valued
    return options, places


def _try_without_input(context: click.Context, empty: str) -> None:
    """A command checks its options against each other before it reads, so only the folder should fail it."""
    try:
        context.command.invoke(context)
    except InputError as error:
        if empty not in str(error):
            raise
