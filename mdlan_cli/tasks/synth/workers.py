"""Worker processes. On small matrices, threads would spend their time waiting for the interpreter lock."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from ...errors import MdlanError
from ...parallel import Item, Result, set_thread_count, thread_count

# ProcessPoolExecutor refuses more on Windows.
MOST_WINDOWS_WORKERS = 61


def in_processes(
    job: Callable[[Item], Result], items: Sequence[Item], count_one: Callable[[], object]
) -> list[Result]:
    """Run `job` on every item, with a process for each thread allowed, and return the results in order."""

    def counted(result: Result) -> Result:
        count_one()
        return result

    workers = min(thread_count(), len(items))
    if sys.platform == "win32":
        workers = min(workers, MOST_WINDOWS_WORKERS)
    if workers <= 1:
        return [counted(job(item)) for item in items]
    bystanders = set(multiprocessing.active_children())
    # Forking is unsafe once the progress bar has a thread.
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _prepare_worker) as pool:
        try:
            futures = [pool.submit(job, item) for item in items]
            return [counted(future.result()) for future in futures]
        except BrokenProcessPool as error:
            raise MdlanError(
                "A worker process was killed, perhaps for want of memory. Try fewer --threads."
            ) from error
        except BaseException:
            # Leaving the pool would otherwise wait for every trial.
            for worker in set(multiprocessing.active_children()) - bystanders:
                worker.terminate()
            raise


def _prepare_worker() -> None:
    set_thread_count(1)
    # Ctrl-C reaches the whole process group, and is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
