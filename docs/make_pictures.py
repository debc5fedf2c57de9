"""Draw the README's pictures from the sample data: `make docs`."""

from pathlib import Path

import cv2
import numpy as np

from mdlan_cli import merge_bracket, separate_background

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


def hdr_picture():
    """The middle exposure, OpenCV's exposure fusion of the bracket, and our merge."""
    frames = read_all(SAMPLES / "bracket")
    merged = merge_bracket(frames).tonemapped()
    middle = frames[len(frames) // 2]
    shifted = list(frames)
    cv2.createAlignMTB(cut=False).process(frames, shifted)
    fused = np.clip(255 * cv2.createMergeMertens().process(shifted), 0, 255).astype(np.uint8)
    save_row(
        "hdr.jpg",
        [
            cv2.resize(picture, (450, 300), interpolation=cv2.INTER_AREA)
            for picture in (middle, fused, merged)
        ],
    )


if __name__ == "__main__":
    background_picture()
    hdr_picture()
