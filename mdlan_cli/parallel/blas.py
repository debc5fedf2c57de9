"""Holding BLAS to one thread: our products are small, and its threads would fight ours."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from ..host import SharedSetting


@contextmanager
def serial_blas() -> Iterator[None]:
    # The limit belongs to the whole process in NumPy's usual OpenBLAS, but to each thread in MKL.
    with _process_limit, _libraries().limit(limits=1):
        yield


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def _limit_process() -> Iterator[None]:
    limit = ExitStack()
    _on_passing_thread(lambda: limit.enter_context(_libraries().limit(limits=1)))
    try:
        yield
    finally:
        _on_passing_thread(limit.close)


def _on_passing_thread(action: Callable[[], object]) -> None:
    """While the thread that set a limit lives, threadpoolctl lets no other lift it."""
    if sys.is_finalizing():
        return  # a new thread would never run
    thread = threading.Thread(target=action)
    try:
        thread.start()
    except RuntimeError:
        action()
    else:
        thread.join()


_process_limit = SharedSetting(_limit_process)
