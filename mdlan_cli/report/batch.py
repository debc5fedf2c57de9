"""The table of a batch: one row a sequence, then the means of each category and of all."""

import csv
import io
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any
from urllib.parse import quote

from markupsafe import Markup

from ..formulas import as_text
from .record import Report

Row = dict[str, Any]

SCORES = {"f_measure": "F-measure", "precision": "Precision", "recall": "Recall"}
_PSNR = {"psnr_before": "PSNR before", "psnr_after": "PSNR after"}
_ACTIVITY = {"events": "Events", "tracks": "Tracks"}
FIGURES = {"frames": "Frames", "rank": "Rank", **_ACTIVITY, **SCORES, **_PSNR, "seconds": "Seconds"}
_COUNTS = ("frames", "rank", *_ACTIVITY)
_CSV_COLUMNS = (
    *("kind", "category", "name", "status", "sequences", "failed", "scored"),
    # Programs may count on the places of the columns up to the note.
    *(name for name in FIGURES if name not in _ACTIVITY),
    *("note", *_ACTIVITY),
)


def outcome_entries(outcome: Report | str) -> Row:
    """From a sequence's report, or from the reason why it has none."""
    if isinstance(outcome, str):
        return {"status": "failed", **dict.fromkeys(FIGURES), "error": outcome, "warnings": []}
    psnr = {f"psnr_{when}": value for when, value in outcome.get("psnr", {}).items()}
    # The scores count their own `frames`, which the clip's must override.
    found = outcome.get("scores", {}) | psnr | outcome
    figures = {name: found.get(name) for name in FIGURES}
    return {"status": "done", **figures, "error": None, "warnings": outcome.get("warnings", [])}


def table_entries(rows: Sequence[Row]) -> Report:
    """As in CDnet's ranking, each category weighs the same overall, whatever its size."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row["category"], []).append(row)
    categories = [{"category": name} | _tally(group) | _means(group) for name, group in groups.items()]
    return {"sequences": list(rows), "categories": categories, "overall": _tally(rows) | _means(categories)}


def _tally(rows: Sequence[Row]) -> Row:
    return {
        "sequences": len(rows),
        "failed": sum(row["status"] == "failed" for row in rows),
        "scored": sum(row["f_measure"] is not None for row in rows),
    }


def _means(rows: Sequence[Row]) -> Row:
    known = {name: [row[name] for row in rows if row[name] is not None] for name in FIGURES}
    return {name: fmean(values) if values else None for name, values in known.items()}


def table_csv(report: Report) -> bytes:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(_CSV_COLUMNS)
    for kind, row in _all_rows(report):
        cells = row | {"kind": kind, "note": _note(row)}
        table.writerow(_csv_cell(cells.get(column)) for column in _CSV_COLUMNS)
    return text.getvalue().encode(errors="backslashreplace")


def _csv_cell(value: object) -> object:
    return (
        as_text(value) if isinstance(value, str) else round(value, 6) if isinstance(value, float) else value
    )


def shown_table(report: Report, page_name: str | None = None) -> list[list[str]]:
    """For the terminal; or, given the name of a sequence's own page, with links to it and with notes."""
    figures = [name for name in FIGURES if report["overall"][name] is not None]
    noted = page_name and any(map(_note, report["sequences"]))
    table = [["Sequence", "Status", *(FIGURES[name] for name in figures), *(["Note"] if noted else [])]]
    for kind, row in _all_rows(report):
        if kind == "category" and len(report["categories"]) == 1:
            continue
        cells = [*_label(kind, row, page_name), *(_shown(name, row[name]) for name in figures)]
        table.append([*cells, _note(row)] if noted else cells)
    return table


def _label(kind: str, row: Row, page_name: str | None) -> tuple[str, str]:
    if kind != "sequence":
        name = "Overall mean" if kind == "overall" else f"Mean of {row['category'] or 'the rest'}"
        status = f"{row['sequences'] - row['failed']} of {row['sequences']}"
        return Markup("<b>{}</b>").format(name) if page_name else name, status
    if page_name and row["status"] == "done":
        address = quote(f"{row['name']}/{page_name}", errors="surrogateescape")
        return Markup('<a href="{}">{}</a>').format(address, row["name"]), row["status"]
    return row["name"], row["status"]


def _shown(name: str, value: float | None) -> str:
    if value is None:
        return ""
    if name in SCORES:
        return f"{value:.4f}"
    return f"{value:.1f}".removesuffix(".0") if name in _COUNTS else f"{value:.1f}"


def _all_rows(report: Report) -> Iterator[tuple[str, Row]]:
    yield from (("sequence", row) for row in report["sequences"])
    yield from (("category", row) for row in report["categories"])
    yield "overall", report["overall"]


def _note(row: Row) -> str:
    return row.get("error") or " ".join(row.get("warnings", ()))
