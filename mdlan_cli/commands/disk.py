"""Whether the pictures of a long clip will fit on the disk, judged before any is made."""

import math
import shutil
from pathlib import Path

import cv2
import numpy as np

from ..errors import InputError
from ..io.datasets.clips import Clip
from ..io.pictures.encoding import encode, lossless_suffix

# A result of more than this many bytes is worth a word. One that cannot reach the second gets no estimate.
LARGE, NEGLIGIBLE = 2e9, 2e6
# What a file takes on most disks, however little it holds.
BLOCK = 4096


def check_room(out: Path, clip: Clip, save: frozenset[str]) -> list[str]:
    """Refuses a result that clearly cannot fit, and returns a warning for one that is large."""
    values, files = math.prod(clip.shape), len(save & {"low-rank", "sparse", "masks"})
    arrays = 2 * values * np.dtype(np.float32).itemsize * ("arrays" in save)
    most = clip.count * (arrays + files * (BLOCK + values * clip.dtype.itemsize))
    free = shutil.disk_usage(out).free
    # Some network disks report no size at all.
    if most < max(NEGLIGIBLE, min(LARGE, free)) or not shutil.disk_usage(out).total:
        return []
    picture = _background_bytes(clip) if "low-rank" in save else 0
    # Masks and sparse parts are mostly black, which PNG shrinks about two hundred times.
    black = math.prod(clip.size) / 200 * ("masks" in save) + values / 200 * ("sparse" in save)
    likely = clip.count * (arrays + picture + black + files * BLOCK / 2)
    least = clip.count * (arrays + picture / 2 + black / 2)
    remedy = "--save masks keeps only the masks and the tables" if save - {"masks", "events"} else ""
    sizes = f"The result will take about {_size(likely)}, and {out} has {_size(free)} free."
    if least > free:
        raise InputError(f"{sizes} Make room, or choose another --out{remedy and '; ' + remedy}.")
    return (
        [f"{sizes} {remedy and remedy + '.'}".strip()]
        if likely > (min(LARGE, free) if remedy else free)
        else []
    )


def _background_bytes(clip: Clip) -> int:
    """A background is a frame without its noise."""
    frame = cv2.medianBlur(next(clip.read([0])), 3)
    return len(encode(frame, lossless_suffix(clip.dtype)))


def _size(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"
