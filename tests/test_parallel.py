import os
import subprocess
import sys

import joblib
import pytest

from mdlan_cli import parallel, processes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs cgroups and affinity")


@pytest.mark.parametrize(
    ("quota", "limited"),
    [("100000 100000\n", True), ("100000\n", True), ("max 100000\n", False), ("-1\n", False)],
)
def test_threads_follow_a_containers_quota(quota, limited, tmp_path, monkeypatch):
    (tmp_path / "quota").write_text(quota)
    monkeypatch.setattr(parallel, "_QUOTA_FILES", [tmp_path / "absent", tmp_path / "quota"])
    monkeypatch.setattr(parallel, "_cores", parallel._cores.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr(joblib, "cpu_count", lambda: 1)
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    assert parallel.thread_count() == (1 if limited else 64)


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    def pool(count, *_):
        raise LookupError(count)

    monkeypatch.setattr(parallel, "_threads", 128)
    monkeypatch.setattr(processes, "ProcessPoolExecutor", pool)
    with monkeypatch.context() as windows, pytest.raises(LookupError, match=r"^61$"):
        windows.setattr(sys, "platform", "win32")
        processes.in_processes(abs, range(200), lambda: None)


def test_a_batch_job_waits_for_its_parent_away_from_standard_input(tmp_path):
    script = "import os; from mdlan_cli.batch.child import serve; serve(lambda _: print(os.read(0, 1)))"
    with subprocess.Popen([sys.executable, "-c", script], stdin=-1, stdout=-1, cwd=tmp_path) as job:
        job.stdin.write(b'[".", []]\n')
        job.stdin.flush()
        assert job.wait(60) == 0
        assert job.stdout.read() == b"b''\n"
