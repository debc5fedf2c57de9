"""Pictures put aside for later in a run: the first in memory, and the rest in a temporary file."""

import math
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np

MEMORY_BYTES = 32_000_000
# The file takes at most this share of what was free on its disk.
DISK_SHARE = 0.1


@dataclass
class _File:
    """Open for as long as anything in it may be asked for. Having no name, it goes however a run ends."""

    file: IO[bytes]
    room: float

    def __del__(self) -> None:
        self.file.close()

    def put(self, picture: np.ndarray) -> Callable[[], np.ndarray] | None:
        start = self.file.seek(0, os.SEEK_END)
        if start + picture.nbytes <= self.room and self.file.write(picture.data) == picture.nbytes:
            return partial(self._read, start, picture.shape, picture.dtype)
        return None

    def _read(self, start: int, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        self.file.seek(start)
        return np.fromfile(self.file, dtype, math.prod(shape)).reshape(shape)


class Shelf:
    def __init__(self) -> None:
        # One block, which takes memory only as it fills. Many small ones would split the holes that decoded
        # frames leave, and each frame would need fresh memory.
        self._unused = np.empty(MEMORY_BYTES, np.uint8)
        self._file: _File | None = None

    def put(self, picture: np.ndarray) -> Callable[[], np.ndarray] | None:
        """Returns the way to get it back, or None if there is no room."""
        if picture.nbytes <= len(self._unused):
            place, self._unused = np.split(self._unused, [picture.nbytes])
            copy = place.view(picture.dtype).reshape(picture.shape)
            copy[...] = picture
            return lambda: copy
        with suppress(OSError):
            if self._file is None:
                room = DISK_SHARE * shutil.disk_usage(tempfile.gettempdir()).free
                self._file = _File(tempfile.TemporaryFile(buffering=0), room)  # noqa: SIM115
            return self._file.put(np.ascontiguousarray(picture))
        return None
