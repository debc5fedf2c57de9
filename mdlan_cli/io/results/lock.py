"""One writer at a time in a folder. The system frees the lock of a process that dies."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import lock_descriptor

from ...errors import InputError

LOCK_NAME = ".mdlan-lock"


class FolderBusy(InputError):
    """Another process holds the folder's lock."""


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Yields False on a file system without locks, where the run goes on unguarded."""
    path = folder / LOCK_NAME
    while True:
        with path.open("ab") as file:
            try:
                held = lock_descriptor(file.fileno(), blocking=False)
            except OSError:
                held = False
            else:
                if not held:
                    raise FolderBusy(
                        f"Another mdlan is writing to {folder}. Wait for it, or choose another --out."
                    )
            # The last holder removes the file, perhaps after it was opened here.
            if held and not _is_at(file.fileno(), path):
                continue
            try:
                yield held
            finally:
                if sys.platform == "win32":
                    file.close()  # an open file cannot be removed there
                with suppress(OSError):
                    path.unlink()
            return


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
