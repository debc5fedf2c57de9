"""F-measure and time on a folder of labelled sequences: mdlan beside OpenCV, or the paper's Table II.

Each time covers reading the frames, finding the masks and writing them. OpenCV's subtractors learn as they
go, so they see each clip once before they are scored; that first pass is not timed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
from measure import print_header, print_row

from mdlan_cli import decompose
from mdlan_cli.cli.options import METHODS, NEED_RANK
from mdlan_cli.io.datasets.clips import open_clip
from mdlan_cli.io.datasets.tree import find_sequences
from mdlan_cli.io.datasets.truth import find_truth, read_mask
from mdlan_cli.io.pictures.frames import Skips

SUBTRACTORS = {"MOG2": cv2.createBackgroundSubtractorMOG2, "KNN": cv2.createBackgroundSubtractorKNN}
OTHER_ROWS = ("the support of E", "the full pipeline")


def opened(sequence):
    return open_clip(sequence.frames, slice(None), 1, False, Skips(), lambda: None)


def by_mdlan(method, sequence, out, *extra):
    name, *rank = method.split(":")
    options = ["--method", name, *(["--rank", *rank] if rank else []), "--save", "masks", "--quiet", *extra]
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


def measured(method, sequence, stems, truth, *extra):
    """(F-measure, seconds, rank)."""
    with tempfile.TemporaryDirectory() as name:
        out, is_ours = Path(name), method not in SUBTRACTORS
        seconds = by_mdlan(method, sequence, out, *extra) if is_ours else by_opencv(method, sequence, out)
        scores = truth.score(lambda index: read_mask(out / "masks" / f"{stems[index]}.png"))
        rank = json.loads((out / "report.json").read_text())["rank"] if is_ours else 0
        return scores.pooled.f_measure or 0.0, seconds, rank


def support_of_e(sequence, truth, scale):
    """Like `measured`, for where the default solver's E is not zero. The time is the solver's alone."""
    clip = open_clip(sequence.frames, slice(None), scale, True, Skips(), lambda: None)
    frames, start = np.stack(list(clip.read(range(clip.count)))), time.perf_counter()
    result = decompose(frames.reshape(len(frames), -1).T, frame_shape=frames.shape[1:])
    seconds, masks = time.perf_counter() - start, (result.sparse.T != 0).reshape(frames.shape)
    return truth.score(masks.__getitem__).pooled.f_measure or 0.0, seconds, result.rank


def labelled(dataset):
    sequences = [sequence for sequence in find_sequences(dataset) if sequence.truth]
    if not sequences:
        sys.exit(f"No sequence in {dataset} has ground truth.")
    for sequence in sequences:
        clip = opened(sequence)
        yield sequence, clip, find_truth(sequence.truth, clip.stems, clip.size, None)


def cells(figures):
    return (f"{score:.3f} ({seconds:.1f} s)" for score, seconds, _ in figures)


def print_by_sequence(dataset, methods):
    print_header("sequence", "frames", *methods)
    rows = []
    for sequence, clip, truth in labelled(dataset):
        rows.append([measured(method, sequence, clip.stems, truth) for method in methods])
        print_row(sequence.name, f"{clip.count} of {clip.size[1]}x{clip.size[0]}", *cells(rows[-1]))
    print_row("mean", "", *cells(np.mean(rows, axis=0)))


def print_table_two(dataset, scale):
    """In grey. A method that needs a rank gets the one that mdlan chose, which comes first."""
    columns, options = {}, ["--gray", "--scale", str(scale)]
    for sequence, clip, truth in labelled(dataset):
        columns[sequence.name] = column = []
        for method in METHODS:
            told = f"{method}:{max(column[0][2], 1)}" if method in NEED_RANK else method
            column.append(measured(told, sequence, clip.stems, truth, "--plain", *options))
        column.append(support_of_e(sequence, truth, scale))
        column.append(measured("mdlan", sequence, clip.stems, truth, *options))
    print_header("method", *columns, "mean")
    for method, *row in zip(
        [*METHODS, "the support of E", "the full pipeline"], *columns.values(), strict=True
    ):
        print_row(method, *cells([*row, np.mean(row, axis=0)]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path, help="a folder of sequences, as for mdlan batch")
    parser.add_argument("--methods", default="mdlan,mdlan-admm,MOG2,KNN", help="with a rank, as in pssv:1")
    parser.add_argument("--plain", action="store_true", help="Table II: every method, with its own masks")
    parser.add_argument("--scale", type=float, default=1, help="with --plain: shrink the frames first")
    arguments = parser.parse_args()
    if arguments.plain:
        print_table_two(arguments.dataset, arguments.scale)
    else:
        print_by_sequence(arguments.dataset, arguments.methods.split(","))


if __name__ == "__main__":
    main()
