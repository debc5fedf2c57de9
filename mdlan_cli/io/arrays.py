"""Writing a stack as a NumPy file without holding it in memory."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np


def write_stack(path: Path, frames: Iterable[np.ndarray], shape: tuple[int, ...]) -> None:
    """A float32 .npy file of this shape, from its frames in order."""
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
        for frame in frames:
            file.write(frame.astype("<f4").tobytes())
