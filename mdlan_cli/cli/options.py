"""Options that mean the same thing in every command."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import click

from .console import Console

METHODS = ("mdlan", "mdlan-admm")
SAVE_KINDS = ("low-rank", "sparse", "masks", "video", "arrays")
PATH = click.Path(path_type=Path, readable=False)

Command = Callable[..., None]


@dataclass(frozen=True)
class Common:
    out: Path
    method: str
    rank: int | None
    frames: slice
    scale: float
    gray: bool
    save: frozenset[str]


def _frames(context: click.Context, option: click.Parameter, text: str | None) -> slice:
    if text is None:
        return slice(None)
    match = re.fullmatch(r"(\d{0,18}):(\d{0,18})(?::(\d{0,18}))?", "".join(text.split()))
    if not match or (match[3] and not int(match[3])):
        raise click.BadParameter(f"{text!r} is not START:STOP[:STEP]. Try 0:100, 50: or ::2.")
    return slice(*(int(part) if part else None for part in match.groups()))


def _save(context: click.Context, option: click.Parameter, text: str) -> frozenset[str]:
    kinds = frozenset(re.findall(r"[^\s,;]+", text.lower().replace("_", "-")))
    if unknown := sorted(kinds - set(SAVE_KINDS)):
        raise click.BadParameter(f"{unknown[0]!r} is not one of {', '.join(SAVE_KINDS)}.")
    return kinds


def _scale(context: click.Context, option: click.Parameter, scale: float) -> float:
    if not 0 < scale <= 1:
        raise click.BadParameter(f"{scale:g} is not above 0 and at most 1. For half size, use 0.5.")
    return scale


roi_option = click.option(
    "--roi", type=PATH, metavar="PICTURE", help="The region of interest: white inside, black outside."
)


def console_options(command: Command) -> Command:
    """Adds --threads, --json and --quiet, and hands the command a `console`."""

    @click.option("--threads", type=click.IntRange(1, 1024), metavar="N", help="Default: one for each core.")
    @click.option("--json", "as_json", is_flag=True, help="Print report.json instead of the summary.")
    @click.option("--quiet", "-q", is_flag=True, help="Print no progress and no summary.")
    @wraps(command)
    def run(threads: int | None, as_json: bool, quiet: bool, **others: Any) -> None:
        console = Console(quiet, as_json)
        _use_threads(threads)
        command(console=console, **others)

    return run


def common_options(command: Command) -> Command:
    """Adds the options of the commands that run a solver, and hands the command a `common`."""
    default_out = f"mdlan-out/{command.__name__}"

    @click.option(
        "--out",
        "-o",
        type=PATH,
        default=default_out,
        show_default=True,
        metavar="DIR",
        help="The result folder.",
    )
    @click.option(
        "--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True, help="The solver."
    )
    @click.option(
        "--rank", type=click.IntRange(1), metavar="N", help="Override the rank that code length chooses."
    )
    @click.option(
        "--frames", callback=_frames, metavar="START:STOP[:STEP]", help="Positions from 0, STOP excluded."
    )
    @click.option(
        "--scale", type=float, default=1.0, callback=_scale, metavar="FACTOR", help="Shrink the frames first."
    )
    @click.option("--gray", is_flag=True, help="Work in grey.")
    @click.option(
        "--save",
        default=",".join(SAVE_KINDS[:3]),
        show_default=True,
        callback=_save,
        metavar="KIND,...",
        help=f"Any of {', '.join(SAVE_KINDS)}.",
    )
    @wraps(command)
    def run(**given: Any) -> None:
        common = Common(**{name: given.pop(name) for name in Common.__dataclass_fields__})
        command(common=common, **given)

    return run


def _use_threads(count: int | None) -> None:
    import cv2

    from ..parallel import set_thread_count

    set_thread_count(count)
    if count:
        cv2.setNumThreads(count)
