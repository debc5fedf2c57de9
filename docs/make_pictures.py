"""Draw the README's pictures from the sample data: `make docs`."""

from pathlib import Path

import cv2
import numpy as np

from mdlan_cli import separate_background

DOCS = Path(__file__).parent
SAMPLES = DOCS.parent / "sample_data"


def read_all(folder):
    return [cv2.imread(str(path), cv2.IMREAD_COLOR_RGB) for path in sorted(folder.glob("*.jpg"))]


def save_row(name, pictures):
    gap = np.full((len(pictures[0]), 6, 3), 255, np.uint8)
    row = np.hstack([part for picture in pictures for part in (gap, picture)][1:])
    cv2.imwrite(str(DOCS / name), row[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 90])


def background_picture(index=31):
    frames = read_all(SAMPLES / "clip/input")
    result = separate_background(frames)
    mask = np.dstack([result.masks[index] * np.uint8(255)] * 3)
    save_row("background.jpg", [frames[index], result.low_rank_frame(index), mask])


if __name__ == "__main__":
    background_picture()
