import os
import subprocess
import sys
import threading

import pytest

from mdlan_cli import parallel
from mdlan_cli.parallel import processes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs mounts and signals")


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setattr(parallel.threads, "_threads", 2)


def refused(*_):
    raise RuntimeError("can't start new thread")


def test_work_goes_on_where_no_thread_may_start(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", refused)
    assert parallel.each(abs, range(-9, 0)) == list(range(9, 0, -1))


def test_a_stream_raises_its_jobs_error_and_leaves_no_thread():
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError):
        list(parallel.stream(lambda number: 1 / number, range(-50, 50)))
    assert threading.active_count() == before


def test_jobs_one_at_a_time_run_in_order():
    seen = []
    list(parallel.stream(seen.append, range(500), one_at_a_time=True))
    assert seen == list(range(500))


@pytest.mark.parametrize("can_start", [True, False])
def test_processes_give_their_results_in_order(can_start, monkeypatch):
    if not can_start:
        monkeypatch.setattr(processes, "Worker", lambda *_: os.close(-1))
    ticks = []
    assert processes.in_processes(abs, range(-9, 0), lambda: ticks.append(1)) == list(range(9, 0, -1))
    assert len(ticks) == 9


def test_a_workers_error_reaches_its_caller():
    with processes.started(1, dict) as (worker,):
        worker.call("update", {"a": 1})
        first, second = worker.call("pop", "a"), worker.call("pop", "a")
        assert first() == 1
        with pytest.raises(KeyError):
            second()


@pytest.mark.parametrize("flags", [[], ["-E"]])
def test_no_process_imports_from_the_current_folder(flags, tmp_path):
    for name in ("signal", "random", "select", "queue", "logging", "pickle", "numpy"):
        (tmp_path / f"{name}.py").write_text("open('ran', 'w').close()")
    command = [sys.executable, *flags, "-m", "mdlan_cli", "synth", "--trials", "2", "--threads", "2"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
    assert not (tmp_path / "ran").exists()


def test_shared_memory_without_room_is_an_error_and_no_crash(tmp_path):
    mounts = 'mount -t tmpfs -o size=1m none /dev/shm && mount -t tmpfs -o size=1m none "$TMPDIR"'

    def privately(script, *arguments):
        command = ["unshare", "-rm", "sh", "-c", script, "sh", *arguments]
        return subprocess.run(command, env=os.environ | {"TMPDIR": str(tmp_path)}, capture_output=True)

    if privately(mounts).returncode:
        pytest.skip("private mounts are not allowed here")
    code = "from mdlan_cli.parallel import processes as p; p.shared_memory(9**7).buffer.write(bytes(9**7))"
    assert b"No space left" in privately(f'{mounts} && exec "$@"', sys.executable, "-c", code).stderr


def test_a_batch_job_waits_for_its_parent_away_from_standard_input(tmp_path):
    script = "import os; from mdlan_cli.batch.child import serve; serve(lambda _: print(os.read(0, 1)))"
    with subprocess.Popen([sys.executable, "-c", script], stdin=-1, stdout=-1, cwd=tmp_path) as job:
        job.stdin.write(b'[".", []]\n')
        job.stdin.flush()
        assert job.wait(60) == 0
        assert job.stdout.read() == b"b''\n"


def test_a_program_ends_though_it_left_a_stream_unfinished():
    script = """
import numpy
from mdlan_cli.parallel import serial_blas, set_thread_count, stream

def sizes():
    with serial_blas():
        yield from stream(abs, range(100))

set_thread_count(2)
next(unfinished := sizes())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")
