"""The machine-readable results: report.json and scores.csv."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from .. import __version__
from ..formulas import as_text
from ..tasks.metrics import Counts

REPORT_FORMAT = 1

Report = dict[str, Any]


class Solved(Protocol):
    @property
    def method(self) -> str: ...
    @property
    def rank(self) -> int: ...
    @property
    def converged(self) -> bool: ...
    @property
    def code_lengths(self) -> dict[int, float]: ...


def new_report(command: str, inputs: Sequence[Path]) -> Report:
    return {
        "format": REPORT_FORMAT,
        "version": __version__,
        "command": command,
        "inputs": list(map(str, inputs)),
    }


def size_entries(count: int, size: tuple[int, int], scale: float) -> Report:
    return {"frames": count, "width": size[1], "height": size[0], "scale": scale}


def solver_entries(result: Solved) -> Report:
    return {
        "method": result.method,
        "rank": result.rank,
        "converged": result.converged,
        "code_lengths": [
            {"rank": rank, "nats": round(nats, 6)} for rank, nats in result.code_lengths.items()
        ],
    }


def score_entries(counts: Mapping[int, Counts]) -> Report:
    return {"scores": {**sum(counts.values(), Counts()).figures(), "frames": len(counts)}}


def report_json(report: Report) -> str:
    return json.dumps(report, indent=2, allow_nan=False) + "\n"


def scores_csv(counts: Mapping[int, Counts], stems: Sequence[str]) -> bytes:
    """One row a scored frame. A ratio with nothing to count is left empty."""
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(["frame", *Counts().figures()])
    for index, frame in counts.items():
        figures = (
            round(value, 6) if isinstance(value, float) else value for value in frame.figures().values()
        )
        table.writerow([as_text(stems[index]), *figures])
    return text.getvalue().encode(errors="backslashreplace")
