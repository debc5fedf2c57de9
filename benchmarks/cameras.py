"""The whole command's time and peak memory on a rendered 640x480 scene, from a fixed and a panning camera."""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import in_fresh_process, mdlan, print_header, print_row

WIDTH = 640
RUNS = 5
SWEEPS = {"fixed": 0.0, "panning": 1.0}


def render(folder, count, sweep):
    # Imported here, in a process of its own, since a child's peak memory starts from its parent's.
    sys.path.append(str(Path(__file__).parent.parent / "sample_data"))
    import numpy as np
    from make import pan_frames, save_frame

    for index, (frame, truth) in enumerate(pan_frames(WIDTH, count, np.random.default_rng(0), sweep)):
        save_frame(folder, index, frame, truth)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=150, help="the length of each clip")
    count, runs = parser.parse_args().frames, {camera: [] for camera in SWEEPS}
    print_header("camera", "found to be", "frames", "F-measure", "seconds", "times the fixed", "peak MB")
    with tempfile.TemporaryDirectory() as name:
        for camera, sweep in SWEEPS.items():
            in_fresh_process(render, Path(name, camera), count, sweep)
        # In turn, so that a busy moment of the machine slows both.
        for camera in [*SWEEPS] * RUNS:
            clip = Path(name, camera)
            runs[camera].append(mdlan("background", clip / "input", "-o", clip / "out", "--save", "masks"))
        middle = {camera: sorted(own, key=lambda run: run[0])[RUNS // 2] for camera, own in runs.items()}
        for camera, (seconds, peak, report) in middle.items():
            clip, ratio = Path(name, camera), seconds / middle["fixed"][0]
            scores = mdlan("score", clip / "out/masks", clip / "groundtruth")[2]["scores"]
            figures = f"{scores['f_measure']:.3f}", f"{seconds:.1f}", f"{ratio:.1f}", f"{peak:.0f}"
            print_row(camera, report["camera"], count, *figures)


if __name__ == "__main__":
    main()
