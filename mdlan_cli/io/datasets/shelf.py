"""Pictures put aside for later in a run: the first in memory, and the rest in a temporary file."""

import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO

import numpy as np

MEMORY_BYTES = 256e6
# The file takes at most this share of what was free on its disk.
DISK_SHARE = 0.1


class Shelf:
    def __init__(self) -> None:
        self._held = self._room = 0.0
        self._file: IO[bytes] | None = None

    def put(self, picture: np.ndarray) -> Callable[[], np.ndarray] | None:
        """Returns the way to get it back, or None if there is no room."""
        if self._held + picture.nbytes <= MEMORY_BYTES:
            self._held += picture.nbytes
            return lambda: picture
        with suppress(OSError):
            if self._file is None:
                self._room = DISK_SHARE * shutil.disk_usage(tempfile.gettempdir()).free
                # It has no name, so it goes however the run ends.
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            start = self._file.seek(0, os.SEEK_END)
            fits = start + picture.nbytes <= self._room
            if fits and self._file.write(np.ascontiguousarray(picture).data) == picture.nbytes:
                return partial(self._read, start, picture.shape, picture.dtype)
        return None

    def __del__(self) -> None:
        if self._file:
            self._file.close()

    def _read(self, start: int, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        assert self._file
        self._file.seek(start)
        return np.fromfile(self._file, dtype, int(np.prod(shape))).reshape(shape)
