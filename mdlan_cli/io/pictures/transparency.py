"""Where a picture is fully transparent, as aligning programs leave the borders that a frame lacks."""

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import IO

import numpy as np
from PIL.ExifTags import Base

from ...imaging import resized
from .decoding import TIFF_STARTS
from .pillow import open_with_pillow
from .pixels import upright


def transparent_in(path: Path, page: int, size: tuple[int, ...]) -> np.ndarray | None:
    """A mask of this size, or None if no pixel is transparent. If all are, the alpha means something else."""
    # The colours have been read, so a file whose alpha cannot be is simply opaque.
    with suppress(Exception):
        # A pipe has been used up.
        if not path.is_file():
            return None
        with path.open("rb") as file:
            is_tiff = file.read(4) in TIFF_STARTS
            file.seek(0)
            alpha = _of_tiff(file, page) if is_tiff else _by_pillow(file, page)
        if alpha is not None and alpha.any() and not alpha.all():
            return resized((alpha == 0) * np.uint8(255), size[0], size[1]) > 0
    return None


def uncovered_notes(masks: Sequence[np.ndarray | None]) -> list[str]:
    """A warning, if some place is transparent in all the pictures that these are the masks of."""
    found = [mask for mask in masks if mask is not None]
    if len(found) < len(masks) or not (uncovered := np.count_nonzero(reduce(np.logical_and, found))):
        return []
    return [
        f"{uncovered:,} of {found[0].size:,} pixels are transparent in every picture, so the results mean "
        "nothing there. Crop them off, or add a picture that covers them."
    ]


def _of_tiff(stream: IO[bytes], index: int) -> np.ndarray | None:
    from tifffile import PHOTOMETRIC

    from .tiff import open_tiff

    with open_tiff(stream) as file:
        page = file.pages[index]
        # An extra sample of kind 0 is not alpha. OpenCV writes alpha without giving its kind.
        is_rgba = page.photometric == PHOTOMETRIC.RGB and page.samplesperpixel == 4
        kinds = page.extrasamples or (1,) * is_rgba
        if not any(kinds[:1]):
            return None
        samples = np.concatenate(page.asarray().reshape(page.shaped)[:, 0], axis=2)
        return upright(samples[..., -len(kinds)], page.tags.valueof("Orientation"))


def _by_pillow(stream: IO[bytes], index: int) -> np.ndarray | None:
    image = open_with_pillow(stream)
    image.seek(index)
    if "A" not in image.getbands() and "transparency" not in image.info:
        return None
    return upright(np.asarray(image.convert("RGBA").getchannel("A")), image.getexif().get(Base.Orientation))
