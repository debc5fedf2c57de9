"""Time the merge beside OpenCV's, to radiance and to a photograph, and measure the command's memory."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
from measure import in_fresh_process, megabytes, print_header, print_row, timed

from mdlan_cli import merge_bracket
from mdlan_cli.io.datasets.brackets import read_bracket
from mdlan_cli.io.pictures.frames import Skips

sys.path.append(str(Path(__file__).parent.parent / "sample_data"))
from make import bracket_frames


def write_bracket(folder, count, megapixels):
    """The sample bracket's scene, larger: hand-held, with a ladybird that walks through."""
    folder.mkdir()
    stops, width = np.linspace(-3, 3, count), round((megapixels * 1.5e6) ** 0.5)
    for index, frame in enumerate(bracket_frames(width, stops, np.random.default_rng(0))):
        cv2.imwrite(str(folder / f"ldr{index}.jpg"), frame)
    return folder


def with_opencv(frames, times):
    frames = list(frames)
    cv2.createAlignMTB().process(frames, frames)
    return cv2.createMergeDebevec().process(
        frames, times, cv2.createCalibrateDebevec().process(frames, times)
    )


def with_mdlan(frames, times):
    return merge_bracket(frames, times=times.tolist()).radiance


def fused_by_opencv(frames, times):
    frames = list(frames)
    cv2.createAlignMTB().process(frames, frames)
    return cv2.multiply(cv2.createMergeMertens(1, 1, 1).process(frames), (255,) * 4, dtype=cv2.CV_8U)


def photograph_by_mdlan(frames, times):
    return merge_bracket(frames, times=times.tolist()).tonemapped()


def trial(merge, folder):
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    frames = read_bracket([folder], slice(None), 1, False, Skips()).frames
    times = np.exp2(merge_bracket([cv2.resize(frame, (600, 400)) for frame in frames]).stops).astype(
        np.float32
    )
    return len(frames), frames[0][..., 0].size / 1e6, *timed(lambda: merge(frames, times))[:2]


def whole_command(folder, out):
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, "-m", "mdlan_cli", "hdr", folder, "--out", out, "--quiet"])
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit("mdlan hdr failed")
    return time.perf_counter() - start, megabytes(usage)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bracket", type=Path, help="a folder to compare on instead of the rendered bracket")
    given = parser.parse_args().bracket
    print_header("merge", "frames", "megapixels", "seconds", "seconds a megapixel", "peak MB")

    def show(name, count, megapixels, seconds, peak):
        print_row(
            name, count, f"{megapixels:.0f}", f"{seconds:.2f}", f"{seconds / megapixels:.2f}", f"{peak:.0f}"
        )
        return seconds

    with tempfile.TemporaryDirectory() as scratch:
        folder = given or in_fresh_process(write_bracket, Path(scratch, "four"), 4, 6)
        theirs = show("OpenCV", *in_fresh_process(trial, with_opencv, folder))
        ours = show("mdlan", *in_fresh_process(trial, with_mdlan, folder))
        show("OpenCV's fusion, to a photograph", *in_fresh_process(trial, fused_by_opencv, folder))
        show("mdlan, to a photograph", *in_fresh_process(trial, photograph_by_mdlan, folder))
        for megapixels in (6, 12, 24):
            folder = in_fresh_process(write_bracket, Path(scratch, str(megapixels)), 5, megapixels)
            show("mdlan", *in_fresh_process(trial, with_mdlan, folder))
        show("mdlan hdr, files to files", 5, 24, *whole_command(folder, Path(scratch, "out")))
    print(f"\nmdlan takes {ours / theirs:.2f} times as long as OpenCV.")


if __name__ == "__main__":
    main()
