"""`mdlan decompose`: read, solve, write."""

from pathlib import Path

import numpy as np

from ..errors import MdlanError
from ..io.results.folder import ResultFolder
from ..io.tables.matrices import Matrix, read_matrix
from ..io.tables.sheets import Hints, Layout
from ..report.charts import code_length_chart
from ..report.page import Figure, Page
from ..report.record import Report, new_report, solver_entries
from ..solver.api import check_rank, decompose
from ..solver.decomposition import Decomposition
from .monitor import Monitor, Summary
from .outputs import PAGE_NAME, write_reports

PARTS, FACTORS = ("low_rank", "sparse"), ("left", "right")
LISTED_OUTLIERS = 10
SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}


def run(
    source: Path,
    variable: str | None,
    hints: Hints,
    out: Path,
    method: str,
    rank: int | None,
    monitor: Monitor,
) -> Summary:
    try:
        with monitor.stage("Reading"):
            matrix = read_matrix(source, variable, hints)
        check_rank(method, rank, min(matrix.values.shape))
        page = _solve_and_write(source, matrix, out, method, rank, monitor)
    except MemoryError as error:
        raise MdlanError(f"Out of memory. Take a part of {source}, or save it in float32.") from error
    suffix = "csv" if matrix.layout else "npy"
    files = {"Low rank": f"low_rank.{suffix}", "Sparse": f"sparse.{suffix}", "Report": PAGE_NAME}
    closing = {"Time": f"{page.report['seconds']:.1f} s"}
    closing |= {label: str(out / name) for label, name in files.items()}
    return Summary(page.report, page.facts | closing)


def _solve_and_write(
    source: Path, matrix: Matrix, out: Path, method: str, rank: int | None, monitor: Monitor
) -> Page:
    arrays = {f"{name}.npy": name for name in PARTS + FACTORS}
    sheets = {f"{name}.csv": name for name in PARTS if matrix.layout}
    missing = np.isnan(matrix.values)

    with ResultFolder(out, [source], [PAGE_NAME, *arrays, *sheets]) as folder:
        monitor.warn(*matrix.notes, *_unseen_notes(missing))
        with monitor.stage("Solving") as update:
            result = decompose(matrix.values, method=method, rank=rank, callback=lambda step: update())
        with monitor.stage("Writing"):
            from ..report.heatmaps import heatmaps

            for file, name in arrays.items():
                np.save(folder.path(file), getattr(result, name))
            if matrix.layout:
                for file, name in sheets.items():
                    folder.write(file, matrix.layout.csv(getattr(result, name)))
            figures = [Figure("The two parts", heatmaps(matrix.values, result.low_rank, result.sparse))]
        report = new_report("decompose", [source]) | _matrix_entries(matrix, missing) | solver_entries(result)
        report |= {
            "iterations": result.n_iter,
            "nonzeros": int(np.count_nonzero(result.sparse)),
            "noise": float(result.noise),
        }
        report |= monitor.closing_entries()
        charts = [code_length_chart(result.code_lengths, result.rank)] if result.code_lengths else []
        page = Page(
            report, _facts(report, matrix), plots=charts, table=_outliers(matrix, result), figures=figures
        )
        write_reports(folder, page)
    return page


def _unseen_notes(missing: np.ndarray) -> list[str]:
    counts = {"rows": missing.all(axis=1).sum(), "columns": missing.all(axis=0).sum()}
    return [
        f"No value is present in {count} of the {kind}, so the low-rank part means nothing there."
        for kind, count in counts.items()
        if count
    ]


def _matrix_entries(matrix: Matrix, missing: np.ndarray) -> Report:
    rows, columns = matrix.values.shape
    entries: Report = {"rows": rows, "columns": columns, "missing": int(missing.sum())}
    if matrix.variable is not None:
        entries["variable"] = matrix.variable
    if layout := matrix.layout:
        entries["csv"] = {
            "separator": layout.separator,
            "decimal": layout.decimal,
            "header": bool(layout.header),
            "label_columns": list(layout.labels),
        }
    return entries


def _facts(report: Report, matrix: Matrix) -> dict[str, str]:
    facts = {"Matrix": f"{report['rows']} x {report['columns']}"}
    if matrix.variable is not None:
        facts["Variable"] = matrix.variable
    if matrix.layout:
        facts["Read with"] = _described(matrix.layout)
    present = matrix.values.size - report["missing"]
    return facts | {
        "Missing": str(report["missing"]),
        "Method": report["method"],
        "Rank": str(report["rank"]),
        "Nonzeros": f"{report['nonzeros']} ({report['nonzeros'] / present:.1%})",
        "Noise": f"{report['noise']:.3g}",
    }


def _described(layout: Layout) -> str:
    separator = SEPARATOR_NAMES.get(layout.separator, repr(layout.separator))
    decimal = "decimal points" if layout.decimal == "." else "decimal commas"
    return ", ".join(
        [separator, decimal, "a header" if layout.header else "no header", *["labels"] * bool(layout.labels)]
    )


def _outliers(matrix: Matrix, result: Decomposition) -> list[list[str]]:
    """The largest entries of E, placed as a spreadsheet or MATLAB would show them."""
    sizes = np.abs(result.sparse).ravel()
    count = min(LISTED_OUTLIERS, int(np.count_nonzero(sizes)))
    if not count:
        return []
    largest = np.argpartition(sizes, -count)[-count:]
    table = [["Largest outliers: row, from 1", "Column", "Value", "Low rank", "Sparse"]]
    for flat in sorted(largest.tolist(), key=lambda flat: -sizes[flat]):
        row, column = divmod(flat, result.sparse.shape[1])
        places = [str(row + 1), str(column + 1)]
        if layout := matrix.layout:
            label = next((names[row] for names in layout.labels.values()), "")
            named = (
                (layout.rows[row], label),
                (layout.columns[column], layout.header.get(layout.columns[column])),
            )
            places = [f"{place} ({name})" if name else str(place) for place, name in named]
        parts = matrix.values, result.low_rank, result.sparse
        table.append([*places, *(f"{float(part[row, column]):.6g}" for part in parts)])
    return table
