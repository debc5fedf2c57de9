"""Whatever stops a real run, no input or earlier result is lost."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from processes import Processes, finish, without_privilege
from scenes import contents, rendered_clip, save_all

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and permissions")

SAMPLES = Path(__file__).parents[2] / "sample_data"
RUN = ("background", "frames", "--out", "out")
OTHER_RUN = (*RUN, "--frames", "0:5", "--gray")


@pytest.fixture
def processes(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("gate")) as processes:
        yield processes


@pytest.fixture
def earlier(mdlan):
    save_all(Path("frames"), rendered_clip(8)[0])
    assert mdlan(*RUN).code == 0
    return contents(Path("out"))


def needs(*prefix):
    if prefix and (not shutil.which(prefix[0]) or subprocess.run([*prefix, "true"]).returncode):
        pytest.skip(f"{prefix[0]} is not allowed here")
    return prefix


@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_an_interrupted_run_leaves_no_trace(name, code, earlier, processes):
    processes.hold("out")
    run = processes.mdlan(*OTHER_RUN)
    processes.held("out").send_signal(signal.Signals[name])
    ended, said = finish(run)
    assert (ended, "Traceback" in said) == (code, False)
    assert contents(Path("out")) == earlier


def test_a_killed_run_leaves_the_earlier_result_and_blocks_no_other(earlier, processes, mdlan):
    processes.hold("out")
    run = processes.mdlan(*OTHER_RUN)
    processes.held("out").kill()
    finish(run)
    assert earlier.items() < contents(Path("out")).items()
    assert mdlan(*RUN).code == 0
    assert contents(Path("out")).keys() == earlier.keys()


def test_a_second_run_into_one_folder_is_refused(earlier, processes, mdlan):
    processes.hold("out")
    first = processes.mdlan(*OTHER_RUN)
    processes.held("out")
    second = mdlan(*RUN)
    assert (second.code, "Another mdlan is writing to out" in second.err) == (2, True)
    processes.release("out")
    assert finish(first)[0] == 0
    assert len(list(Path("out/masks").iterdir())) == 5


def test_a_full_disk(earlier, processes):
    """A real one: a small file system that only this run sees, with room for little but one result."""
    size = sum(len(data) + 4096 for data in earlier.values()) + 20_000
    script = (
        f"mv out kept && mkdir out && mount -t tmpfs -o size={size} none out && cp -r kept/. out && "
        '{ "$@"; code=$?; cp -r out after; exit $code; }'
    )
    Path("trial").mkdir()
    needs("unshare", "-rm", "sh", "-c", "mount -t tmpfs none trial")
    code, said = finish(processes.mdlan(*RUN, prefix=["unshare", "-rm", "sh", "-c", script, "sh"]))
    assert (code, "Cannot write to out: No space left on device" in said) == (1, True)
    assert contents(Path("after")) == earlier


@pytest.mark.parametrize(
    "command",
    [
        RUN,
        (*RUN, "--save", "video"),
        ("decompose", "Y.npy", "--out", "out"),
        ("hdr", SAMPLES / "bracket", "--scale", "0.2", "--format", "exr", "--out", "out"),
        ("synth", "--save", "arrays", "--out", "out"),
    ],
    ids=["pictures", "video", "decompose", "hdr", "synth"],
)
def test_a_limit_on_file_size(command, earlier, processes):
    np.save("Y.npy", np.outer(np.arange(90.0), np.arange(40)))
    # Under the limit, Python would leave its own cached bytecode cut short.
    script = 'ulimit -f 8; export PYTHONDONTWRITEBYTECODE=1; exec "$@"'
    code, said = finish(processes.mdlan(*command, prefix=["sh", "-c", script, "sh"]))
    assert (code, said.splitlines()[-1].startswith("Error: Cannot write to out: ")) == (1, True), said
    assert "--save" not in said or command[0] in ("background", "hdr")
    assert contents(Path("out")) == earlier


@pytest.mark.parametrize(("closed", "mode"), [("out", 0o555), ("out/masks", 0o555), ("out", 0)])
def test_an_unwritable_folder(closed, mode, earlier, processes):
    prefix = needs(*without_privilege())
    Path(closed).chmod(mode)
    code, said = finish(processes.mdlan(*OTHER_RUN, prefix=prefix))
    Path(closed).chmod(0o755)
    assert (code, f"Cannot write to {closed}: Permission denied" in said) == (2, True)
    assert contents(Path("out")) == earlier


def test_out_may_be_the_folder_of_the_frames(earlier, processes, mdlan):
    frames = contents(Path("frames"))
    assert finish(processes.mdlan("background", "frames", "--out", "frames"))[0] == 0
    assert mdlan("background", "frames/*.png", "--out", "frames").code == 0
    assert frames.items() < contents(Path("frames")).items()
    assert len(list(Path("frames/masks").iterdir())) == len(frames)


@pytest.mark.parametrize(
    ("source", "out", "cause"),
    [
        ("out/low_rank", "out", "would replace"),
        ("mine/masks", "mine", "in the way"),
        ("frames", "frames/in000.png", "is a file"),
        ("frames", "frames/in000.png/out", "Not a directory"),
    ],
)
def test_out_may_not_take_the_place_of_an_input(source, out, cause, earlier, mdlan, tmp_path):
    shutil.copytree("frames", "mine/masks")
    before = contents(tmp_path)
    run = mdlan("background", source, "--out", out)
    assert (run.code, cause in run.err) == (2, True)
    assert contents(tmp_path) == before
