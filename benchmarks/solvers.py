"""Time mdlan beside pyrpca and rpca on one matrix: a rendered clip, or the frames in a folder."""

import argparse
from contextlib import redirect_stdout
from pathlib import Path

import cv2
import numpy as np
from measure import in_fresh_process, print_header, print_row, timed

from mdlan_cli import decompose
from mdlan_cli.io.datasets.clips import open_clip
from mdlan_cli.io.datasets.listing import expand
from mdlan_cli.io.pictures.frames import Skips

FRAMES, ROWS, COLUMNS = 100, 256, 320
TRUE_RANK = 2
BACKDROP = Path(__file__).parent.parent / "sample_data/clip/input/in000.jpg"


def rendered_clip(pixel_factor):
    """8-bit grey frames with two lights, eight walkers and noise; and the true background's factors."""
    rng = np.random.default_rng(0)
    rows, columns = (round(side * pixel_factor**0.5) for side in (ROWS, COLUMNS))
    scene = cv2.resize(cv2.imread(str(BACKDROP), cv2.IMREAD_GRAYSCALE), (columns, rows)).astype(np.float32)
    left = np.stack([0.6 * scene + 20, 0.25 * scene * np.linspace(0, 1, columns)], axis=-1).reshape(
        -1, TRUE_RANK
    )
    time = np.linspace(0, 1, FRAMES)
    right = np.stack([np.ones(FRAMES), 0.5 + 0.5 * np.cos(5 * time)], axis=1)
    starts, ends, greys = rng.random((8, 2)), rng.random((8, 2)), rng.uniform(0, 255, 8)
    starts[:, 0] = np.arange(8) % 2 + rng.uniform(-0.3, 0.3, 8)
    ends[:, 0] = 1 - starts[:, 0]
    matrix = np.empty((rows * columns, FRAMES), np.float32)
    for index in range(FRAMES):
        frame = (left @ right[index]).reshape(rows, columns)
        for (x, y), grey in zip(starts + time[index] * (ends - starts), greys, strict=True):
            cv2.ellipse(
                frame, (int(x * columns), int(y * rows)), (columns // 40, rows // 12), 0, 0, 360, grey, -1
            )
        matrix[:, index] = np.clip(np.rint(frame + rng.normal(0, 2, frame.shape)), 0, 255).ravel()
    return matrix, (left, right)


def recorded_clip(folder, pixel_factor):
    clip = open_clip(expand([folder]), slice(None), 1, True, Skips(), lambda: None)
    frames = np.stack(list(clip.read(range(clip.count))))
    frames = [cv2.resize(frame, None, fx=pixel_factor**0.5, fy=pixel_factor**0.5) for frame in frames]
    return np.stack([frame.ravel() for frame in frames], axis=1).astype(np.float32), None


def thin_svd(matrix):
    np.linalg.svd(matrix, full_matrices=False)


def inexact_alm(matrix):
    from pyrpca import rpca_pcp_ialm

    return rpca_pcp_ialm(matrix, 1 / np.sqrt(max(matrix.shape)), verbose=False)[0]


def accelerated_projections(matrix):
    """It is more accurate with one pixel a row than with one frame a row."""
    from rpca import RobustPCA

    with redirect_stdout(None):
        model = RobustPCA(n_components=TRUE_RANK, verbose=False).fit(matrix)
    return model.low_rank_ + model.mean_


CONTENDERS = {
    "thin SVD, float64": (thin_svd, np.float64),
    "pyrpca": (inexact_alm, np.float64),
    f"rpca, told rank {TRUE_RANK}": (accelerated_projections, np.float64),
    "mdlan-admm": (lambda matrix: decompose(matrix, method="mdlan-admm").low_rank, np.float32),
    "mdlan": (lambda matrix: decompose(matrix).low_rank, np.float32),
}


def trial(name, folder, pixel_factor):
    """(seconds, peak MB, rank of the low-rank part, its relative error)"""
    matrix, truth = recorded_clip(folder, pixel_factor) if folder else rendered_clip(pixel_factor)
    solve, dtype = CONTENDERS[name]
    matrix = matrix.astype(dtype, copy=False)
    seconds, peak, low_rank = timed(lambda: solve(matrix))
    if low_rank is None:
        return seconds, peak, "", ""
    rank = np.linalg.matrix_rank(low_rank[::pixel_factor].astype(np.float64), rtol=1e-6)
    if truth is None:
        return seconds, peak, rank, "unknown"
    background = truth[0] @ truth[1].T
    return seconds, peak, rank, f"{np.linalg.norm(low_rank - background) / np.linalg.norm(background):.4f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=Path, help="a folder or video to use instead of the rendered clip")
    folder = parser.parse_args().frames
    print_header("solver", "pixels", "seconds", "in SVDs", "speed over pyrpca", "rank", "error", "peak MB")
    results = {name: in_fresh_process(trial, name, folder, 1) for name in CONTENDERS}
    svd, pyrpca = (results[name][0] for name in ("thin SVD, float64", "pyrpca"))
    for name, (seconds, peak, rank, error) in results.items():
        print_row(
            name,
            "1x",
            f"{seconds:.2f}",
            f"{seconds / svd:.2f}",
            f"{pyrpca / seconds:.1f}",
            rank,
            error,
            f"{peak:.0f}",
        )
    for name in ("mdlan-admm", "mdlan"):
        seconds, peak, rank, error = in_fresh_process(trial, name, folder, 10)
        print_row(name, "10x", f"{seconds:.2f}", "", "", rank, error, f"{peak:.0f}")


if __name__ == "__main__":
    main()
