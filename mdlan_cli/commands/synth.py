"""`mdlan synth`: run an experiment, and write its figures."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError, MdlanError
from ..io.results.folder import ResultFolder
from ..io.tables.matrices import write_archive
from ..parallel import serial_blas
from ..report.page import Figure, Page
from ..report.record import new_report
from ..report.synth_tables import records_csv, shown_table, summary_record, trial_record
from ..tasks.synth.experiments import EXPERIMENTS, Experiment, Results, run_experiment
from ..tasks.synth.planting import Setting, plant
from ..tasks.synth.trials import GIVEN, Trial, solved
from .monitor import Monitor, Summary
from .outputs import PAGE_NAME, write_reports

AXES = ("rows", "columns", "rank", "corruption")
RESULTS_NAME, TRIALS_NAME = "results.csv", "trials.csv"
# A trial keeps only its figures, so it is solved again for its picture, if that is quick.
SOLVED_AGAIN_ENTRIES = 250_000


def run(name: str, changes: Mapping[str, Any], save: bool, out: Path, monitor: Monitor) -> Summary:
    experiment = replace(EXPERIMENTS[name], **changes)
    _check_axes(name, experiment)
    plan = experiment.plan()
    matrices = {_matrix_name(trial.setting, trial.number): trial for trial in plan if save}
    plot_name = None if name == "trial" else f"{name}.png"
    planned = [PAGE_NAME, RESULTS_NAME, TRIALS_NAME, *matrices, *filter(None, [plot_name])]

    with ResultFolder(out, [], planned) as folder:
        try:
            with monitor.stage("Solving", len(plan)) as update:
                results = run_experiment(experiment, update)
        except MemoryError as error:
            raise MdlanError("Out of memory. Use a smaller matrix, or fewer --threads.") from error
        monitor.warn(*_cap_notes(results))
        with monitor.stage("Writing", len(matrices) or None) as update, serial_blas():
            for file, trial in matrices.items():
                planted = plant(trial.setting, trial.seed, trial.number)
                write_archive(folder.path(file), Y=planted.matrix, X0=planted.low_rank, E0=planted.sparse)
                update()
            figures = []
            if plot_name:
                figures.append(_figure(name, results))
                folder.write(plot_name, figures[0].png)
            else:
                figures.append(_picture_of(plan[0]))
        records = [summary_record(summary) for summary in results.summaries]
        folder.write(RESULTS_NAME, records_csv(records))
        folder.write(TRIALS_NAME, records_csv([trial_record(*pair) for pair in results.outcomes.items()]))
        report = new_report("synth", []) | {"experiment": name, "seed": experiment.seed, "results": records}
        report |= monitor.closing_entries()
        varied = [axis for axis in AXES if len(getattr(experiment, axis)) > 1]
        table = shown_table(results.summaries, varied)
        page = Page(report, _facts(name, experiment), table=table, figures=figures)
        write_reports(folder, page)

    files = {"Figures": RESULTS_NAME, "Plot": plot_name, "Report": PAGE_NAME}
    closing = {"Time": f"{report['seconds']:.1f} s"}
    closing |= {label: str(out / file) for label, file in files.items() if file}
    # A sweep's hundreds of rows would only scroll past.
    return Summary(report, page.facts | closing, table if name in ("trial", "table") else ())


def _check_axes(name: str, experiment: Experiment) -> None:
    for axis in AXES:
        if axis not in experiment.varied and len(values := getattr(experiment, axis)) > 1:
            raise InputError(
                f"The experiment {name} takes one value of --{axis}, not {' and '.join(map(str, values))}."
            )


def _matrix_name(setting: Setting, number: int) -> str:
    size = f"{setting.rows}x{setting.columns}"
    return f"matrices/{size}-rank{setting.rank}-p{setting.corruption}-trial{number}.npz"


def _cap_notes(results: Results) -> list[str]:
    runs = Counter(trial.method for trial in results.outcomes)
    capped = Counter(trial.method for trial, outcome in results.outcomes.items() if not outcome.converged)
    return [
        f"The solver {method} stopped at its iteration cap in {count} of {runs[method]} trials."
        for method, count in capped.items()
    ]


def _figure(name: str, results: Results) -> Figure:
    from ..report import synth_plots

    if name == "table":
        return Figure("Errors by method", synth_plots.errors_by_method(results.summaries))
    if name == "curves":
        return Figure("Recovery against corruption", synth_plots.corruption_curves(results.summaries))
    axis = "columns" if name == "map-n" else "rows"
    return Figure("Success ratio", synth_plots.success_maps(results.summaries, axis))


def _picture_of(trial: Trial) -> Figure:
    from ..report.heatmaps import heatmaps

    planted = plant(trial.setting, trial.seed, trial.number)
    if planted.matrix.size > SOLVED_AGAIN_ENTRIES:
        title, low_rank, sparse = "its true parts", planted.low_rank, planted.sparse
    else:
        title, (low_rank, sparse, *_) = f"the parts that {trial.method} found", solved(planted, trial)
    return Figure(f"The planted matrix, and {title}", heatmaps(planted.matrix, low_rank, sparse))


def _facts(name: str, experiment: Experiment) -> dict[str, str]:
    def span(values: tuple[float, ...], scale: int = 1, unit: str = "") -> str:
        ends = [f"{scale * value:.10g}{unit}" for value in values]
        return ", ".join(ends) if len(ends) <= 4 else f"{ends[0]} to {ends[-1]}"

    facts = {
        "Experiment": name,
        "Rows": span(experiment.rows),
        "Columns": span(experiment.columns),
        "Rank": span(experiment.rank),
        "Corrupted": span(experiment.corruption, 100, "%"),
        "Noise": f"{experiment.noise:g}",
        "Trials": str(experiment.trials),
        "Seed": str(experiment.seed),
    }
    for truth in sorted(set(GIVEN.values()), reverse=True):
        if told := [method for method in experiment.methods if GIVEN.get(method) == truth]:
            facts[f"Given the true {truth}"] = ", ".join(told)
    return facts
