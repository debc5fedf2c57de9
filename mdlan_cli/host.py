"""Being a guest: the limits that a container or a scheduler sets, and settings of the whole process."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path, PurePosixPath

_OWN_GROUPS, _GROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


class SharedSetting:
    """A process-wide setting for blocks that may overlap on several threads.

    The first to enter makes the `change`, and the last to leave undoes it.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        self._change, self._undo = change, ExitStack()
        # Reentrant, since the garbage collector may close a generator that holds the setting at any point.
        self._lock, self._users = threading.RLock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._change())
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


def usable_cores() -> int:
    """Those that this process may run on, within its quota of processor time."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _control_groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            if len(numbers := _limits_in(group, names)) == 2:
                counts.append(math.ceil(numbers[0] / numbers[1]))
    return min(counts)


def usable_memory() -> int:
    """In bytes: the machine's, or less under a limit."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for group in _control_groups("memory"):
        limits += _limits_in(group, ["memory.max"]) + _limits_in(group, ["memory.limit_in_bytes"])
    return min(limits)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's Linux cgroups, of both versions, and of all groups above them.

    SLURM sets its limit on the job, and runs the process some levels further down.
    """
    lines = ["0::/", f"1:{controller}:/"]
    with suppress(OSError):
        lines += os.fsdecode(_OWN_GROUPS.read_bytes()).splitlines()
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            root, own = _GROUP_ROOT / (controllers and controller), PurePosixPath(name.lstrip("/"))
            yield from (root / group for group in (own, *own.parents))


def _limits_in(group: Path, names: list[str]) -> list[int]:
    """The numbers in these files. "max" and -1, which stand for no limit, are left out."""
    try:
        words = [word for name in names for word in (group / name).read_bytes().split()]
    except OSError:
        return []
    return [int(word) for word in words if word.isdigit() and int(word)]
