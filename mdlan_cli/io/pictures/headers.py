"""What a picture file says about itself before it is decoded. Any fault is left for decoding to name."""

from contextlib import suppress
from fractions import Fraction
from pathlib import Path

from PIL import Image


def header_shape(path: Path) -> tuple[int, int, int] | None:
    """(rows, columns, channels)."""
    with suppress(Exception), Image.open(path) as image:
        return image.height, image.width, 1 if Image.getmodebase(image.mode) == "L" else 3
    return None


def page_rate(path: Path) -> Fraction | None:
    """An animation's frames a second."""
    with suppress(Exception), Image.open(path) as image:
        return Fraction(1000, round(image.info["duration"]))
    return None
