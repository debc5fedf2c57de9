"""Finding the events in 1080p footage that is mostly empty, beside the time that decoding alone takes."""

import argparse
import csv
import statistics
import tempfile
import time
from pathlib import Path

import av
import cv2
import numpy as np
from measure import mdlan, print_header, print_row

CLIP = Path(__file__).parent.parent / "sample_data" / "clip"
WIDTH, HEIGHT, RATE = 1920, 1080, 25
EMPTY_FRAMES, EMPTY_RUNS_A_VISIT = 250, 6
NOISE = 2


def encode(path, pictures, rng):
    with av.open(str(path), "w") as file:
        options = {"preset": "veryfast", "crf": "23", "g": "50", "bf": "0"}
        stream = file.add_stream("libx264", rate=RATE, width=WIDTH, height=HEIGHT, options=options)
        for picture in pictures:
            grain = NOISE * rng.standard_normal((HEIGHT // 2, WIDTH // 2, 3), np.float32)
            large = cv2.resize(picture, (WIDTH, HEIGHT), interpolation=cv2.INTER_CUBIC)
            noisy = cv2.add(large, cv2.resize(grain, (WIDTH, HEIGHT)), dtype=cv2.CV_8U)
            file.mux(stream.encode(av.VideoFrame.from_ndarray(noisy, "bgr24")))
        file.mux(stream.encode())
    return path


def rendered(folder, visits):
    """The sample clip's empty table, which its ladybirds visit about once a minute."""
    rng = np.random.default_rng(0)
    frames = [cv2.imread(str(path)) for path in sorted((CLIP / "input").iterdir())]
    masks = [cv2.imread(str(path)) > 200 for path in sorted((CLIP / "groundtruth").iterdir())]
    table = np.median(frames, axis=0).astype(np.uint8)
    empty = [encode(folder / "empty.mp4", [table] * EMPTY_FRAMES, rng)] * (EMPTY_RUNS_A_VISIT // 2)
    visit = encode(folder / "visit.mp4", map(np.where, masks, frames, [table] * len(frames)), rng)
    with av.open(str(path := folder / "quiet.mp4"), "w") as file, av.open(str(visit)) as first:
        stream, count = file.add_stream_from_template(first.streams.video[0]), 0
        for name in [*empty, visit, *empty] * visits:
            with av.open(str(name)) as part:
                for packet in filter(lambda packet: packet.size, part.demux(video=0)):
                    packet.pts = packet.dts = round(count / RATE / packet.time_base)
                    packet.stream, count = stream, count + 1
                    file.mux(packet)
    return path


def decoding_seconds(video):
    start = time.perf_counter()
    with av.open(str(video)) as file:
        file.streams.video[0].thread_type = "AUTO"
        for _ in file.decode(video=0):
            pass
    return time.perf_counter() - start


def measured(video, out):
    """(frames, events, seconds, those of decoding alone, their ratio, peak MB)."""
    seconds, peak, report = mdlan("background", video, "--out", out, "--save", "")
    events = len(list(csv.DictReader((out / "events.csv").read_text().splitlines())))
    return report["frames"], events, seconds, (decoding := decoding_seconds(video)), seconds / decoding, peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("videos", nargs="*", type=Path, help="in place of the rendered footage")
    parser.add_argument("--visits", type=int, default=4, help="the rendered footage's length, in minutes")
    parser.add_argument("--runs", type=int, default=3, help="each figure is the median of so many")
    given = parser.parse_args()
    print_header("video", "frames", "events", "seconds", "decoding alone", "times that", "peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for video in given.videos or [rendered(Path(folder), given.visits)]:
            runs = [measured(video, Path(folder) / "out") for _ in range(given.runs)]
            frames, events, *times, peak = map(statistics.median, zip(*runs, strict=True))
            print_row(video.name, int(frames), int(events), *(f"{one:.1f}" for one in times), f"{peak:.0f}")


if __name__ == "__main__":
    main()
