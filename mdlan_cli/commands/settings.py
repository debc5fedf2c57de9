"""The settings that every command on pictures takes."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Common:
    out: Path
    method: str
    rank: int | None
    frames: slice
    scale: float
    gray: bool
    save: frozenset[str]
    skip_bad: bool
