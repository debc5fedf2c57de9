"""The record, in one sequence's result folder, of the inputs and options that `mdlan batch` made it from."""

import hashlib
import json
import os
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ... import __version__
from .manifest import written_files
from .replacing import replacing
from .staging import REPORT_NAME

RECEIPT_NAME = ".mdlan-batch.json"
RECEIPT_FORMAT = 1


def fingerprint(command: str, settings: Mapping[str, Any], files: Iterable[Path]) -> str:
    """Files count by their place, size and times: reading them all would cost much of a run."""
    described = json.dumps(
        [__version__, command, settings, list(map(_state, files))], sort_keys=True, default=_plain
    )
    return hashlib.sha256(described.encode()).hexdigest()


def write_receipt(folder: Path, fingerprint: str) -> dict[str, Any]:
    """Returns the report that the receipt is for."""
    report = (folder / REPORT_NAME).read_bytes()
    with replacing(folder / RECEIPT_NAME) as file:
        file.write(json.dumps(_receipt(fingerprint, report)).encode())
    return json.loads(report)


def finished_report(folder: Path, fingerprint: str) -> dict[str, Any] | None:
    """The report, if the folder holds the whole result for this fingerprint."""
    try:
        report = (folder / REPORT_NAME).read_bytes()
        if json.loads((folder / RECEIPT_NAME).read_bytes()) != _receipt(fingerprint, report):
            return None
        names = written_files(folder)
        return json.loads(report) if names and all((folder / name).exists() for name in names) else None
    except (OSError, ValueError, RecursionError):
        return None


def _receipt(fingerprint: str, report: bytes) -> dict[str, Any]:
    """The report's checksum ties it to one run: the user may have run the command there since."""
    return {"format": RECEIPT_FORMAT, "fingerprint": fingerprint, "report": zlib.crc32(report)}


def _state(path: Path) -> list[object]:
    place = os.path.abspath(path)  # noqa: PTH100
    try:
        status = path.stat()
    except OSError:
        return [place]
    return [place, status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _plain(value: object) -> object:
    return sorted(value) if isinstance(value, set | frozenset) else repr(value)
