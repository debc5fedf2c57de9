"""`mdlan decompose`: read, solve, write."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np

from ..errors import MdlanError
from ..io.results.folder import ResultFolder
from ..io.tables.layout import Layout, Progress
from ..io.tables.matrices import Matrix, read_matrix
from ..io.tables.sheets import Hints
from ..report.charts import code_length_chart
from ..report.outliers import Axis, Outliers
from ..report.page import Figure, Page
from ..report.record import Report, new_report, solver_entries
from ..solver.api import split
from ..solver.decomposition import Decomposition
from ..solver.doubts import doubts, table_doubts
from ..solver.fills import filled
from ..solver.inputs import listed
from ..solver.mdlan.log_rows import LogBasis
from ..solver.methods import cap_message, check_rank
from .monitor import Monitor, Summary
from .outputs import PAGE_NAME, write_reports

ARRAYS = ("low_rank", "sparse", "left", "right", "scores", "row_scores")
OUTLIERS_NAME = "outliers.csv"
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
        with monitor.stage("Reading", 1) as update:
            matrix = read_matrix(source, variable, hints, update)
            update(1)
        check_rank(method, rank, min(matrix.values.shape))
        page = _solve_and_write(source, matrix, out, method, rank, monitor)
    except MemoryError as error:
        raise MdlanError(f"Out of memory. Take a part of {source}, or save it in float32.") from error
    suffix = "csv" if matrix.layout else "npy"
    files = {"Filled": f"filled.{suffix}", "Outliers": OUTLIERS_NAME}
    files |= {"Low rank": f"low_rank.{suffix}", "Sparse": f"sparse.{suffix}", "Report": PAGE_NAME}
    closing = {"Time": f"{page.report['seconds']:.1f} s"}
    closing |= {label: str(out / name) for label, name in files.items()}
    return Summary(page.report, page.facts | closing)


def _solve_and_write(
    source: Path, matrix: Matrix, out: Path, method: str, rank: int | None, monitor: Monitor
) -> Page:
    names = [OUTLIERS_NAME, *(f"{name}.npy" for name in (*ARRAYS, "filled"))]
    names += ["low_rank.csv", "sparse.csv", "filled.csv"] if matrix.layout else []
    missing, (rows, columns) = np.isnan(matrix.values), _axes(matrix)
    present = ~missing if missing.any() else None

    with ResultFolder(out, [source], [PAGE_NAME, *names]) as folder:
        monitor.warn(
            *matrix.notes, *_empty_row_notes(missing), *table_doubts(matrix.values, present, columns.titles)
        )
        with monitor.stage("Solving") as update:
            result = split(matrix.values, present, method, rank, callback=lambda step: update())
        monitor.warn(*[cap_message(method)] * (not result.converged), *doubts(result, present, rank is None))
        outliers = Outliers(matrix.values, result, rows, columns)
        steps = _writing_steps(folder, matrix, missing, result, outliers)
        with monitor.stage("Writing", len(steps) + 1) as update:
            for done, step in enumerate(steps):
                step(partial(lambda before, share: update(before + share), done))
                update(done + 1)
            from ..report.heatmaps import heatmaps

            picture = heatmaps(matrix.values, result.low_rank, result.sparse, outliers.columns.names)
        report = new_report("decompose", [source]) | _matrix_entries(matrix, missing) | solver_entries(result)
        report |= {
            "iterations": result.n_iter,
            "nonzeros": len(outliers),
            "noise": float(result.noise),
            "column_noise": result.column_noise.tolist(),
            "log_columns": [columns.numbers[column] for column in _log_columns(result)],
        }
        report |= monitor.closing_entries()
        charts = [code_length_chart(result.code_lengths, result.rank)] if result.code_lengths else []
        figures = [Figure("The two parts", picture)]
        page = Page(report, _facts(report, matrix), plots=charts, table=outliers.worst(), figures=figures)
        write_reports(folder, page)
    return page


def _writing_steps(
    folder: ResultFolder, matrix: Matrix, missing: np.ndarray, result: Decomposition, outliers: Outliers
) -> list[Callable[[Progress], object]]:
    complete = filled(matrix.values, result.expected, result.sparse != 0)

    def save_arrays(progress: Progress) -> None:
        for done, name in enumerate(ARRAYS):
            np.save(folder.path(f"{name}.npy"), getattr(result, name))
            progress((done + 1) / (len(ARRAYS) + 1))
        np.save(folder.path("filled.npy"), complete)

    steps: list[Callable[[Progress], object]] = [
        save_arrays,
        partial(outliers.write, folder.path(OUTLIERS_NAME)),
    ]
    if not (layout := matrix.layout):
        return steps
    return [
        *steps,
        lambda progress: folder.write("filled.csv", layout.filled(missing, complete, progress)),
        lambda progress: folder.write("low_rank.csv", layout.csv(result.low_rank, progress)),
        lambda progress: folder.write("sparse.csv", layout.csv(result.sparse, progress)),
    ]


def _axes(matrix: Matrix) -> tuple[Axis, Axis]:
    if layout := matrix.layout:
        return Axis(layout.rows, layout.row_names), Axis(layout.columns, layout.column_names)
    rows, columns = matrix.values.shape
    return Axis(range(1, rows + 1)), Axis(range(1, columns + 1))


def _empty_row_notes(missing: np.ndarray) -> list[str]:
    rows = missing.all(axis=1).sum()
    return [f"No value is present in {rows} of the rows, so their fills say nothing about them."] * bool(rows)


def _log_columns(result: Decomposition) -> list[int]:
    return np.flatnonzero(result._basis.scales.logged).tolist() if isinstance(result._basis, LogBasis) else []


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
            "missing_marks": layout.marks(missing),
        }
    return entries


def _facts(report: Report, matrix: Matrix) -> dict[str, str]:
    facts = {"Matrix": f"{report['rows']} x {report['columns']}"}
    if matrix.variable is not None:
        facts["Variable"] = matrix.variable
    if matrix.layout:
        facts["Read with"] = _described(matrix.layout)
        if matrix.layout.labels:
            facts["Labels"] = _titles(matrix, matrix.layout.labels)
    present = matrix.values.size - report["missing"]
    least, most = min(report["column_noise"]), max(report["column_noise"])
    noise = f"{least:.3g}" if least == most else f"{least:.3g} to {most:.3g}, by column"
    return facts | {
        "Missing": _missing(report),
        "Method": report["method"],
        "Rank": str(report["rank"]),
        "Nonzeros": f"{report['nonzeros']} ({report['nonzeros'] / present:.1%})",
        "Noise": noise,
        **({"Log scale": _titles(matrix, report["log_columns"])} if report["log_columns"] else {}),
    }


def _missing(report: Report) -> str:
    marks = report.get("csv", {}).get("missing_marks", {})
    counted = [f"{count} {f'as {mark!r}' if mark else 'empty'}" for mark, count in marks.items()]
    return f"{report['missing']} ({', '.join(counted)})" if any(marks) else str(report["missing"])


def _titles(matrix: Matrix, places: Iterable[int]) -> str:
    """Of these columns of the file."""
    header = matrix.layout.header if matrix.layout else {}
    return listed([header.get(place) or place for place in places])


def _described(layout: Layout) -> str:
    separator = SEPARATOR_NAMES.get(layout.separator, repr(layout.separator))
    decimal = "decimal points" if layout.decimal == "." else "decimal commas"
    return ", ".join(
        [separator, decimal, "a header" if layout.header else "no header", *["labels"] * bool(layout.labels)]
    )
