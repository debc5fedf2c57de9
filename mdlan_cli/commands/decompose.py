"""`mdlan decompose`: read, solve, write."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ..errors import MdlanError
from ..io.results.folder import ResultFolder
from ..io.tables.matrices import Matrix, read_matrix
from ..io.tables.sheets import Hints, Layout, Progress
from ..report.charts import code_length_chart
from ..report.outliers import Axis, Outliers
from ..report.page import Figure, Page
from ..report.record import Report, new_report, solver_entries
from ..solver.api import decompose
from ..solver.decomposition import Decomposition
from ..solver.methods import check_rank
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
    files = {"Low rank": f"low_rank.{suffix}", "Sparse": f"sparse.{suffix}", "Filled": f"filled.{suffix}"}
    files |= {"Outliers": OUTLIERS_NAME, "Report": PAGE_NAME}
    closing = {"Time": f"{page.report['seconds']:.1f} s"}
    closing |= {label: str(out / name) for label, name in files.items()}
    return Summary(page.report, page.facts | closing)


def _solve_and_write(
    source: Path, matrix: Matrix, out: Path, method: str, rank: int | None, monitor: Monitor
) -> Page:
    names = [OUTLIERS_NAME, *(f"{name}.npy" for name in (*ARRAYS, "filled"))]
    names += ["low_rank.csv", "sparse.csv", "filled.csv"] if matrix.layout else []
    missing = np.isnan(matrix.values)

    with ResultFolder(out, [source], [PAGE_NAME, *names]) as folder:
        monitor.warn(*matrix.notes, *_unseen_notes(missing))
        with monitor.stage("Solving") as update:
            result = decompose(matrix.values, method=method, rank=rank, callback=lambda step: update())
        outliers = Outliers(matrix.values, result, *_axes(matrix))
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
    gaps = missing & ~missing.all(axis=0)

    def save_arrays(progress: Progress) -> None:
        for done, name in enumerate(ARRAYS):
            np.save(folder.path(f"{name}.npy"), getattr(result, name))
            progress((done + 1) / (len(ARRAYS) + 1))
        filled = np.where(gaps, result.low_rank, matrix.values) if gaps.any() else matrix.values
        np.save(folder.path("filled.npy"), filled)

    steps: list[Callable[[Progress], object]] = [
        save_arrays,
        partial(outliers.write, folder.path(OUTLIERS_NAME)),
    ]
    if not (layout := matrix.layout):
        return steps
    return [
        *steps,
        lambda progress: folder.write("filled.csv", layout.filled(gaps, result.low_rank, progress)),
        lambda progress: folder.write("low_rank.csv", layout.csv(result.low_rank, progress)),
        lambda progress: folder.write("sparse.csv", layout.csv(result.sparse, progress)),
    ]


def _axes(matrix: Matrix) -> tuple[Axis, Axis]:
    if layout := matrix.layout:
        return Axis(layout.rows, layout.row_names), Axis(layout.columns, layout.column_names)
    rows, columns = matrix.values.shape
    return Axis(range(1, rows + 1)), Axis(range(1, columns + 1))


def _unseen_notes(missing: np.ndarray) -> list[str]:
    rows, columns = missing.all(axis=1).sum(), missing.all(axis=0).sum()
    return [
        *[f"No value is present in {rows} of the rows, so their fills say nothing about them."] * bool(rows),
        *[f"No value is present in {columns} of the columns, which are left unfilled."] * bool(columns),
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
    least, most = min(report["column_noise"]), max(report["column_noise"])
    noise = f"{least:.3g}" if least == most else f"{least:.3g} to {most:.3g}, by column"
    return facts | {
        "Missing": str(report["missing"]),
        "Method": report["method"],
        "Rank": str(report["rank"]),
        "Nonzeros": f"{report['nonzeros']} ({report['nonzeros'] / present:.1%})",
        "Noise": noise,
    }


def _described(layout: Layout) -> str:
    separator = SEPARATOR_NAMES.get(layout.separator, repr(layout.separator))
    decimal = "decimal points" if layout.decimal == "." else "decimal commas"
    return ", ".join(
        [separator, decimal, "a header" if layout.header else "no header", *["labels"] * bool(layout.labels)]
    )
