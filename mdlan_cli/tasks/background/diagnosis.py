"""The model checks itself: which frames it did not describe, and what the user can do about them."""

import math
from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from .masks import Split
from .model import FAR_FROM_NOISE
from .sampling import PHOTOGRAPHS

# Trouble in fewer frames than this share is a blur or a passer-by, and worth no warning.
OFTEN = 0.15
# More of a frame than this is rarely one object.
FLOODED_SHARE = 0.6
# Clear changes were thrown away in a frame whose mask is empty though this many pixels clearly changed.
CLEAR_PIXELS = 3
# Parallax shows as so many scraps of foreground in such a frame. Heavy traffic leaves fewer.
PARALLAX_REGIONS = 6
# A ghost troubles a frame if it is this share of the mask.
GHOST_SHARE = 0.15
LISTED_RUNS = 4


class Diagnosis:
    """Is shown every split in order. No warp explains the `unexplained` frames."""

    def __init__(self, unexplained: list[int], saved_model: bool) -> None:
        self._unexplained, self._saved_model = set(unexplained), saved_model
        self._count = self._moving = 0
        self._covered: list[int] = []
        self._misfits: list[int] = []
        self._discarded: list[int] = []
        self._scrappy: list[int] = []
        self._haunted: list[int] = []

    @property
    def is_still(self) -> bool:
        return not self._moving

    def add(self, split: Split) -> None:
        share = (split.mask.any() and np.count_nonzero(split.mask)) / math.prod(split.blend.model.shape[:2])
        if share > FLOODED_SHARE:
            self._covered.append(self._count)
        elif split.misfit > FAR_FROM_NOISE:
            self._misfits.append(self._count)
        if split.ghosts > GHOST_SHARE * share > 0:
            self._haunted.append(self._count)
        if self._count in self._unexplained and (
            share > FLOODED_SHARE or _regions(split.mask) >= PARALLAX_REGIONS
        ):
            self._scrappy.append(self._count)
        if split.unmasked >= CLEAR_PIXELS:
            self._discarded.append(self._count)
        self._count, self._moving = self._count + 1, self._moving + bool(share)

    def warnings(self) -> Iterator[str]:
        remedy = (
            "The scene may have changed since the model was saved: leave out --model, or save a new one."
            if self._saved_model
            else "If the view or the light changed there, run that stretch on its own with --frames."
        )
        if len(self._scrappy) > OFTEN * self._count:
            yield (
                f"No turn or zoom of the camera explains the movement in {_listed(self._scrappy)}, so "
                "the masks there are rough. Walking, near objects, water and blank walls do this. Turn the "
                "camera on the spot, or leave those frames out with --frames."
            )
        # The plate of a few photographs is not the model's.
        is_plate = self._saved_model or self._count > PHOTOGRAPHS
        if is_plate and len(self._haunted) > OFTEN * self._count:
            cure = remedy if self._saved_model else "Film the empty place, and use it with --model."
            yield (
                f"The background holds something that is gone in {_listed(self._haunted)}, and the masks "
                f"there mark its ghost. {cure}"
            )
        if self._covered:
            yield f"Most of the picture is foreground in {_listed(self._covered)}. {remedy}"
        if self._misfits:
            yield (
                f"The background fits {_listed(self._misfits)} far worse than the noise that was learned, "
                f"so the masks there may be wrong. {remedy}"
            )
        if len(self._discarded) > max(OFTEN * self._count, self._moving):
            yield (
                f"There are clear changes in {_listed(self._discarded)}, but all were taken for shadow, "
                "light or specks. If they are objects, try --keep-shadows or --sensitivity 2."
            )


def _regions(mask: np.ndarray) -> int:
    return len(cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0])


def _listed(frames: Sequence[int]) -> str:
    """Like "frames 3 to 9 and 12"."""
    runs = np.split(np.array(frames), np.flatnonzero(np.diff(frames) > 1) + 1)
    names = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs[:LISTED_RUNS]]
    if rest := sum(map(len, runs[LISTED_RUNS:])):
        names.append(f"{rest} more")
    return f"frame{'s' * (len(frames) > 1)} " + " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
