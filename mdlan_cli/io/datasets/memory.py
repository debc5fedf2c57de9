"""Refusing, from a file's header alone, work that cannot fit in this machine's memory."""

import math
from pathlib import Path

from ...errors import InputError
from ...host import usable_memory
from ..pictures.pixels import MAX_PIXELS, dimensions, too_large

# Python and its libraries already hold this much, so a smaller need is not worth the time to import psutil.
SURELY_FREE = 50e6


def check_memory(
    path: Path,
    shape: tuple[int, int, int] | None,
    scale: float,
    gray: bool,
    bytes_a_value: float,
    remedy: str = "",
) -> None:
    """`bytes_a_value` is what the whole run needs for each value of one frame, once that is reduced."""
    if shape is None:
        return
    # No --scale would help with this.
    if shape[0] * shape[1] > MAX_PIXELS:
        raise InputError(f"{path} {too_large(dimensions(shape))}")
    needed = shape[0] * shape[1] * scale**2 * (1 if gray else shape[2]) * bytes_a_value
    if needed > SURELY_FREE and needed > (available := usable_memory()):
        fitting = math.floor(100 * scale * (available / needed) ** 0.5) / 100
        raise InputError(
            f"{path} is {dimensions(shape)}, so this run needs about {needed / 1e9:.1f} GB of memory, and "
            f"the machine has {available / 1e9:.1f} GB. Use --scale {max(fitting, 0.01)} or less{remedy}."
        )
