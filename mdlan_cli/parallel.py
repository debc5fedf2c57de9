"""Threads over independent pieces of work. Results never depend on the number of threads."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

# Small enough for a block's temporaries to stay in cache, large enough to hide the interpreter lock.
BLOCK_ENTRIES = 400_000

# Where Linux keeps a container's quota of processor time: cgroups version 2, then 1.
_QUOTA_FILES = ("/sys/fs/cgroup/cpu.max", "/sys/fs/cgroup/cpu/cpu.cfs_quota_us")

_threads: int | None = None

# With AVX-512, OpenBLAS multiplies a float32 matrix of five columns by a vector on stale memory, in lanes
# that it then drops. The product is right, but NumPy sees the flag. Only these modules make such products.
_THIN_PRODUCTS = r"mdlan_cli\.(solver\.regression|solver\.mdlan\.repair|tasks\.background\.model)$"
warnings.filterwarnings("ignore", "invalid value encountered in matmul", RuntimeWarning, _THIN_PRODUCTS)


def set_thread_count(count: int | None) -> None:
    """Use this many threads from now on; None means one for each core."""
    global _threads
    _threads = count


def thread_count() -> int:
    return _threads or _cores()


@cache
def _cores() -> int:
    """Those that this process may use, within its container's quota."""
    # Importing joblib is a twentieth of a short run, so it is asked only where the answer could differ.
    if hasattr(os, "sched_getaffinity") and not _may_be_limited():
        return len(os.sched_getaffinity(0))
    from joblib import cpu_count

    return int(cpu_count())


def _may_be_limited() -> bool:
    for name in _QUOTA_FILES:
        with suppress(OSError):
            if Path(name).read_text()[:1].isdigit():
                return True
    return "LOKY_MAX_CPU_COUNT" in os.environ


@cache
def _native_pools() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[object]:
    """Hold BLAS to one thread: our products are small, and its threads would fight ours."""
    return _native_pools().limit(limits=1, user_api="blas")


def row_blocks(rows: int, row_size: int, entries: int = BLOCK_ENTRIES) -> list[slice]:
    """Consecutive slices of about `entries` entries each."""
    height = max(entries // max(row_size, 1), 1)
    return [slice(start, min(start + height, rows)) for start in range(0, rows, height)]


def stream(job: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result, None, None]:
    """Like `map`, on threads and in order, with only a few results waiting at any time."""
    threads = thread_count()
    if threads == 1:
        yield from map(job, items)
        return
    pool = ThreadPoolExecutor(threads)
    waiting: deque[Future[Result]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(job, item))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def each(job: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Run `job` on every item, on threads, and return the results in order."""
    items = list(items)
    return [job(items[0])] if len(items) == 1 else list(stream(job, items))


def alongside(job: Callable[[Item], object], items: Iterator[Item], batch: int) -> None:
    """Run `job` on every item in order, on another thread while the next `batch`, unless 0, is made."""

    def run(some: Iterable[Item]) -> None:
        for item in some:
            job(item)

    if thread_count() == 1 or not batch:
        return run(items)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, ())
        while some := list(islice(items, batch)):
            running.result()
            running = pool.submit(run, some)
        running.result()
