"""What a batch is asked to do."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Request:
    """`options` are as typed; `settings` are what they mean, with defaults; `files` are those named.

    `program` is the module that a job's process runs, which hands its command line to `child.serve`.
    """

    command: str
    dataset: Path
    options: list[str]
    settings: dict[str, Any]
    files: list[Path]
    threads: int
    program: str
