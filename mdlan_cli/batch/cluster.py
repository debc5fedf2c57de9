"""Running the jobs of a batch on a Dask cluster, through the optional `distributed`."""

import logging
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from typing import Any

from ..errors import InputError
from .jobs import Job, Outcome, run_job, stop_jobs

CONNECT_SECONDS = 10


def run_on_cluster(
    batch: str, jobs: Sequence[Job], address: str, warn: Callable[[str], None]
) -> Generator[tuple[Job, Outcome], None, None]:
    """Yields each job as it ends. The scheduler gives a lost worker's jobs to another."""
    with _connect(address) as client:
        from distributed import as_completed

        if not client.nthreads():
            warn(f"The scheduler at {address} has no workers yet. The jobs wait for one.")
        futures = {}
        try:
            for index, job in enumerate(jobs):
                futures[client.submit(run_job, batch, job, 1, key=f"mdlan-{batch}-{index}")] = job
            for future in as_completed(futures, loop=client.loop):
                yield futures[future], _outcome(future)
        finally:
            # Cancelling a task does not end the process that it started.
            if client.status == "running" and not all(future.done() for future in futures):
                with suppress(OSError):
                    client.run(stop_jobs, batch, on_error="ignore")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            '--scheduler needs the "cluster" extra. In mdlan\'s folder, run: pip install ".[cluster]"'
        ) from error
    # The table names each failure; Dask's tracebacks would bury it.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    # Without an address, Dask would start a cluster of its own.
    if not address.strip():
        raise InputError("--scheduler is empty. Give an address like tcp://HOST:8786.")
    try:
        return Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {str(error).rstrip('.')}. "
            "Give the address that `dask scheduler` prints, like tcp://HOST:8786."
        ) from error


def _outcome(future: Any) -> Outcome:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return "Every worker that took it died, perhaps for lack of memory. Use --scale, or larger workers."
    # Whatever a worker or the connection raises is raised again here.
    except Exception as error:
        return f"The cluster could not run it: {' '.join(str(error).split()) or type(error).__name__}"
