"""Worker processes, for work in steps so small that threads would mostly wait for the interpreter lock."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from .errors import MdlanError
from .parallel import Item, Result, serial_blas, set_thread_count, thread_count

# Forking is unsafe once the progress bar has a thread.
SPAWN = multiprocessing.get_context("spawn")
# ProcessPoolExecutor refuses more on Windows.
MOST_WINDOWS_WORKERS = 61
_KILLED = "A worker process was killed, perhaps for want of memory. Try fewer --threads."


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
    with ProcessPoolExecutor(workers, SPAWN, _prepare_worker) as pool:
        try:
            with _deaf_children():
                futures = [pool.submit(job, item) for item in items]
            return [counted(future.result()) for future in futures]
        except BrokenProcessPool as error:
            raise MdlanError(_KILLED) from error
        except BaseException:
            # Leaving the pool would otherwise wait for every trial.
            for worker in set(multiprocessing.active_children()) - bystanders:
                worker.terminate()
            raise


class Remote:
    """The object `kind(*arguments)`, in a process of its own. Its methods must return little."""

    def __init__(self, kind: Callable[..., object], *arguments: object) -> None:
        self._pipe, theirs = SPAWN.Pipe()
        self._process = SPAWN.Process(target=_serve, args=(theirs, kind, arguments), daemon=True)
        self._sent = self._received = 0
        self._answers: dict[int, Any] = {}
        with theirs, _deaf_children():
            self._process.start()

    def call(self, method: str, *arguments: object) -> Callable[[], Any]:
        """Calls run in order. Returns at once, with a function that waits for the answer, to be used once."""
        try:
            self._pipe.send_bytes(pickle.dumps((method, arguments), pickle.HIGHEST_PROTOCOL))
        except OSError as error:
            raise MdlanError(_KILLED) from error
        self._sent += 1
        return partial(self._answer, self._sent)

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _answer(self, number: int) -> Any:
        while self._received < number:
            try:
                answer = self._pipe.recv()
            except (EOFError, OSError) as error:
                raise MdlanError(_KILLED) from error
            if isinstance(answer, Exception):
                raise answer
            self._received += 1
            if answer is not None:
                self._answers[self._received] = answer
        return self._answers.pop(number, None)


def _serve(pipe: Connection, kind: Callable[..., object], arguments: tuple[object, ...]) -> None:
    _prepare_worker()
    # As in the parent, which shows no library's warnings.
    warnings.simplefilter("ignore")
    served = kind(*arguments)
    with serial_blas(), suppress(EOFError, OSError):
        while True:
            try:
                method, arguments = pipe.recv()
                answer = getattr(served, method)(*arguments)
            except EOFError:
                return
            except Exception as error:
                answer = error
            pipe.send(answer)


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Ctrl-C reaches the whole process group. A child that is still loading would print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    # Starting this helper, as the first child would, lifts the block.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_worker() -> None:
    set_thread_count(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
