"""The result folder: written aside, then swapped in whole, and never over anyone else's file."""

import errno
import os
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from typing import Protocol, Self

from ...errors import InputError, MdlanError
from .lock import locked
from .manifest import Manifest, checksum, is_as_written, written_files
from .staging import REPORT_NAME, Staging, parents, remove_if_empty

__all__ = ["REPORT_NAME", "Folder", "ResultFolder", "Subfolder"]

# NumPy and Pillow give no number when they could write only a part.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, None)
_STOP_SIGNALS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]


class Folder(Protocol):
    """Where a command's files go."""

    def path(self, name: str) -> Path: ...
    def write(self, name: str, data: bytes) -> None: ...


@dataclass(frozen=True)
class Subfolder:
    parent: Folder
    name: str

    def path(self, name: str) -> Path:
        return self.parent.path(f"{self.name}/{name}")

    def write(self, name: str, data: bytes) -> None:
        self.parent.write(f"{self.name}/{name}", data)


class ResultFolder:
    """A context manager. What is written inside it replaces the earlier result if the block succeeds."""

    def __init__(self, folder: Path, inputs: Iterable[Path], planned: Iterable[str] = ()) -> None:
        self.folder = folder
        self._inputs, self._planned = list(inputs), [REPORT_NAME, *planned]
        self._names: list[str] = []
        self._made: set[Path] = set()

    def __enter__(self) -> Self:
        """Refuses at once if the folder is in use or unwritable, or if the run would harm a file."""
        if os.path.lexists(self.folder) and not os.path.isdir(self.folder):  # noqa: PTH112
            raise InputError(f"--out {self.folder} is a file. Name a folder.")
        with ExitStack() as cleanup:
            try:
                with _uninterrupted():
                    self._claim(cleanup)
                earlier = self._earlier_result()
                self._refuse_replacing_inputs(earlier)
                self._refuse_clashes(self._planned, earlier)
            except OSError as error:
                raise InputError(
                    f"Cannot write to {self.folder}: {error.strerror}. Choose another --out."
                ) from error
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._swap_in()
        except OSError as failure:
            raise self._unwritten(failure) from failure
        finally:
            with _uninterrupted():
                self._cleanup.close()
        if isinstance(error, OSError) and (error.errno in _NO_ROOM or self._is_staged(error.filename)):
            raise self._unwritten(error) from error

    def path(self, name: str) -> Path:
        """Where to write the file that will have this name in the result."""
        path = self._staging.new / name
        if path.parent not in self._made:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._made.add(path.parent)
        self._names.append(name)
        return path

    def write(self, name: str, data: bytes) -> None:
        self.path(name).write_bytes(data)

    def _claim(self, cleanup: ExitStack) -> None:
        missing = [path for path in (self.folder, *self.folder.parents) if not os.path.lexists(path)]
        cleanup.callback(remove_if_empty, missing)
        self.folder.mkdir(parents=True, exist_ok=True)
        if cleanup.enter_context(locked(self.folder)):
            # With the lock in hand, any staging folder here is a dead run's.
            for abandoned in Staging.left_in(self.folder):
                abandoned.clear()
        self._staging = Staging.create(self.folder)
        cleanup.callback(self._staging.clear)

    def _earlier_result(self) -> Manifest:
        """The files that mdlan wrote here and nobody has changed since."""
        manifest = written_files(self.folder)
        return {name: sums for name, sums in manifest.items() if is_as_written(self.folder / name, sums)}

    def _refuse_replacing_inputs(self, earlier: Manifest) -> None:
        doomed = {_identity(self.folder / name) for name in earlier} - {None}
        for path in self._inputs if doomed else ():
            if _identity(path) in doomed:
                raise InputError(
                    f"{path} is part of the result that this run would replace. Choose another --out."
                )

    def _refuse_clashes(self, names: list[str], earlier: Manifest) -> None:
        subfolders = [self.folder / parent for parent in parents([*names, *earlier])]
        blocked = [path for path in subfolders if os.path.lexists(path) and not path.is_dir()]
        blocked += [
            self.folder / n for n in names if n not in earlier and os.path.lexists(f"{self.folder}/{n}")
        ]
        if blocked:
            raise InputError(
                f"{blocked[0]} is in the way, and is not as mdlan wrote it. Move it, or choose another --out."
            )
        for path in subfolders:
            if path.is_dir() and not os.access(path, os.W_OK | os.X_OK):
                raise InputError(f"Cannot write to {path}: Permission denied. Choose another --out.")

    def _swap_in(self) -> None:
        earlier = self._earlier_result()
        self._refuse_clashes(self._names, earlier)
        new = {name: [checksum(self._staging.new / name)] for name in self._names}
        with _uninterrupted():
            self._staging.swap(earlier, new)

    def _is_staged(self, filename: object) -> bool:
        return str(filename).startswith(str(self._staging.new))

    def _unwritten(self, error: OSError) -> MdlanError:
        saves_frames = any(name.startswith(("low_rank/", "sparse/")) for name in self._planned)
        room = "Make room, save less with --save, or choose" if saves_frames else "Make room, or choose"
        return MdlanError(
            f"Cannot write to {self.folder}: {error.strerror or 'a file could be written only in part'}. "
            f"Nothing there has changed. {room if error.errno in _NO_ROOM else 'Choose'} another --out."
        )


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and termination back until the block is done."""
    held: list[int] = []
    signals = _STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, lambda number, _: held.append(number)) for number in signals}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
