"""The result folder: written aside, then swapped in whole, and never over anyone else's file."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from ..errors import InputError
from .ledger import LEDGER_NAME, Ledger, checksum, ledger_bytes, written_files

REPORT_NAME = "report.json"
_STAGING_PREFIX = ".mdlan-staging-"


class ResultFolder:
    """A context manager. What is written inside it replaces the earlier result if the block succeeds."""

    def __init__(self, folder: Path, inputs: Iterable[Path], planned: Iterable[str] = ()) -> None:
        """Refuses at once if a planned name, or replacing the earlier result, would harm a file."""
        self.folder = folder
        self._names: list[str] = []
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out {folder} is a file. Name a folder.")
        earlier = self._earlier_result()
        if earlier:
            doomed = {_identity(folder / name) for name in earlier}
            if victim := next((path for path in inputs if _identity(path) in doomed), None):
                raise InputError(
                    f"{victim} is part of the result that this run would replace. Choose another --out."
                )
        self._refuse_clashes([REPORT_NAME, *planned], earlier)

    def __enter__(self) -> Self:
        self._created = [path for path in (self.folder, *self.folder.parents) if not path.exists()]
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            _clear_abandoned(self.folder)
            self._staging = Path(tempfile.mkdtemp(prefix=f"{_STAGING_PREFIX}{os.getpid()}-", dir=self.folder))
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.folder}: {error.strerror}. Choose another --out."
            ) from error
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._swap_in()
        finally:
            shutil.rmtree(self._staging, ignore_errors=True)
            _remove_if_empty(self._created)

    def path(self, name: str) -> Path:
        """Where to write the file that will have this name in the result."""
        path = self._staging / name
        path.parent.mkdir(exist_ok=True)
        self._names.append(name)
        return path

    def write(self, name: str, data: bytes) -> None:
        self.path(name).write_bytes(data)

    def _earlier_result(self) -> Ledger:
        """The files that mdlan wrote here and nobody has changed since."""
        return {
            name: sums
            for name, sums in written_files(self.folder).items()
            if (path := self.folder / name).is_file() and not path.is_symlink() and checksum(path) in sums
        }

    def _refuse_clashes(self, names: Iterable[str], earlier: Ledger) -> None:
        for name in names:
            path = self.folder / name
            blocked_folder = os.path.lexists(path.parent) and not path.parent.is_dir()
            if blocked_folder or (name not in earlier and os.path.lexists(path)):
                raise InputError(
                    f"{path.parent if blocked_folder else path} is in the way, and is not as mdlan wrote it. "
                    "Move it, or choose another --out."
                )

    def _swap_in(self) -> None:
        earlier = self._earlier_result()
        self._refuse_clashes(self._names, earlier)
        new = {name: [checksum(self._staging / name)] for name in self._names}
        with _uninterrupted():
            # Both results are on record while they are mixed, so that a later run can clear up after a crash.
            self._record({name: earlier.get(name, []) + new.get(name, []) for name in earlier | new})
            for name in sorted(earlier, key=lambda name: name != REPORT_NAME):
                (self.folder / name).unlink()
            for name in sorted(new, key=lambda name: name == REPORT_NAME):
                (self.folder / name).parent.mkdir(exist_ok=True)
                shutil.move(self._staging / name, self.folder / name)
            self._record(new)
            _remove_if_empty({(self.folder / name).parent for name in earlier})

    def _record(self, ledger: Ledger) -> None:
        (self._staging / LEDGER_NAME).write_bytes(ledger_bytes(ledger))
        (self._staging / LEDGER_NAME).replace(self.folder / LEDGER_NAME)


def _identity(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _clear_abandoned(folder: Path) -> None:
    """Remove what killed runs left half written."""
    if os.name != "posix":
        return  # elsewhere, signal 0 is not a harmless question
    for staging in folder.glob(f"{_STAGING_PREFIX}*"):
        try:
            os.kill(int(staging.name.removeprefix(_STAGING_PREFIX).partition("-")[0]), 0)
        except ProcessLookupError:
            shutil.rmtree(staging, ignore_errors=True)
        except (ValueError, OverflowError, PermissionError):
            continue


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and termination back until the block is done."""
    held: list[int] = []
    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, lambda number, _: held.append(number)) for number in signals}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if held:
        signal.raise_signal(held[0])
