"""The record, in a result folder, of which files mdlan wrote there."""

import json
import os
import stat
import zlib
from pathlib import Path

from ...errors import InputError

MANIFEST_NAME = ".mdlan-files.json"
MANIFEST_FORMAT = 1

# A name has two checksums only while one result is replacing another.
Manifest = dict[str, list[int]]


def checksum(path: Path) -> int:
    total = 0
    with path.open("rb", buffering=0) as file:
        while chunk := file.read(1 << 16):
            total = zlib.crc32(chunk, total)
    return total


def is_as_written(path: Path, sums: list[int]) -> bool:
    try:
        return stat.S_ISREG(path.lstat().st_mode) and checksum(path) in sums
    except OSError:
        return False


def written_files(folder: Path) -> Manifest:
    """Names relative to the folder. A manifest that cannot be read vouches for nothing."""
    try:
        stored = json.loads((folder / MANIFEST_NAME).read_bytes())
        version, manifest = (
            int(stored["format"]),
            {name: list(sums) for name, sums in stored["files"].items()},
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        return {}
    if version > MANIFEST_FORMAT:
        raise InputError(f"{folder} holds the result of a newer mdlan. Upgrade, or use another folder.")
    return {name: sums for name, sums in manifest.items() if _stays_inside(name)}


def manifest_bytes(manifest: Manifest) -> bytes:
    return json.dumps({"format": MANIFEST_FORMAT, "files": manifest}, sort_keys=True).encode()


def _stays_inside(name: str) -> bool:
    path = Path(name)
    try:
        return (
            bool(path.parts) and not path.anchor and ".." not in path.parts and b"\0" not in os.fsencode(name)
        )
    except UnicodeError:
        return False
