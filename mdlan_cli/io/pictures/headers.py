"""What a picture file says about itself before it is decoded. Any fault is left for decoding to name."""

from contextlib import suppress
from itertools import accumulate, islice
from pathlib import Path

from PIL import Image, ImageSequence

from .decoding import ANIMATIONS, TIFF_STARTS
from .pillow import open_with_pillow
from .pixels import check_size


def header_shape(path: Path) -> tuple[int, int, int] | None:
    """(rows, columns, channels)."""
    with suppress(Exception):
        # Looking into a pipe would use it up.
        if not path.is_file():
            return None
        with path.open("rb") as file:
            if file.read(4) in TIFF_STARTS:
                from .tiff import tiff_shape

                file.seek(0)
                return tiff_shape(file)
            image = open_with_pillow(file)
            return image.height, image.width, 1 if Image.getmodebase(image.mode) == "L" else 3
    return None


def frame_times(path: Path) -> list[float]:
    """In seconds, when each frame of an animation starts and the last ends. Empty if it has no times."""
    durations = []
    with suppress(Exception), path.open("rb") as file:
        image = open_with_pillow(file)
        if image.format in ANIMATIONS and getattr(image, "is_animated", False):
            poster = int(image.info.get("default_image", False))
            for frame in islice(ImageSequence.Iterator(image), poster, None):
                check_size(*frame.size)
                frame.load()  # WebP and AVIF tell the duration only then
                durations.append(frame.info.get("duration") or 0)
    return [time / 1000 for time in accumulate(durations, initial=0)] if any(durations) else []
