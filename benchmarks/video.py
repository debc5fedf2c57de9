"""The paper's Table II: F-measure and time on a folder of labelled sequences, beside OpenCV.

Each time covers reading the frames, finding the masks and writing them. OpenCV's subtractors learn as they
go, so they see each clip once before they are scored; that first pass is not timed.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
from measure import print_header, print_row

from mdlan_cli.io.datasets.clips import open_clip
from mdlan_cli.io.datasets.tree import find_sequences
from mdlan_cli.io.datasets.truth import find_truth, read_mask
from mdlan_cli.io.pictures.frames import Skips

SUBTRACTORS = {"MOG2": cv2.createBackgroundSubtractorMOG2, "KNN": cv2.createBackgroundSubtractorKNN}


def opened(sequence):
    return open_clip(sequence.frames, slice(None), 1, False, Skips(), lambda: None)


def by_mdlan(method, sequence, out):
    name, *rank = method.split(":")
    options = ["--method", name, *(["--rank", *rank] if rank else []), "--save", "masks", "--quiet"]
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "mdlan_cli", "background", *sequence.frames, "--out", out, *options],
        check=True,
    )
    return time.perf_counter() - start


def by_opencv(method, sequence, out):
    """With a median filter, and with what it marks as shadow counted as background."""
    subtractor, clip = SUBTRACTORS[method](), opened(sequence)
    for frame in clip.read(range(clip.count)):
        subtractor.apply(frame)
    (out / "masks").mkdir()
    start = time.perf_counter()
    clip = opened(sequence)
    for stem, frame in zip(clip.stems, clip.read(range(clip.count)), strict=True):
        mask = cv2.medianBlur(cv2.compare(subtractor.apply(frame), 127, cv2.CMP_GT), 5)
        cv2.imwrite(str(out / "masks" / f"{stem}.png"), mask)
    return time.perf_counter() - start


def measured(method, sequence, stems, truth):
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        seconds = (by_opencv if method in SUBTRACTORS else by_mdlan)(method, sequence, out)
        scores = truth.score(lambda index: read_mask(out / "masks" / f"{stems[index]}.png"))
        return scores.pooled.f_measure or 0.0, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path, help="a folder of sequences, as for mdlan batch")
    parser.add_argument("--methods", default="mdlan,mdlan-admm,MOG2,KNN", help="with a rank, as in pssv:1")
    arguments = parser.parse_args()
    methods, labels, figures = arguments.methods.split(","), [], []
    for sequence in find_sequences(arguments.dataset):
        if sequence.truth:
            clip = opened(sequence)
            truth = find_truth(sequence.truth, clip.stems, clip.size, None)
            labels.append([sequence.name, f"{clip.count} of {clip.size[1]}x{clip.size[0]}"])
            figures.append([measured(method, sequence, clip.stems, truth) for method in methods])
    if not figures:
        sys.exit(f"No sequence in {arguments.dataset} has ground truth.")
    rows = zip([*labels, ["mean", ""]], [*figures, np.mean(figures, axis=0)], strict=True)
    print_header("sequence", "frames", *methods)
    for label, row in rows:
        print_row(*label, *(f"{score:.3f} ({seconds:.1f} s)" for score, seconds in row))


if __name__ == "__main__":
    main()
