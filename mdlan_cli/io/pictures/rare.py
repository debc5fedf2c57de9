"""The formats that only imageio reads. It comes last, since it cuts deep colour to 8 bits without a word."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

# Each plugin is named, or imageio would go on to Pillow and FFmpeg, which have had their turn.
PLUGINS = {".bsdf": "BSDF", ".dcm": "DICOM", ".dicom": "DICOM", ".npz": "NPZ", ".spe": "SPE"}


def decode_rare(path: Path) -> Iterator[np.ndarray]:
    import imageio.v2 as imageio

    # In the mode for single pictures, the DICOM reader keeps to this file and leaves its neighbours alone.
    reader: Any = imageio.get_reader(os.fspath(path.absolute()), PLUGINS[path.suffix.lower()], "i")
    with reader:
        for index in range(reader.get_length()):
            yield from _pictures(np.asarray(reader.get_data(index)))


def _pictures(array: np.ndarray) -> Iterator[np.ndarray]:
    if array.ndim < 2 or array.dtype.kind not in "uif" or not array.size:
        raise ValueError("it holds something other than pictures")
    if array.ndim == 2:
        yield array
    elif array.ndim == 3 and array.shape[2] <= 4:
        yield array[..., :3] if array.shape[2] >= 3 else array[..., 0]
    else:
        for part in array:
            yield from _pictures(part)
