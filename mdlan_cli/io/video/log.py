"""FFmpeg's log, which alone tells of some damage. It is one for the whole process, and so is borrowed."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import av.logging

from ...host import SharedSetting


@contextmanager
def complaints() -> Iterator[list[tuple[int, str, str]]]:
    """At the block's end: the level, source and text of each error that FFmpeg logged on this thread."""
    with errors_logged, av.logging.Capture(local=True) as heard:
        yield heard
    heard[:] = [entry for entry in heard if entry[0] <= av.logging.ERROR]


@contextmanager
def _log_every_error() -> Iterator[None]:
    level, skip_repeated = av.logging.get_level(), av.logging.get_skip_repeated()
    is_off = level is None or level < av.logging.ERROR
    # What other threads log meanwhile stays unseen, if it would have.
    with av.logging.Capture(local=False) if is_off else nullcontext():
        av.logging.set_level(av.logging.ERROR if is_off else level)
        av.logging.set_skip_repeated(False)
        try:
            yield
        finally:
            av.logging.set_level(level)
            av.logging.set_skip_repeated(skip_repeated)


# Whoever listens to many packets may hold this meanwhile, which saves borrowing it for each.
errors_logged = SharedSetting(_log_every_error)
