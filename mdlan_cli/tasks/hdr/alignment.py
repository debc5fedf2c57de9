"""Bringing hand-held frames on to the reference, rotation and perspective included."""

from dataclasses import dataclass, replace
from typing import Self

import cv2
import numpy as np

from ...imaging import factor_for, shrunk
from ...parallel import each
from ..registration.fitting import STEADY_HAND
from ..registration.matching import FLAT
from ..registration.reference import Reference, Registration
from ..registration.warps import in_view, largest_shift, rescaled, warped, warped_mask
from .bracket import SHOULDER, TONES, Bracket

# Frames are matched at this size.
FINE_PIXELS = 1_500_000
# So many corners are tracked,
CORNERS = 800
# each with a window of this side. A frame must be two windows across.
WINDOW = 21
# The side of the square whose mean light is taken away before matching.
LIGHT_PX = 31
# Black to white spans this many 8-bit levels then, so that only the strongest edges clip.
CONTRAST = 300
# In pixels. Most of each spot comes from one frame, so a smaller shift blurs less than resampling would.
NEGLIGIBLE_SHIFT = 1.0


@dataclass(frozen=True)
class Alignment:
    """`shifts` is how far each frame's furthest corner moved, in pixels; `fallbacks` is by frame too."""

    bracket: Bracket
    shifts: list[float]
    fallbacks: dict[int, str]

    @classmethod
    def unmoved(cls, bracket: Bracket) -> Self:
        return cls(bracket, [0.0] * len(bracket.frames), {})


def aligned(bracket: Bracket, reference: int) -> Alignment:
    """Match each frame to its neighbour in exposure, which it most resembles, and chain the warps."""
    count, factor = len(bracket.frames), factor_for(bracket.size, FINE_PIXELS)
    if min(bracket.size) < factor * 2 * WINDOW:
        return Alignment.unmoved(bracket)
    greys = each(lambda frame: _grey(frame, bracket.white, factor), bracket.frames)
    others = sorted(set(range(count)) - {reference}, key=lambda index: abs(index - reference))
    neighbours = {index: index + (1 if index < reference else -1) for index in others}

    def link(index: int) -> Registration:
        darker, brighter = _alike(*(greys[at] for at in sorted((index, neighbours[index]))))
        fixed, moving = (brighter, darker) if index < reference else (darker, brighter)
        return Reference.of(fixed, STEADY_HAND, CORNERS, WINDOW).register(moving)

    warps, fallbacks = {reference: np.eye(3)}, {}
    for index, step in zip(others, each(link, others), strict=True):
        warps[index] = step.warp @ warps[neighbours[index]]
        if step.fallback:
            fallbacks[index] = step.fallback
    full = [rescaled(warps[index], (1, 1), (factor, factor)) for index in range(count)]
    shifts = [largest_shift(warp, bracket.size) for warp in full]
    moved = [
        _moved(frame, covered, warp) if shift > NEGLIGIBLE_SHIFT else (frame, covered)
        for frame, covered, warp, shift in zip(bracket.frames, bracket.covered, full, shifts, strict=True)
    ]
    moved_bracket = replace(
        bracket, frames=[frame for frame, _ in moved], covered=[covered for _, covered in moved]
    )
    return Alignment(moved_bracket, [shift * (shift > NEGLIGIBLE_SHIFT) for shift in shifts], fallbacks)


def _grey(frame: np.ndarray, white: int, factor: int) -> np.ndarray:
    """From 0 to 1. One channel, because a mix of channels would clip three times over."""
    return shrunk(cv2.extractChannel(frame, frame.shape[2] // 2), factor) / np.float32(white)


def _alike(darker: np.ndarray, brighter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """8-bit pictures in the brighter one's tones, each without the range that the other cannot see."""
    ranks = np.linspace(0, darker[::3, ::3].size - 1, TONES // 4).astype(int)
    dark, bright = (np.sort(picture[::3, ::3], axis=None)[ranks] for picture in (darker, brighter))
    levels, groups = np.unique(dark, return_inverse=True)
    tones = np.bincount(groups, bright) / np.bincount(groups)
    table = np.interp(np.linspace(0, 1, TONES), levels, tones).astype(np.float32)
    matched = table.take((darker * (TONES - 1)).astype(np.int16), mode="clip")
    floor, ceiling = tones[min(3, len(tones) // 4)], min(SHOULDER, tones[-1], bright[-1])

    def finished(picture: np.ndarray) -> np.ndarray:
        # The root lifts linear frames; taking the local mean away removes what the matching missed.
        clipped = np.clip(picture, floor, max(ceiling, floor), dtype=np.float32)
        lifted = np.sqrt(clipped / np.float32(max(ceiling, 1e-6)))
        detail = CONTRAST * (lifted - cv2.blur(lifted, (LIGHT_PX,) * 2))
        return cv2.addWeighted(detail, 1, detail, 0, FLAT, dtype=cv2.CV_8U)

    return finished(matched), finished(brighter)


def _moved(frame: np.ndarray, covered: np.ndarray | None, warp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frame in the reference's coordinates, and where it has data."""
    data = in_view(frame.shape, warp) if covered is None else warped_mask(covered, warp)
    return warped(frame, warp, cv2.INTER_CUBIC), data
