"""Real processes that a test can hold at a known point, so that nothing depends on timing."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

PATIENCE = 120

# Every Python that the test starts, or that those start, loads this first.
HOOK = """
import os, pathlib, sys, time

gate = pathlib.Path(__file__).parent

def hold(event, arguments):
    path = str(arguments[0]) if event == "open" else ""
    if path.endswith("/new/report.json") and not os.path.exists(path):
        name = pathlib.Path(path).parents[2].name
        if (gate / f"hold-{name}").exists():
            (gate / f"held-{name}-{os.getpid()}").touch()
            while (gate / f"hold-{name}").exists():
                time.sleep(0.02)

def stay_on_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect") and arguments[1][0] not in ("127.0.0.1", "::1"):
        raise OSError(f"{arguments[1]} is not loopback")

sys.addaudithook(hold)
sys.addaudithook(stay_on_loopback)
"""


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def is_gone(process):
    """Where no init reaps orphans, they stay as zombies."""
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def finish(process):
    """The exit code and standard error."""
    _, said = process.communicate(timeout=PATIENCE)
    return process.returncode, said


def without_privilege():
    """A prefix under which permissions bind root as well."""
    return ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] if os.geteuid() == 0 else []


class Processes:
    """Each starts in a process group of its own, as under a shell, and is ended with the test."""

    def __init__(self, gate: Path):
        self._gate, self._started = gate, []
        (gate / "sitecustomize.py").write_text(HOOK)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self._started:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()

    def python(self, *arguments, prefix=(), errors=subprocess.PIPE):
        # A shell's background jobs ignore Ctrl-C, and their children inherit that.
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
        paths = os.pathsep.join(filter(None, [str(self._gate), os.environ.get("PYTHONPATH")]))
        process = subprocess.Popen(
            [*map(str, [*prefix, sys.executable, *arguments])],
            stdout=subprocess.DEVNULL,
            stderr=errors,
            text=True,
            env=os.environ | {"PYTHONPATH": paths},
            start_new_session=True,
        )
        signal.signal(signal.SIGINT, handler)
        self._started.append(process)
        return process

    def mdlan(self, *arguments, prefix=()):
        return self.python("-m", "mdlan_cli", *arguments, prefix=prefix)

    def hold(self, name):
        """A run into a folder of this name will pause with everything written but its report."""
        (self._gate / f"hold-{name}").touch()

    def held(self, name):
        """The process, once it has paused."""
        mark = until(lambda: next(self._gate.glob(f"held-{name}-*"), None))
        mark.unlink()
        return psutil.Process(int(mark.name.rpartition("-")[2]))

    def release(self, name):
        (self._gate / f"hold-{name}").unlink()
