"""Options that mean the same thing in every command."""

import glob
import os
import re
import sys
import warnings
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

from ..commands.settings import Common
from ..errors import InputError
from .console import Console

# As in solver/api.py, which --help must not import.
METHODS = ("mdlan", "mdlan-admm", "rpca", "pssv", "lr-mdl", "cogent", "bsgfl", "route", "fgsr", "subgm")
NEED_RANK = ("pssv", "route", "subgm")
SAVE_KINDS = ("low-rank", "sparse", "masks", "video", "arrays")

Command = Callable[..., None]


class _Path(click.Path):
    """Windows shells leave `~` and patterns to the program. One with several matches is left as it is."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if sys.platform == "win32" and isinstance(value, str):
            value = os.path.expanduser(os.path.expandvars(value))  # noqa: PTH111
            if re.search("[*?]", value) and len(matches := glob.glob(value)) == 1:  # noqa: PTH207
                value = matches[0]
        return super().convert(value, param, ctx)


PATH = _Path(path_type=Path, readable=False)


def _frames(context: click.Context, option: click.Parameter, text: str | None) -> slice:
    if text is None:
        return slice(None)
    match = re.fullmatch(r"(\d{0,18}):(\d{0,18})(?::(\d{0,18}))?", "".join(text.split()))
    if not match or (match[3] and not int(match[3])):
        raise click.BadParameter(f"{text!r} is not START:STOP[:STEP]. Try 0:100, 50: or ::2.")
    return slice(*(int(part) if part else None for part in match.groups()))


def _save(allowed: tuple[str, ...], text: str) -> frozenset[str]:
    kinds = frozenset(re.findall(r"[^\s,;]+", text.lower().replace("_", "-")))
    if unknown := sorted(kinds - set(allowed)):
        raise click.BadParameter(f"{unknown[0]!r} is not one of {', '.join(allowed)}.")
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
        _set_up_libraries(threads)
        command(console=console, **others)

    return run


def out_option(name: str) -> Callable[[Command], Command]:
    return click.option(
        "--out",
        "-o",
        type=PATH,
        default=f"mdlan-out/{name}",
        show_default=True,
        metavar="DIR",
        help="The result folder.",
    )


def method_name(text: str) -> str:
    """The method meant, whatever the case, spaces and kind of dash."""
    names = {name.replace("-", ""): name for name in METHODS}
    if name := names.get(re.sub(r"[\W_]", "", text.lower())):
        return name
    raise click.BadParameter(f"there is no method {text.strip()!r}. Choose one of {', '.join(METHODS)}.")


def solver_options(command: Command) -> Command:
    """Adds --method and --rank, and refuses a method that needs a rank without one."""

    @click.option(
        "--method",
        default=METHODS[0],
        callback=lambda context, option, text: method_name(text),
        metavar="NAME",
        help=f"The solver: {METHODS[0]} (the default), {', '.join(METHODS[1:])}.",
    )
    @click.option(
        "--rank",
        type=click.IntRange(1),
        metavar="N",
        help=f"Override the rank that code length chooses. Needed by {', '.join(NEED_RANK)}.",
    )
    @wraps(command)
    def run(method: str, rank: int | None, **others: Any) -> None:
        if rank is None and method in NEED_RANK:
            raise InputError(f"The method {method} cannot choose a rank. Give one with --rank.")
        command(method=method, rank=rank, **others)

    return run


def common_options(*own_kinds: str, are_default: bool = False) -> Callable[[Command], Command]:
    """Adds the options of the commands that solve for pictures, and hands the command a `common`.

    `own_kinds` are what this command alone can save. With `are_default`, it does so unless told otherwise.
    """
    default = (*own_kinds * are_default, *SAVE_KINDS[:3])
    return partial(_with_common_options, (*SAVE_KINDS, *own_kinds), default)


def _with_common_options(kinds: tuple[str, ...], default: tuple[str, ...], command: Command) -> Command:
    @out_option(command.__name__)
    @solver_options
    @click.option(
        "--frames", callback=_frames, metavar="START:STOP[:STEP]", help="Positions from 0, STOP excluded."
    )
    @click.option(
        "--scale", type=float, default=1.0, callback=_scale, metavar="FACTOR", help="Shrink the frames first."
    )
    @click.option("--gray", is_flag=True, help="Work in grey.")
    @click.option("--skip-bad", is_flag=True, help="Go on without damaged frames, and list them.")
    @click.option(
        "--save",
        default=",".join(default),
        show_default=True,
        callback=lambda context, option, text: _save(kinds, text),
        metavar="KIND,...",
        help=f"Any of {', '.join(kinds)}.",
    )
    @wraps(command)
    def run(**given: Any) -> None:
        common = Common(**{name: given.pop(name) for name in Common.__dataclass_fields__})
        command(common=common, **given)

    return run


def _set_up_libraries(count: int | None) -> None:
    """A command owns its process, so it may change what a library call must not. `count` is of threads."""
    import logging

    import cv2
    from PIL import Image

    from ..io.pictures.pixels import MAX_PIXELS
    from ..parallel import set_thread_count

    # Our own message names the file and the damage; the libraries' would only repeat it.
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    warnings.filterwarnings("ignore", module=r"PIL\.")
    for name in ("PIL.TiffImagePlugin", "tifffile"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    Image.MAX_IMAGE_PIXELS = MAX_PIXELS
    set_thread_count(count)
    if count:
        cv2.setNumThreads(count)
