"""What every task needs to know about a stack: (frames, rows, columns[, channels])."""

from collections.abc import Callable, Sequence

import numpy as np

from ..errors import InputError

Pictures = np.ndarray | Sequence[np.ndarray]
Progress = Callable[[float], object]


def checked_pictures(frames: Pictures, least: int = 2) -> list[np.ndarray]:
    """The frames as a list, once they are known to be enough finite pictures of one shape and type."""
    pictures = [np.asarray(frame) for frame in frames]
    if len(pictures) < least:
        needed = f"{least} frames are" if least > 1 else "1 frame is"
        raise InputError(f"At least {needed} needed, but there is {'only 1' if pictures else 'none'}.")
    first = pictures[0]
    if first.ndim not in (2, 3) or first.shape[2:] not in ((), (1,), (3,)) or not first.size:
        raise InputError(f"A frame must be (rows, columns) or (rows, columns, 3), not {first.shape}.")
    if first.dtype.kind not in "uif":
        raise InputError(f"Frames must hold real numbers, not {first.dtype}.")
    for index, picture in enumerate(pictures):
        if (picture.shape, picture.dtype) != (first.shape, first.dtype):
            raise InputError(
                f"Frame {index} is {picture.dtype} of shape {picture.shape}, "
                f"but frame 0 is {first.dtype} of shape {first.shape}."
            )
        if picture.dtype.kind == "f" and not np.isfinite(picture).all():
            raise InputError(f"Frame {index} holds an infinite or NaN value.")
    return pictures


def missing_in(frames: Pictures) -> list[np.ndarray | None]:
    """For each frame that is a masked array, its masked pixels, as (rows, columns)."""
    masks = (getattr(frame, "mask", None) for frame in frames)
    return [np.atleast_3d(mask).max(axis=2) if mask is not None and mask.any() else None for mask in masks]


def median_picture(pictures: Pictures) -> np.ndarray:
    """Each pixel's lower median. For a few pictures, sorting them whole is far faster than `np.median`."""
    ordered = list(pictures)
    for sweep in range(len(ordered)):
        for index in range(sweep % 2, len(ordered) - 1, 2):
            pair = ordered[index : index + 2]
            ordered[index : index + 2] = np.minimum(*pair), np.maximum(*pair)
    return ordered[(len(ordered) - 1) // 2]


def magnitude(picture: np.ndarray) -> float:
    """The value to take as white: all of 8 bits, or the largest that a deeper picture holds."""
    return 255.0 if picture.dtype == np.uint8 else max(abs(float(picture.max())), abs(float(picture.min())))
