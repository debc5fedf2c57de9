"""Which pictures of a shoot make a bracket: by what they show, when they were taken, and their exposures."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..calibration import SAME_EXPOSURE, srgb_to_linear
from .likeness import ALIKE, likeness, resemblance

# A picture is compared with this many before it.
NEIGHBOURS = 8
# The longest gap within a camera's own burst.
BURST_SECONDS = 2.5
# After this long a gap, a lone picture is no part of the bracket before it.
LONG_PAUSE_SECONDS = 60
# A pause is this many times the usual gap.
PAUSE_RATIO = 4


@dataclass(frozen=True)
class Picture:
    """`taken` is in seconds from any one moment, and `duration` is the shutter's time.

    `exposure` is in any one unit. `thumbnail` is upright, from 0 to 1. None means unknown.
    """

    thumbnail: np.ndarray | None = None
    shape: tuple[int, ...] | None = None
    orientation: int = 1
    taken: float | None = None
    duration: float = 0
    exposure: float | None = None


def is_burst(pictures: Sequence[Picture]) -> bool:
    """Whether times and exposures alone show these to be one bracket."""
    if not all(picture.exposure and picture.taken is not None for picture in pictures):
        return False
    in_order = sorted(pictures, key=lambda picture: picture.taken or 0)
    stops = np.sort(np.log2([picture.exposure or 1 for picture in pictures]))
    return bool((_gaps(in_order) <= BURST_SECONDS).all() and (np.diff(stops) > SAME_EXPOSURE).all())


def group(pictures: Sequence[Picture]) -> list[list[int]]:
    """The positions of each bracket's pictures, ascending. A stray picture is a group of one."""
    order = list(range(len(pictures)))
    if all(picture.taken is not None for picture in pictures):
        order.sort(key=lambda index: pictures[index].taken or 0)
    shoot = [pictures[index] for index in order]
    brackets = [part for view in _views(shoot) for run in _runs(shoot, view) for part in _repeats(shoot, run)]
    return sorted(sorted(order[place] for place in bracket) for bracket in brackets)


def _views(shoot: list[Picture]) -> list[list[int]]:
    """Pictures that look alike, with the blank ones beside them."""
    views, unlike = [{place} for place in range(len(shoot))], [set[int]() for _ in shoot]

    def join(one: int, other: int) -> None:
        both = views[one] | views[other]
        for place in both:
            views[place] = both

    for step in range(1, NEIGHBOURS + 1):
        for one, other in zip(range(len(shoot)), range(step, len(shoot)), strict=False):
            if other not in views[one]:
                score = _likeness(shoot[one], shoot[other])
                if score > ALIKE:
                    join(one, other)
                elif not np.isnan(score):
                    unlike[one].add(other)
                    unlike[other].add(one)
    gaps = np.nan_to_num(_gaps(shoot))

    def doubt(place: int) -> tuple[bool, float, bool, float]:
        """Against joining the picture after `place` to it, weightiest reason first."""
        before, after = ({shoot[at].exposure for at in views[end]} for end in (place, place + 1))
        repeats = bool(before & after - {None})
        one, other = shoot[place : place + 2]
        hint = (
            0
            if one.thumbnail is None or other.thumbnail is None
            else resemblance(one.thumbnail, other.thumbnail)
        )
        return one.shape != other.shape, max(gaps[place], BURST_SECONDS), repeats, -hint

    for place in sorted(range(len(shoot) - 1), key=doubt):
        before, after = views[place : place + 2]
        if before is not after:
            differ = any(unlike[at] & after for at in before)
            if not differ or is_burst([shoot[at] for at in before | after]):
                join(place, place + 1)
    return [sorted(view) for place, view in enumerate(views) if place == min(view)]


def _likeness(one: Picture, other: Picture) -> float:
    if one.thumbnail is None or other.thumbnail is None:
        return np.nan
    turns = range(4 if one.orientation != other.orientation else 1)
    return max(
        likeness(one.thumbnail, np.ascontiguousarray(np.rot90(other.thumbnail, turn))) for turn in turns
    )


def _runs(shoot: list[Picture], view: list[int]) -> list[list[int]]:
    """One view, cut at each pause or other picture after which the same exposures come again."""
    gaps, stops = _gaps([shoot[place] for place in view]), _stops(shoot, view)
    if len(view) < 3:
        return [view]
    # In brackets of two, every other gap is a pause.
    pauses = gaps > max(BURST_SECONDS, PAUSE_RATIO * np.quantile(gaps, 0.4, method="lower"))
    cuts = [0, *(np.flatnonzero(pauses | (np.diff(view) > 1)) + 1).tolist(), len(view)]
    starts = [0]
    for start, stop in pairwise(cuts[1:]):
        before, after = stops[starts[-1] : start], stops[start:stop]
        spans = np.ptp(before), np.ptp(after)
        overlap = min(before.max(), after.max()) - max(before.min(), after.min())
        if min(spans) > SAME_EXPOSURE:
            anew = overlap > min(spans) / 2
        else:
            anew = (
                max(spans) > SAME_EXPOSURE
                and overlap > -SAME_EXPOSURE
                and gaps[start - 1] > LONG_PAUSE_SECONDS
            )
        if anew:
            starts.append(start)
    return [view[start:stop] for start, stop in pairwise([*starts, len(view)])]


def _repeats(shoot: list[Picture], run: list[int]) -> list[list[int]]:
    """A time-lapse: one pattern of exposures over and over, which may drift with the light."""
    stops = _stops(shoot, run)
    # Four pictures in two pairs may well be one bracket.
    for length in range(2 if len(run) > 4 else 3, len(run) // 2 + 1):
        count = len(run) // length
        rounds = stops[: count * length].reshape(count, length)
        span, levels = np.ptp(rounds, axis=1).min(), rounds.mean(axis=1, keepdims=True)
        errors = np.abs(np.diff(rounds - levels, axis=0))
        # The last round may be cut short, if enough whole ones show the pattern.
        rest = stops[count * length :]
        ends_well = not len(rest) or (count > 2 and np.abs(rest - rounds[-1, : len(rest)]).max() < span / 3)
        steady = np.abs(np.diff(levels, axis=0)).max() < span / 3
        if span > 2 * SAME_EXPOSURE and errors.max() < max(SAME_EXPOSURE, span / 10) and steady and ends_well:
            return [run[start : start + length] for start in range(0, len(run), length)]
    return [run]


def _gaps(pictures: Sequence[Picture]) -> np.ndarray:
    """The seconds for which the camera was idle after each picture, or NaN."""
    times = np.array([picture.taken for picture in pictures], float)
    # A long exposure may be stamped at either end.
    return np.diff(times) - [max(one.duration, other.duration) for one, other in pairwise(pictures)]


def _stops(shoot: list[Picture], places: list[int]) -> np.ndarray:
    """As stated if they differ, or else roughly, from the pixels."""
    stated = np.log2(np.array([shoot[place].exposure for place in places], float))
    if np.ptp(stated) > SAME_EXPOSURE:
        return stated
    thumbnails = (shoot[place].thumbnail for place in places)
    return np.log2([1 if small is None else srgb_to_linear(small).mean() + 1e-6 for small in thumbnails])
