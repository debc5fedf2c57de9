"""Running each contender in a fresh process, so that its peak memory is its own."""

import json
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress

import psutil

# A job that takes longer than this in all is not repeated.
PATIENCE_SECONDS = 10


def in_fresh_process(job, *arguments):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def timed(job):
    """The best of up to three runs: (seconds, the process's peak MB, the result)."""
    seconds, result = [], None
    while len(seconds) < 3 and sum(seconds) < PATIENCE_SECONDS:
        result = None  # or two results would count towards the peak
        start = time.perf_counter()
        result = job()
        seconds.append(time.perf_counter() - start)
    return min(seconds), megabytes(resource.getrusage(resource.RUSAGE_SELF)), result


def mdlan(*arguments):
    """The whole command: (seconds, peak MB of it and its workers together, report)."""
    command, start, peak = [sys.executable, "-m", "mdlan_cli", *arguments, "--json"], time.perf_counter(), 0
    with tempfile.TemporaryFile() as printed:
        run = psutil.Popen(command, stdout=printed)
        while run.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(map(own_bytes, (run, *run.children()))))
                run.wait(0.25)
        seconds = time.perf_counter() - start
        if run.returncode:
            sys.exit(f"mdlan {arguments[0]} failed.")
        printed.seek(0)
        return seconds, peak / 2**20, json.load(printed)


def own_bytes(process):
    """On Linux, memory that processes share is divided between them."""
    return process.memory_full_info().pss if sys.platform == "linux" else process.memory_info().rss


def megabytes(usage):
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def print_header(*cells):
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
