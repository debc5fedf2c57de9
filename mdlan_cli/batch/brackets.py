"""What `mdlan batch` does for `hdr` before any job runs: split the shoots, and find what brackets share."""

from dataclasses import fields, replace
from typing import Any

from ..commands import bracket, hdr
from ..commands.monitor import Monitor
from ..commands.settings import Common
from ..errors import InputError
from ..io.datasets.listing import distinct
from ..io.datasets.tree import Sequence
from .request import Request


def split_sets(sets: list[Sequence], request: Request) -> tuple[list[Sequence], list[str]]:
    """One sequence a bracket, with just the frames to merge, and the warnings."""
    found, notes = [], []
    for pictures in sets:
        try:
            shoot = hdr.find_brackets(
                pictures.frames, _of(bracket.Request, request), request.settings["frames"]
            )
        except InputError:  # then the job fails, and says why
            found.append(pictures)
            continue
        notes += [f"{pictures.name}: {note}" for note in shoot.notes]
        # The dataset's own pictures need no folder between it and their brackets.
        prefix = "" if pictures.source == request.dataset else f"{pictures.name}/"
        for name, files in shoot.brackets.items():
            found.append(
                replace(
                    pictures, name=prefix + name if len(shoot.brackets) > 1 else pictures.name, frames=files
                )
            )
    names = distinct([sequence.name for sequence in found])
    return [replace(sequence, name=name) for sequence, name in zip(found, names, strict=True)], notes


def for_brackets(request: Request, sequences: list[Sequence], monitor: Monitor) -> Request:
    """The request that each job gets: its frames are chosen already."""
    options, settings = [*request.options, "--no-split", "--frames", ":"], request.settings
    if settings["match"]:
        common = replace(_of(Common, request), frames=slice(None))
        brackets = [sequence.frames for sequence in sequences if sequence.frames]
        if series := hdr.survey(brackets, _of(bracket.Request, request), common, monitor):
            options, settings = (
                [*options, "--series", series.as_text()],
                settings | {"series": series.as_text()},
            )
    return replace(request, options=options, settings=settings)


def _of(kind: Any, request: Request) -> Any:
    """A dataclass of settings, from those that the command line gave."""
    return kind(**{field.name: request.settings.get(field.name) for field in fields(kind)})
