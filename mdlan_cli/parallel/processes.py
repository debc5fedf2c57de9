"""Worker processes, for work in steps so small that threads would mostly wait for the interpreter lock.

A worker loads the main program anew, so only commands start them, and never a library call.
"""

import multiprocessing
import multiprocessing.util
import os
import pickle
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from multiprocessing.heap import Arena
from typing import Any

from ..errors import MdlanError
from . import Item, Result, serial_blas, set_thread_count, thread_count

# Forking is unsafe once the progress bar has a thread.
SPAWN = multiprocessing.get_context("spawn")
_KILLED = "A worker process was killed, perhaps for want of memory. Try fewer --threads."


class Worker:
    """The object `kind(*arguments)`, in a process of its own. Its methods must return little."""

    def __init__(self, kind: Callable[..., object], *arguments: object) -> None:
        self.pipe, theirs = SPAWN.Pipe()
        self._process = SPAWN.Process(target=_serve, args=(theirs, kind, arguments), daemon=True)
        # The first answer, which nobody asked for, says that the worker has loaded.
        self._sent, self._received = 1, 0
        self._answers: dict[int, Any] = {}
        with theirs, _current_folder_off_path(), _interrupts_blocked():
            self._process.start()

    def has_loaded(self) -> bool:
        """Waits until that is known."""
        with suppress(MdlanError):
            self._answer(1)
        return self._received > 0

    def call(self, method: str, *arguments: object) -> Callable[[], Any]:
        """Calls run in order. Returns at once, with a function that waits for the answer, to be used once."""
        try:
            self.pipe.send_bytes(pickle.dumps((method, arguments), pickle.HIGHEST_PROTOCOL))
        except OSError as error:
            raise MdlanError(_KILLED) from error
        self._sent += 1
        return partial(self._answer, self._sent)

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()

    def _answer(self, number: int) -> Any:
        while self._received < number:
            try:
                answer = self.pipe.recv()
            except (EOFError, OSError) as error:
                raise MdlanError(_KILLED) from error
            if isinstance(answer, Exception):
                raise answer
            self._received += 1
            if answer is not None:
                self._answers[self._received] = answer
        return self._answers.pop(number, None)


@contextmanager
def started(count: int, kind: Callable[..., object], *arguments: object) -> Iterator[list[Worker]]:
    """So many workers, or as many as the system allows, which may be none."""
    workers: list[Worker] = []
    try:
        with suppress(OSError):
            while len(workers) < count:
                workers.append(Worker(kind, *arguments))
        yield workers
    finally:
        for worker in workers:
            worker.close()


def shared_memory(size: int) -> Any:
    """Bytes, as its `buffer`, for the workers that are started with it. Raises OSError without room."""
    memory: Any = Arena(size)
    # It is a sparse file, and touching a page for which there is no room would kill the process.
    if hasattr(os, "posix_fallocate"):
        try:
            os.posix_fallocate(memory.fd, 0, size)
        except OSError:
            os.ftruncate(memory.fd, 0)
            raise
    return memory


def in_processes(
    job: Callable[[Item], Result], items: Sequence[Item], count_one: Callable[[], object]
) -> list[Result]:
    """Run `job` on every item, with a worker for each thread allowed, and return the results in order."""
    count, results = min(thread_count(), len(items)), dict[int, Result]()
    with started(count if count > 1 else 0, partial, job) as workers:
        idle, busy = [worker for worker in workers if worker.has_loaded()], dict[Any, Any]()
        while len(results) < len(items):
            index = len(results) + len(busy)
            if idle and index < len(items):
                worker = idle.pop()
                busy[worker.pipe] = worker, index, worker.call("__call__", items[index])
                continue
            if busy:
                worker, index, answer = busy.pop(wait(list(busy))[0])
                results[index] = answer()
                idle.append(worker)
            else:
                results[index] = job(items[index])
            count_one()
    return [results[index] for index in range(len(items))]


def _serve(pipe: Connection, kind: Callable[..., object], arguments: tuple[object, ...]) -> None:
    set_thread_count(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        threading.Thread(target=_exit_with_parent, daemon=True).start()
    except RuntimeError:
        return  # the system allows no more threads, and the parent goes on without this worker
    # As in the parent, which shows no library's warnings.
    warnings.simplefilter("ignore")
    served, answer = kind(*arguments), None
    with serial_blas(), suppress(EOFError, OSError):
        while True:
            pipe.send(answer)
            method, arguments = pipe.recv()
            try:
                answer = getattr(served, method)(*arguments)
            except Exception as error:
                answer = error


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _current_folder_off_path() -> Iterator[None]:
    """multiprocessing starts its processes as `python -c`, which would import the user's own signal.py."""
    # It has no option for -P, and PYTHONSAFEPATH is ignored under -E, which some installers' scripts pass.
    util: Any = multiprocessing.util
    flags = util._args_from_interpreter_flags
    util._args_from_interpreter_flags = lambda: [*flags(), "-P"]
    try:
        yield
    finally:
        util._args_from_interpreter_flags = flags


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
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
