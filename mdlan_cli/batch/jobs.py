"""Running the jobs of a batch, each in a process of its own, so that one's death is only its own."""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..io.results.receipts import write_receipt

# A job's report, or why it has none.
Outcome = dict[str, Any] | str

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

# A cluster's worker may serve several batches at once.
_guard = threading.Lock()
_running: dict[subprocess.Popen[bytes], str] = {}
_stopped: set[str] = set()


@dataclass(frozen=True)
class Job:
    """`arguments` is the command line for the module `program`. Relative paths start from `directory`."""

    name: str
    program: str
    arguments: list[str]
    out: Path
    directory: Path
    fingerprint: str


def run_locally(
    batch: str, jobs: Sequence[Job], at_once: int, threads: int
) -> Generator[tuple[Job, Outcome], None, None]:
    """Yields each job as it ends. The jobs share `threads` between them."""
    at_once = min(at_once, len(jobs))
    with ThreadPoolExecutor(at_once) as pool:
        try:
            futures = {pool.submit(run_job, batch, job, max(threads // at_once, 1)): job for job in jobs}
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            stop_jobs(batch)


def run_job(batch: str, job: Job, threads: int) -> Outcome:
    arguments = [*job.arguments, "--out", str(job.out), "--threads", str(threads), "--quiet"]
    try:
        with _guard:
            if batch in _stopped:
                return "Interrupted."
            process = _start(job, threads)
            _running[process] = batch
        said = _attend(process, json.dumps([str(job.out), arguments]).encode() + b"\n")
        if process.returncode:
            return _cause(process.returncode, said)
        return write_receipt(job.out, job.fingerprint)
    except OSError as error:
        return str(error)


def stop_jobs(batch: str) -> None:
    """Start no more of this batch here, and wait for its running jobs to clear up."""
    with _guard:
        _stopped.add(batch)
        processes = [process for process, owner in _running.items() if owner == batch]
    for process in processes:
        _hang_up(process)
    for process in processes:
        process.wait()


def _start(job: Job, threads: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        # -P keeps the user's own modules, in that directory, from being imported.
        [sys.executable, "-P", "-m", job.program],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        cwd=job.directory if job.directory.is_dir() else None,
        env=os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads)) | {"PYTHONIOENCODING": "utf-8"},
    )


def _attend(process: subprocess.Popen[bytes], order: bytes) -> str:
    """Hand over the order, and return what the process said by its end."""
    assert process.stdin and process.stderr
    try:
        with suppress(OSError, ValueError):  # it was killed, or stopped, already
            process.stdin.write(order)
            process.stdin.flush()
        with process.stderr:
            said = process.stderr.read()
        process.wait()
        return said.decode(errors="replace")
    finally:
        _hang_up(process)
        with _guard:
            del _running[process]


def _hang_up(process: subprocess.Popen[bytes]) -> None:
    if process.stdin:
        with suppress(OSError):
            process.stdin.close()


def _cause(code: int, said: str) -> str:
    if code == -9:
        return "It was killed, perhaps for lack of memory. Run fewer jobs at once, or use --scale."
    if (number := -code if code < 0 else code - 128) in signal.valid_signals():
        return f"It was stopped by signal {number} ({signal.strsignal(number)})."
    lines = said.strip().splitlines()
    return lines[-1].removeprefix("Error: ") if lines else f"It ended with exit code {code}."
