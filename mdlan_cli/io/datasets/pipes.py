"""Standard input and named pipes. They can be read only once, so they are copied to a temporary file."""

import os
import select
import stat
import sys
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import IO, TYPE_CHECKING

from ...errors import InputError, MdlanError

STANDARD_INPUT = Path("-")
_CHUNK_BYTES = 1 << 16

# Before Python 3.12, only the system's own kind of path can be subclassed.
if TYPE_CHECKING:
    _SystemPath = Path
else:
    _SystemPath = type(Path())


class Spool(_SystemPath):
    """The copy's path, which prints as what it is a copy of. The file lasts as long as this object."""

    label: str | None = None

    def __str__(self) -> str:
        return self.label or super().__str__()

    def __fspath__(self) -> str:
        return super().__str__()


def spooled(path: Path, is_enough: Callable[[Path], bool] | None = None) -> Path:
    """A file is handed back as it is. `is_enough` may end the copying of a stream that has no end."""
    if path == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(
                "- means standard input, but nothing is piped in. Name a file, or pipe a video in."
            )
        return _copy(sys.stdin.buffer, "standard input", "", is_enough)
    try:
        mode = path.stat().st_mode
        if stat.S_ISCHR(mode):
            raise InputError(f"{path} is a device. Record a video to a file, or pipe one in.")
        source = _opened_pipe(path) if stat.S_ISFIFO(mode) else None
    except OSError:
        return path  # the reader will name the fault
    if source is None:
        return path
    with source:
        return _copy(source, str(path), path.suffix, is_enough)


def _opened_pipe(path: Path) -> IO[bytes]:
    """A plain opening waits for a writer, even if one has come and gone and left its data."""
    if sys.platform == "win32":
        return path.open("rb")
    pipe = os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb")
    select.select([pipe], [], [])
    os.set_blocking(pipe.fileno(), True)
    return pipe


def _copy(source: IO[bytes], label: str, suffix: str, is_enough: Callable[[Path], bool] | None) -> Spool:
    descriptor, name = tempfile.mkstemp(suffix, "mdlan-")
    spool = Spool(name)
    spool.label = label
    remove = weakref.finalize(spool, Path(name).unlink, missing_ok=True)
    try:
        with os.fdopen(descriptor, "wb") as copy:
            # Asking at every doubling keeps the work in proportion to the stream.
            due = _CHUNK_BYTES
            while chunk := source.read(_CHUNK_BYTES):
                copy.write(chunk)
                if is_enough and copy.tell() >= due:
                    copy.flush()
                    if is_enough(spool):
                        break
                    due *= 2
            if not copy.tell():
                raise InputError(f"Nothing came through {label}. Check the program that feeds it.")
    except BaseException as error:
        remove()
        if isinstance(error, OSError):
            raise MdlanError(
                f"Cannot copy {label} to {Path(name).parent}: {error.strerror}. "
                "Make room there, or set TMPDIR to another folder."
            ) from error
        raise
    return spool
