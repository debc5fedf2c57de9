import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path
from statistics import fmean

import numpy as np
import pytest
from processes import Processes, finish, is_gone, until
from scenes import contents, rendered_clip, save_all, texture

from mdlan_cli.batch import cluster, jobs
from mdlan_cli.io.results.folder import ResultFolder
from mdlan_cli.io.results.receipts import write_receipt
from mdlan_cli.report.batch import outcome_entries, table_entries

FRAMES, _, MASKS = rendered_clip(12)
MARKUP = "=<img src=x> [é]"
RUN = ("batch", "data", "--out", "results")
needs_signals = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture
def processes(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("gate")) as processes:
        yield processes


def cdnet(*names):
    for name in names:
        save_all(Path("data", name, "input"), FRAMES)
        save_all(Path("data", name, "groundtruth"), MASKS, "gt{:03}.png")


def report(folder=""):
    return json.loads(Path("results", folder, "report.json").read_text())


def column(name):
    return {row["name"]: row[name] for row in report()["sequences"]}


def test_one_table_for_a_dataset_of_every_layout(mdlan):
    cdnet("day/road")
    Path("data/day/road/temporalROI.txt").write_text("2 6")
    save_all(save_all(Path("data/day/hall"), FRAMES, "h{}.bmp"), MASKS[4:6], "gt_new_h{}.bmp", 4)
    save_all(Path("data", MARKUP), FRAMES)
    Path("data/broken.mp4").write_text("no video")

    run = mdlan(*RUN)

    assert (run.code, "1 of 4 sequences failed" in run.err) == (1, True)
    assert column("status") == {MARKUP: "done", "broken": "failed", "day/hall": "done", "day/road": "done"}
    assert "broken.mp4" in column("error")["broken"]
    assert column("frames")["day/hall"] == 12
    scores = [report(name)["scores"] for name in ("day/hall", "day/road")]
    assert [score["frames"] for score in scores] == [2, 5]
    mean = fmean(score["f_measure"] for score in scores)
    assert report()["overall"]["f_measure"] == mean > 0.8
    assert f"{mean:.4f}" in next(line for line in run.out.splitlines() if line.startswith("Mean of day"))
    assert (
        not next(line for line in run.out.splitlines() if line.startswith("Overall"))
        .split()[4]
        .endswith(".0")
    )
    table = list(csv.DictReader(Path("results/table.csv").read_text(encoding="utf-8").splitlines()))
    assert [row["kind"] for row in table] == ["sequence"] * 4 + ["category"] * 2 + ["overall"]
    assert (table[0]["name"], float(table[5]["f_measure"])) == (f"'{MARKUP}", round(mean, 6))
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert ("<img src=x>" in page, 'href="day/road/report.html"' in page) == (False, True)


def test_each_category_weighs_the_same_and_failures_weigh_nothing():
    outcomes = [("a", {"scores": {"f_measure": value}}) for value in (0.25, 0.5, 0.75)]
    outcomes += [("b", {"scores": {"f_measure": 1.0}}), ("b", "It broke."), ("c", {})]
    table = table_entries([{"category": name} | outcome_entries(outcome) for name, outcome in outcomes])
    assert [row["f_measure"] for row in table["categories"]] == [0.5, 1.0, None]
    assert [table["overall"][key] for key in ("f_measure", "sequences", "failed", "scored")] == [
        0.75,
        6,
        1,
        4,
    ]


def test_a_second_run_redoes_only_what_changed(mdlan):
    def redone(*options):
        assert mdlan("batch", *options, "data", "--out", "data/results", "--json").code == 0
        rows = json.loads(Path("data/results/report.json").read_text())["sequences"]
        return "".join(row["name"] for row in rows if not row["reused"])

    cdnet("a", "b")
    assert redone("--save", "masks,sparse") == "ab"
    assert redone("--save=sparse,masks", "--jobs", "1", "--scale", "1") == ""
    Path("data/a/temporalROI.txt").write_text("1 3")
    assert redone("--save", "masks,sparse") == "a"


@pytest.mark.parametrize("change", ["nothing", "option", "frame", "region", "result", "report"])
def test_what_counts_as_a_change(change, mdlan, monkeypatch):
    def write_result(batch, job, threads):
        with ResultFolder(job.out, []) as folder:
            for name in ("mask.png", "report.json"):
                folder.write(name, b'{"frames": 12}')
        return write_receipt(job.out, job.fingerprint)

    monkeypatch.setattr(jobs, "run_job", write_result)
    cdnet("a")
    Path("roi.png").touch()
    mdlan(*RUN, "--roi", "roi.png")
    edited = {"frame": "data/a/input/in003.png", "region": "roi.png"}
    if change in edited:
        Path(edited[change]).write_text("{ }")
    if change == "result":
        Path("results/a/mask.png").unlink()
    if change == "report":
        with ResultFolder(Path("results/a"), []) as folder:
            folder.write("report.json", b'{"by": "hand"}')
    assert mdlan(*RUN, "--roi", "roi.png", *["--gray"] * (change == "option")).code == 0
    assert column("reused") == {"a": change == "nothing"}


def test_another_command_gets_its_own_options(mdlan):
    save_all(Path("data/room"), [np.uint8(255 * texture(64, 96) * gain) for gain in (0.25, 0.5, 1)])
    assert mdlan(*RUN, "--command", "hdr", "--ev", "-1,0,1", "--format", "exr", "--no-align").code == 0
    assert {exposure["source"] for exposure in report("room")["exposures"]} == {"ev"}
    assert Path("results/room/radiance.exr").exists()


def test_the_table_of_faces_has_their_psnr(mdlan):
    save_all(Path("data/sitter"), [np.uint8(texture(32, 32)[..., 0] * gain) for gain in range(120, 240, 10)])
    assert mdlan(*RUN, "--command", "faces", "--salt-pepper", "0.1").code == 0
    assert column("psnr_after") == {"sitter": report("sitter")["psnr"]["after"]}
    assert report()["overall"]["psnr_before"] == report("sitter")["psnr"]["before"] < 20


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--scale", "2"], "at most 1"),
        (["--ev", "1,2"], "No such option"),
        (["--command", "hdr", "--ev", "0,1", "--times", "1,2"], "not both"),
        (["--roi", "nowhere.png"], "nowhere.png"),
        (["--truth", "data"], "by itself"),
        (["--save-model", "model.npz"], "one file"),
        (["--method", "pssv"], "--rank"),
        (["more"], "one DATASET"),
        (["--scheduler", "tcp://127.0.0.1:1", "--jobs", "2"], "for this machine"),
        (["--scheduler", ""], "is empty"),
    ],
)
def test_bad_options_are_refused_once_before_any_work(options, cause, mdlan):
    cdnet("a", "b")
    run = mdlan(*RUN, *options)
    assert (run.code, run.err.count(cause), Path("results").exists()) == (2, 1, False)


@pytest.mark.parametrize(
    ("options", "threads"), [((), [1] * 3), (("--jobs", "2"), [2] * 3), (("--jobs", "1"), [4] * 3)]
)
def test_the_jobs_share_the_threads(options, threads, mdlan, monkeypatch):
    cdnet("a", "b", "c")
    given = []
    monkeypatch.setattr(jobs, "run_job", lambda batch, job, threads: given.append(threads) or {})
    mdlan(*RUN, "--threads", "4", *options)
    assert given == threads


@needs_signals
def test_a_job_killed_by_the_system_stops_no_other(mdlan, processes):
    cdnet("a", "b")
    processes.hold("a")
    run = processes.mdlan(*RUN, "--jobs", "1")
    job = processes.held("a")
    assert "Another mdlan" in mdlan(*RUN).err
    job.kill()
    assert finish(run)[0] == 1
    assert column("status") == {"a": "failed", "b": "done"}
    assert "memory" in column("error")["a"]


@needs_signals
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_stopping_the_batch_stops_its_jobs_and_keeps_what_is_finished(name, mdlan, processes):
    cdnet("a", "b", "c")
    processes.hold("b")
    run = processes.mdlan(*RUN, "--jobs", "1")
    job = processes.held("b")
    if name == "SIGINT":
        os.killpg(run.pid, signal.SIGINT)
        code, said = finish(run)
        assert (code, said.strip(), is_gone(job)) == (130, "Interrupted.", True)
    else:
        run.kill()
        until(lambda: is_gone(job))
    assert [path.name for path in Path("results").glob("[!.]*")] == ["a"]
    shutil.rmtree("data/c")
    assert mdlan(*RUN).code == 0
    assert column("reused") == {"a": True, "b": False}
    assert not [name for name in contents(Path("results")) if "staging" in name or "lock" in name]


@needs_signals
def test_a_cluster_outlives_ctrl_c_and_the_loss_of_a_worker(mdlan, processes):
    distributed = pytest.importorskip("distributed")
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")

    def dask(*arguments):
        return processes.python("-m", "dask", *arguments, *loopback, errors=subprocess.DEVNULL)

    card = Path("scheduler.json")
    dask("scheduler", "--port", "0", "--scheduler-file", card)
    options = ("--scheduler-file", card, "--nthreads", "1", "--no-nanny", "--local-directory", "spill")
    workers = {worker.pid: worker for worker in (dask("worker", *options) for _ in range(2))}
    address = json.loads(
        until(lambda: card.exists() and card.read_text().endswith("}") and card.read_text())
    )["address"]
    with distributed.Client(address, timeout=120) as client:
        client.wait_for_workers(2, timeout=120)
    cdnet("a", "b", "c")

    processes.hold("a")
    run = processes.mdlan(*RUN, "--scheduler", address)
    job = processes.held("a")
    run.send_signal(signal.SIGINT)
    code, said = finish(run)
    assert (code, said.strip(), is_gone(job), Path("results/a").exists()) == (
        130,
        "Interrupted.",
        True,
        False,
    )

    run = processes.mdlan(*RUN, "--scheduler", address)
    orphan = processes.held("a")
    workers.pop(orphan.ppid()).kill()
    assert processes.held("a").ppid() in workers
    processes.release("a")
    assert finish(run) == (0, "")
    assert is_gone(orphan)
    assert (
        mdlan("background", "data/a/input", "--truth", "data/a/groundtruth", "--out", "results/x").code == 0
    )
    assert column("f_measure") == dict.fromkeys("abc", report("x")["scores"]["f_measure"])


def test_a_scheduler_that_does_not_answer(mdlan, monkeypatch):
    pytest.importorskip("distributed")
    cdnet("a")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        run = mdlan(*RUN, "--scheduler", f"127.0.0.1:{silent.getsockname()[1]}")
    assert (run.code, "Cannot reach a Dask scheduler" in run.err) == (2, True)


def test_a_cluster_without_its_extra(mdlan, monkeypatch):
    cdnet("a")
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = mdlan(*RUN, "--scheduler", "tcp://127.0.0.1:1")
    assert (run.code, '"cluster" extra' in run.err) == (2, True)
