"""Render the sample data again: `make sample-data`."""

from pathlib import Path

import cv2
import numpy as np
from bust import Bust
from drawing import BLUE, RED, YELLOW, photograph, table, with_ladybird
from PIL import Image
from PIL.ExifTags import IFD, Base

HERE = Path(__file__).parent
SEED = 0
CLIP_FRAMES = 60
PAN_FRAMES, PAN_WIDTH = 36, 256
BRACKET_WIDTH = 600
BRACKET_STOPS = (-3, -2, 0, 2, 3)
FACE_COUNT, FACE_SIZE = 16, (104, 128)
# Each room's mean temperature, and how much it follows the weather and the heating.
ROOMS = {
    "garden": (8, 1.0, 0.0),
    "porch": (10, 0.8, 0.1),
    "attic": (13, 0.7, 0.4),
    "hall": (16, 0.3, 0.7),
    "kitchen": (19, 0.2, 1.0),
    "study": (18, 0.1, 1.2),
    "bedroom": (17, 0.3, 0.9),
    "cellar": (11, 0.1, 0.2),
}
# By (hour, room), in degrees.
SLIPS = {(17, 4): 10, (58, 1): -4, (99, 6): 3}
# Each walk is a parabola through a start, a pull and an end, in picture widths (x + y j).
WALKS = (
    (YELLOW, 0.13, (0.02 + 0.05j, 0.0 + 0.75j, 0.62 + 0.62j)),
    (BLUE, 0.15, (1.1 + 0.62j, 0.85 + 0.35j, 0.86 - 0.1j)),
    (RED, 0.11, (0.3 + 0.75j, 0.12 + 0.3j, 0.22 - 0.08j)),
)


def make_clip(folder, rng):
    """Three ladybirds cross a table while a cloud takes the sun off one side of it."""
    backdrop = table(330)
    across = np.linspace(0, 1, backdrop.shape[1], dtype=np.float32)[:, None]
    sunlight = (0.25 + 0.75 * across**2) * np.array([1.0, 0.9, 0.65], np.float32)
    for index, time in enumerate(np.linspace(0, 1, CLIP_FRAMES)):
        scene, truth = backdrop, np.zeros(backdrop.shape[:2], bool)
        for colour, length, (start, pull, end) in WALKS:
            place = (1 - time) ** 2 * start + 2 * time * (1 - time) * pull + time**2 * end
            heading = np.angle((1 - time) * (pull - start) + time * (end - pull))
            scene, covered = with_ladybird(
                scene, (place.real, place.imag), heading, length, colour, 1.3 * index
            )
            truth |= covered
        sun = 1 / (1 + np.exp((time - 0.55) * 18))
        save_frame(folder, index, photograph(scene * (0.4 + 0.65 * sun * sunlight), rng, noise=0.012), truth)


def pan_frames(width, count, rng, sweep=1.0):
    """(frame, truth) from a camera that follows two ladybirds over the table. With no `sweep` it is fixed."""
    backdrop, size = table(width * 9 // 4), (width, width * 3 // 4)
    for index, time in enumerate(np.linspace(0, 1, count)):
        along = sweep * (time - 0.5)
        centre = backdrop.shape[1] * np.array([0.5 + 0.52 * along, 0.42 + 0.008 * np.sin(9 * along)])
        warp = cv2.getRotationMatrix2D(centre, 1.5 * np.sin(5 * along), 1)
        warp[:, 2] += np.divide(size, 2) - centre
        scene = np.maximum(cv2.warpAffine(backdrop, warp, size, flags=cv2.INTER_CUBIC), 0)
        scene, first = with_ladybird(
            scene, (0.25 + 0.5 * time, 0.6 - 0.1 * time), -0.1, 0.16, YELLOW, 1.3 * index
        )
        scene, second = with_ladybird(
            scene, (0.15 + 0.4 * time, 0.12 + 0.2 * time), 0.15, 0.14, BLUE, 1.3 * index
        )
        yield photograph(0.9 * scene, rng, noise=0.012), first | second


def make_pan(folder, rng):
    for index, (frame, truth) in enumerate(pan_frames(PAN_WIDTH, PAN_FRAMES, rng)):
        save_frame(folder, index, frame, truth)


def save_frame(folder, index, frame, truth):
    for name in ("input", "groundtruth"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    cv2.imwrite(str(folder / f"input/in{index:03}.jpg"), frame, [cv2.IMWRITE_JPEG_QUALITY, 92])
    cv2.imwrite(
        str(folder / f"groundtruth/gt{index:03}.png"), truth * np.uint8(255), [cv2.IMWRITE_PNG_BILEVEL, 1]
    )


def bracket_frames(width, stops, rng):
    """A hand-held bracket of the table, half in a window's sunlight, while two ladybirds walk through."""
    backdrop = table(BRACKET_WIDTH)
    y, x = np.indices(backdrop.shape[:2], np.float32) / BRACKET_WIDTH
    window = np.clip((x + 0.45 * y - 0.62) * 30, 0, 1) * np.clip(np.abs(y - 0.35 * x - 0.12) * 60 - 0.8, 0, 1)
    light = 0.22 + window[..., None] * np.array([3.2, 3.0, 2.6], np.float32)
    for time, stop in zip(np.linspace(0, 1, len(stops)), stops, strict=True):
        scene, _ = with_ladybird(
            backdrop, (0.07 + 0.02 * time, 0.56 - 0.48 * time), -1.5, 0.085, YELLOW, 5 * time
        )
        scene, _ = with_ladybird(scene, (0.93 - 0.5 * time, 0.54 + 0.07 * time), 3.0, 0.09, BLUE, 5 * time)
        # Turned about the centre, and enlarged a little so that no border shows.
        shake = cv2.getRotationMatrix2D((BRACKET_WIDTH / 2, BRACKET_WIDTH / 3), rng.uniform(-0.6, 0.6), 1.04)
        shake[:, 2] += rng.uniform(-4, 4, 2)
        exposed = scene * light * np.float32(2**stop)
        yield photograph(
            cv2.warpAffine(exposed, shake * width / BRACKET_WIDTH, (width, width * 2 // 3)), rng, 0.012
        )


def make_bracket(folder, rng):
    folder.mkdir(exist_ok=True)
    for index, frame in enumerate(bracket_frames(BRACKET_WIDTH, BRACKET_STOPS, rng)):
        exif = Image.Exif()
        exif[IFD.Exif] = {
            Base.ExposureTime: 2.0 ** BRACKET_STOPS[index] / 128,
            Base.FNumber: 8,
            Base.ISOSpeedRatings: 100,
        }
        Image.fromarray(frame[..., ::-1]).save(
            folder / f"ldr{index}.jpg", quality=93, subsampling=0, exif=exif
        )


def make_faces(folder, rng):
    """The bust under lamps that spiral out from the camera. Every third also shines past a bar."""
    bust = Bust(*FACE_SIZE, rng)
    for name in ("input", "truth"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for index in range(FACE_COUNT):
        lamp = 55 * np.sqrt(index / FACE_COUNT) * np.exp(2.4j * index)
        blind = (rng.uniform(0, np.pi), rng.uniform(-0.3, 0.3), 0.25) if index % 3 == 1 else None
        seen, matte = bust.lit(lamp.real, 0.7 * lamp.imag, blind)
        power = rng.uniform(0.75, 1.05)
        cv2.imwrite(
            str(folder / f"input/face{index:02}.jpg"),
            photograph(power * seen, rng, 0.008),
            [
                cv2.IMWRITE_JPEG_QUALITY,
                95,
                cv2.IMWRITE_JPEG_SAMPLING_FACTOR,
                cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444,
            ],
        )
        cv2.imwrite(
            str(folder / f"truth/face{index:02}.png"),
            photograph(power * matte, rng, 0),
            [cv2.IMWRITE_PNG_COMPRESSION, 9],
        )


def make_table(path, rng):
    """Five days of a house's thermometers, which follow the weather and the heating, with gaps and slips."""
    hours = np.arange(120)
    weather = 5 * np.sin((hours - 9) * np.pi / 12) + np.cumsum(rng.normal(0, 0.4, len(hours)))
    heating = 3.0 * (np.abs(hours % 24 - 14) < 8) + rng.normal(0, 0.7, len(hours))
    means, exposed, heated = np.transpose(list(ROOMS.values()))
    readings = means + np.outer(weather, exposed) + np.outer(heating, heated)
    readings += rng.normal(0, 0.15, readings.shape)
    cells = np.where(rng.random(readings.shape) < 0.05, "", np.char.mod("%.1f", readings))
    for place, error in SLIPS.items():
        cells[place] = f"{readings[place] + error:.1f}"
    rows = [[f"2024-03-{1 + hour // 24:02} {hour % 24:02}:00", *cells[hour]] for hour in hours]
    path.write_text("".join(",".join(row) + "\n" for row in [["time", *ROOMS], *rows]))


if __name__ == "__main__":
    make_clip(HERE / "clip", np.random.default_rng(SEED))
    make_pan(HERE / "pan", np.random.default_rng(SEED))
    make_bracket(HERE / "bracket", np.random.default_rng(SEED))
    make_faces(HERE / "faces", np.random.default_rng(SEED))
    make_table(HERE / "readings.csv", np.random.default_rng(SEED))
