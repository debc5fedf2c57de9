"""The whole command's time and peak memory on any videos, beside OpenCV's MOG2."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import cv2
from measure import in_fresh_process, mdlan, print_header, print_row


def mog2_seconds(video, folder):
    """From the file to one median-filtered PNG mask a frame."""
    start, subtractor = time.perf_counter(), cv2.createBackgroundSubtractorMOG2()
    capture = cv2.VideoCapture(str(video))
    while (frame := capture.read()[1]) is not None:
        cv2.imwrite(str(folder / "mog2.png"), cv2.medianBlur(subtractor.apply(frame), 5))
    return time.perf_counter() - start


def measured(video, save):
    """(frames, seconds, share of MOG2's time, peak MB, MB written)."""
    with tempfile.TemporaryDirectory() as name:
        out = Path(name) / "out"
        seconds, peak, report = mdlan("background", video, "--out", out, "--save", save)
        written = sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / 1e6
        return (
            report["frames"],
            seconds,
            seconds / in_fresh_process(mog2_seconds, video, Path(name)),
            peak,
            written,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("videos", nargs="+", type=Path)
    parser.add_argument("--save", default="masks", help="as for mdlan background")
    parser.add_argument("--runs", type=int, default=3, help="each figure is the median of so many")
    given = parser.parse_args()
    print_header("video", "frames", "seconds", "frames a second", "times MOG2", "peak MB", "MB written")
    for video in given.videos:
        runs = [measured(video, given.save) for _ in range(given.runs)]
        frames, seconds, share, peak, written = map(statistics.median, zip(*runs, strict=True))
        figures = f"{seconds:.1f}", f"{frames / seconds:.0f}", f"{share:.2f}", f"{peak:.0f}", f"{written:.0f}"
        print_row(video.name, int(frames), *figures)


if __name__ == "__main__":
    main()
