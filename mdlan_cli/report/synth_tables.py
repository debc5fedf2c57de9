"""The results of `mdlan synth` as records for JSON and CSV, and as a table to read."""

import csv
import io
from collections.abc import Sequence
from dataclasses import asdict

from ..tasks.synth.trials import Outcome, Summary, Trial
from .record import Report


def summary_record(summary: Summary) -> Report:
    figures = asdict(summary)
    return figures.pop("setting") | {"nonzeros": summary.setting.outliers} | figures


def trial_record(trial: Trial, outcome: Outcome) -> Report:
    return asdict(trial.setting) | {"method": trial.method, "trial": trial.number} | asdict(outcome)


def records_csv(records: Sequence[Report]) -> bytes:
    text = io.StringIO()
    table = csv.DictWriter(text, list(records[0]))
    table.writeheader()
    table.writerows(records)
    return text.getvalue().encode()


def shown_table(summaries: Sequence[Summary], varied: Sequence[str]) -> list[list[str]]:
    """A header and a row for each summary, led by the fields of the setting that differ between rows."""
    figures = ["Low-rank NRMSE", "Sparse NRMSE", "Rank found", "Nonzeros found", "Success", "CPU time"]
    table = [[*map(str.capitalize, varied), "Method", "Given", *figures]]
    for summary in summaries:
        table.append(
            [
                *(str(getattr(summary.setting, field)) for field in varied),
                summary.method,
                f"true {summary.given}" if summary.given else "-",
                _spread(summary.low_rank_nrmse, summary.low_rank_deviation),
                _spread(summary.sparse_nrmse, summary.sparse_deviation),
                f"{round(summary.rank_found, 1):g}",
                f"{summary.nonzeros_found:.0f} for {summary.setting.outliers}",
                f"{summary.success_ratio:.0%}",
                f"{summary.cpu_seconds:.2f} s",
            ]
        )
    return table


def _spread(mean: float | None, deviation: float | None) -> str:
    if mean is None:
        return "-"
    return f"{mean:.1e}" if deviation is None else f"{mean:.1e} ± {deviation:.0e}"
