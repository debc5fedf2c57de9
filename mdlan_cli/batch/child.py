"""One job of `mdlan batch`, as a process: it runs the command line that it reads from standard input.

The parent holds that pipe open. When it closes, by choice or by the parent's death, the job stops.
"""

import json
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from ..io.results.lock import FolderBusy, locked

# How long a stopped job has to clear up, and how long its successor waits for that.
GRACE_SECONDS = 10
WAIT_SECONDS = 2 * GRACE_SECONDS


def _take_standard_input() -> int:
    """Move the parent's pipe to a descriptor of its own, and leave an empty standard input in its place.

    On Windows, loading NumPy or SciPy looks at standard input, and waits for any thread that is reading it.
    """
    pipe = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe


def _stop_with_parent(pipe: int) -> None:
    os.read(pipe, 1)
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGTERM)  # os.kill would end the process there before it has cleared up
    else:
        os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


def _wait_until_free(folder: Path) -> None:
    """The job of a worker that was killed may still be leaving. Other trouble is the command's to report."""
    deadline = time.monotonic() + WAIT_SECONDS
    while time.monotonic() < deadline:
        with suppress(FolderBusy):
            with suppress(OSError), locked(folder):
                pass
            return
        time.sleep(0.1)


def serve(main: Callable[[Sequence[str]], object]) -> None:
    # Ctrl-C reaches the whole process group, but the parent decides.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    out, arguments = json.loads(sys.stdin.readline())
    threading.Thread(target=_stop_with_parent, args=[_take_standard_input()], daemon=True).start()
    _wait_until_free(Path(out))
    main(arguments)
