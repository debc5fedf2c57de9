"""The whole command's time and peak memory on a rendered 640x480 scene, from a fixed and a panning camera."""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import in_fresh_process, mdlan, print_header, print_row

WIDTH = 640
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
    count, times = parser.parse_args().frames, []
    print_header("camera", "found to be", "frames", "F-measure", "seconds", "times the fixed", "peak MB")
    for camera, sweep in SWEEPS.items():
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            in_fresh_process(render, folder, count, sweep)
            seconds, peak, report = mdlan(
                "background", folder / "input", "-o", folder / "out", "--save", "masks"
            )
            scores = mdlan("score", folder / "out/masks", folder / "groundtruth")[2]["scores"]
        times.append(seconds)
        figures = f"{scores['f_measure']:.3f}", f"{seconds:.1f}", f"{seconds / times[0]:.1f}", f"{peak:.0f}"
        print_row(camera, report["camera"], count, *figures)


if __name__ == "__main__":
    main()
