"""`mdlan batch`: find the sequences, run those that are not finished, and write one table."""

import shlex
import uuid
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path

from ..commands.monitor import Monitor, Summary
from ..commands.outputs import PAGE_NAME
from ..errors import InputError
from ..io.datasets.tree import Sequence, find_sequences, find_sets
from ..io.datasets.truth import truth_files
from ..io.results.folder import ResultFolder
from ..io.results.receipts import fingerprint, finished_report
from ..io.results.staging import REPORT_NAME
from ..report.batch import SCORES, Row, outcome_entries, shown_table, table_csv, table_entries
from ..report.page import Page
from ..report.record import Report, new_report, report_json
from .brackets import for_brackets, split_sets
from .cluster import run_on_cluster
from .jobs import Job, Outcome, run_locally
from .request import Request

TABLE_NAME = "table.csv"


def run(request: Request, out: Path, at_once: int | None, scheduler: str | None, monitor: Monitor) -> Summary:
    options = request.options
    with monitor.stage("Finding"):
        sequences = (find_sequences if request.command == "background" else find_sets)(request.dataset)
        notes: list[str] = []
        if request.command == "hdr":
            sequences, notes = split_sets(sequences, request)
    monitor.warn(*notes)
    inputs = [path for sequence in sequences for path in sequence.frames]

    with ResultFolder(out, inputs, [PAGE_NAME, TABLE_NAME]) as folder:
        if request.command == "hdr":
            request = for_brackets(request, sequences, monitor)
        jobs = [_job(request, sequence, out) for sequence in sequences]
        reused = {job.name: report for job in jobs if (report := finished_report(job.out, job.fingerprint))}
        entries = {name: outcome_entries(report) for name, report in reused.items()}
        waiting = [job for job in jobs if job.name not in reused]
        with (
            monitor.stage("Running", len(waiting)) as update,
            closing(_outcomes(waiting, request.threads, at_once, scheduler, monitor)) as outcomes,
        ):
            for job, outcome in outcomes:
                entries[job.name] = row = outcome_entries(outcome)
                told = [f"failed. {row['error']}"] if row["error"] else row["warnings"]
                monitor.warn(*(f"{job.name}: {text}" for text in told))
                update()
        rows = [_row(sequence, sequence.name in reused) | entries[sequence.name] for sequence in sequences]
        report = new_report("batch", [request.dataset]) | {
            "task": request.command,
            "options": options,
        }
        report |= table_entries(rows) | monitor.closing_entries()
        # Jobs end in any order.
        report["warnings"] = sorted(report["warnings"])
        facts = _facts(report)
        folder.write(TABLE_NAME, table_csv(report))
        # The page gives each warning in its sequence's row.
        folder.write(
            PAGE_NAME, Page(report | {"warnings": []}, facts, table=shown_table(report, PAGE_NAME)).html()
        )
        folder.write(REPORT_NAME, report_json(report).encode())

    ending = {"Time": f"{report['seconds']:.1f} s", "Report": str(out / PAGE_NAME)}
    return Summary(report, facts | ending, shown_table(report))


def _job(request: Request, sequence: Sequence, out: Path) -> Job:
    # The frames of a clip or a bracket are named one by one, since their folder may hold other pictures.
    listed = request.command != "faces" and sequence.frames
    sources = sequence.frames if listed else [sequence.source]
    arguments = [request.command, *(str(path.absolute()) for path in sources), *request.options]
    files = [*sequence.frames, *request.files]
    if sequence.truth:
        arguments += ["--truth", str(sequence.truth.absolute())]
        with suppress(InputError):  # then the job fails, and says why
            files += truth_files(sequence.truth)
    mark = fingerprint(request.command, request.settings, files)
    return Job(sequence.name, request.program, arguments, out.absolute() / sequence.name, Path.cwd(), mark)


def _outcomes(
    jobs: list[Job], threads: int, at_once: int | None, scheduler: str | None, monitor: Monitor
) -> Generator[tuple[Job, Outcome], None, None]:
    batch = uuid.uuid4().hex
    # Those with the most frames go first, so that no core idles long at the end.
    jobs = sorted(jobs, key=lambda job: -len(job.arguments))
    if jobs and scheduler is not None:
        yield from run_on_cluster(batch, jobs, scheduler, monitor.warn)
    elif jobs:
        yield from run_locally(batch, jobs, at_once or threads, threads)


def _row(sequence: Sequence, reused: bool) -> Row:
    return {
        "name": sequence.name,
        "category": sequence.category,
        "input": str(sequence.source),
        "truth": sequence.truth and str(sequence.truth),
        "reused": reused,
    }


def _facts(report: Report) -> dict[str, str]:
    overall = report["overall"]
    counts = {"Failed": overall["failed"], "Reused": sum(row["reused"] for row in report["sequences"])}
    counts["With events"] = sum(bool(row["events"]) for row in report["sequences"])
    return (
        {"Command": shlex.join([report["task"], *report["options"]]), "Sequences": str(overall["sequences"])}
        | {label: str(count) for label, count in counts.items() if count}
        | {label: f"{overall[name]:.4f}" for name, label in SCORES.items() if overall[name] is not None}
    )
