"""Threads over independent pieces of work."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from queue import SimpleQueue
from typing import Generic, TypeVar

from ..host import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# Small enough for a block's temporaries to stay in cache, large enough to hide the interpreter lock.
BLOCK_ENTRIES = 400_000
# On smaller pictures, threads spend longer handing over the interpreter than they save.
THREADED_ENTRIES = 150_000

_threads: int | None = None
_cores = cache(usable_cores)


def set_thread_count(count: int | None) -> None:
    """Use this many threads from now on; None means one for each core."""
    global _threads
    _threads = count


def thread_count() -> int:
    return _threads or _cores()


def row_blocks(rows: int, row_size: int, entries: int = BLOCK_ENTRIES) -> list[slice]:
    """Consecutive slices of about `entries` entries each."""
    height = max(entries // max(row_size, 1), 1)
    return [slice(start, min(start + height, rows)) for start in range(0, rows, height)]


def stream(
    job: Callable[[Item], Result], items: Iterable[Item], one_at_a_time: bool = False
) -> Generator[Result, None, None]:
    """Like `map`, on threads and in order, with only a few results waiting at any time.

    With `one_at_a_time`, each job ends before the next starts, and only the making of items overlaps them.
    """
    pool = _Pool(job, 0 if thread_count() == 1 else 1 if one_at_a_time else thread_count())
    waiting: deque[Future[Result]] = deque()
    try:
        if not pool.threads:
            yield from map(job, items)
            return
        for item in items:
            waiting.append(pool.submit(item))
            if len(waiting) > (1 if one_at_a_time else 2 * len(pool.threads)):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()
        pool.close()


def stream_if_large(job: Callable[[Item], Result], items: Iterable[Item], entries: int) -> Iterator[Result]:
    """`stream` for jobs on pictures of so many entries, or `map` if those are small."""
    return stream(job, items) if entries > THREADED_ENTRIES else map(job, items)


def each(job: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Run `job` on every item, on threads, and return the results in order."""
    items = list(items)
    return [job(items[0])] if len(items) == 1 else list(stream(job, items))


class _Pool(Generic[Item, Result]):
    """Up to `count` threads, as far as the system allows them.

    ThreadPoolExecutor would not do: it refuses work once the main thread has ended.
    """

    def __init__(self, job: Callable[[Item], Result], count: int) -> None:
        self._job = job
        self._orders: SimpleQueue[tuple[Item, Future[Result]] | None] = SimpleQueue()
        self.threads: list[threading.Thread] = []
        with suppress(RuntimeError):
            for _ in range(count):
                # A stream that its reader has abandoned must not keep the program from ending.
                (thread := threading.Thread(target=self._serve, daemon=True)).start()
                self.threads.append(thread)

    def submit(self, item: Item) -> Future[Result]:
        future: Future[Result] = Future()
        self._orders.put((item, future))
        return future

    def close(self) -> None:
        for _ in self.threads:
            self._orders.put(None)
        # At the interpreter's end they can no longer answer, and the garbage collector may call this on one.
        for thread in () if sys.is_finalizing() else set(self.threads) - {threading.current_thread()}:
            thread.join()

    def _serve(self) -> None:
        while order := self._orders.get():
            self._run(*order)
            del order

    def _run(self, item: Item, future: Future[Result]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(self._job(item))
            except BaseException as error:
                future.set_exception(error)
