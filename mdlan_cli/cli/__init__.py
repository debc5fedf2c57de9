"""The `mdlan` command. Nothing heavy is imported until a command runs."""

import atexit
import gc
import inspect
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from .. import __version__
from ..errors import InputError, MdlanError
from .background import background
from .batch import batch
from .console import printable
from .decompose import decompose
from .faces import faces
from .hdr import hdr
from .score import score
from .synth import synth


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="mdlan")
def mdlan() -> None:
    """Split pictures or video into what stays and what does not, with nothing to tune.

    \b
    Examples:
      mdlan background frames/ --out out/
      mdlan background clip.mp4 --truth groundtruth/
      mdlan hdr ldr*.jpg
      mdlan faces yaleB01/
      mdlan synth
      mdlan decompose Y.npy
      mdlan score masks/ groundtruth/
      mdlan batch dataset/ --out results/
    """


for command in (background, batch, decompose, faces, hdr, score, synth):
    # click would cut a summary short to fit one line. Given whole, it is wrapped.
    command.short_help = " ".join(inspect.cleandoc(command.help or "").partition("\n\n")[0].split())
    mdlan.add_command(command)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command, and turn whatever stops it into one message and an exit code."""
    # Unwinding, unlike dying at once, clears the half-written result away.
    signal.signal(signal.SIGTERM, _unwind)
    # A closed terminal does the same, except under nohup.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, _unwind)
    # Our threads do the work. BLAS's own would only slow the start, spinning while they wait.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, and searching them is a tenth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        # On Windows click would expand every pattern, even one that is an option's value. We do that later.
        code = mdlan.main(arguments, prog_name="mdlan", standalone_mode=False, windows_expand_args=False)
        sys.exit(code or 0)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        _stop("Interrupted.", 130)
    except InputError as error:
        _stop(f"Error: {error}", 2)
    except MemoryError:
        _stop("Error: out of memory. Take fewer frames with --frames, or shrink them with --scale.", 1)
    except (MdlanError, OSError) as error:
        _stop(f"Error: {error}", 1)


def _unwind(number: int, frame: object) -> NoReturn:
    sys.exit(128 + number)


def _stop(message: str, code: int) -> NoReturn:
    click.echo(printable(message), err=True)
    sys.exit(code)
