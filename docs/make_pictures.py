"""Draw the README's pictures from the sample data: `make docs`."""

from pathlib import Path

import cv2
import numpy as np

from mdlan_cli import merge_bracket, restore_faces, separate_background, track_objects
from mdlan_cli.report.objects import Trails, with_boxes
from mdlan_cli.tasks.faces.paper import with_salt_and_pepper
from mdlan_cli.tasks.tracking import Region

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


def tracks_picture(index=31):
    frames = read_all(SAMPLES / "clip/input")
    result, size = separate_background(frames), frames[0].shape[:2]
    objects, trails = track_objects(result.masks).objects, Trails(size)
    by_frame = [objects[objects["frame"] == frame] for frame in range(len(frames))]
    for rows in by_frame:
        trails.add({row["track"]: (row["body_x"], row["body_y"]) for row in rows})
    boxes = {row["track"]: Region(*row[list(Region._fields)].tolist()) for row in by_frame[index]}
    frame, paths = (
        cv2.resize(picture, None, fx=360 / len(picture), fy=360 / len(picture), interpolation=how)
        for picture, how in (
            (frames[index], cv2.INTER_CUBIC),
            (trails.over(result.background), cv2.INTER_AREA),
        )
    )
    save_row("tracks.jpg", [with_boxes(frame, boxes, size), paths])


def pan_picture(index=18):
    frames = read_all(SAMPLES / "pan/input")
    result = separate_background(frames)
    mask = np.dstack([result.masks[index] * np.uint8(255)] * 3)
    rows, columns = result.panorama.shape[:2]
    size = (round(columns * len(mask) / rows), len(mask))
    save_row(
        "pan.jpg", [frames[index], mask, cv2.resize(result.panorama, size, interpolation=cv2.INTER_AREA)]
    )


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


def faces_picture(shown=(12, 10, 11, 13, 4)):
    """Sample faces, the last two with salt and pepper, above what is restored."""
    frames = read_all(SAMPLES / "faces/input")
    speckled = with_salt_and_pepper([frames[index] for index in shown[-2:]], 0.2, 255, seed=0)
    for index, frame in zip(shown[-2:], speckled, strict=True):
        frames[index] = frame
    result = restore_faces(frames)
    columns = [np.vstack([frames[index], result.restored_frame(index)]) for index in shown]
    save_row(
        "faces.jpg",
        [cv2.resize(column, None, fx=1.5, fy=1.5, interpolation=cv2.INTER_CUBIC) for column in columns],
    )


if __name__ == "__main__":
    background_picture()
    tracks_picture()
    pan_picture()
    hdr_picture()
    faces_picture()
