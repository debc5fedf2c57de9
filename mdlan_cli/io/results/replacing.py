"""Replacing one file, safely beside other threads and processes."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` if the block succeeds. Nobody sees half of it."""
    # Threads share a process id, and so can containers on one volume.
    aside = path.with_name(f".mdlan-new-{uuid.uuid4().hex}")
    try:
        with aside.open("xb") as file:
            yield file
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)
