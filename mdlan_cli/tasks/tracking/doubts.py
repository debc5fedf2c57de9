"""The tracker checks itself: when its tracks look wrong, and what the user can do about it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from .clutter import LEAST_TRACKS
from .tracks import Track

# Fewer frames are photographs.
LEAST_FRAMES = 25
# A track is short if it is never seen to go so many of its own sizes without a break.
SHORT_REACH = 3
# A number of individuals is plain if it is reached in this share of the frames.
PLAIN_SHARE = 0.2
# So many tracks for each individual of a steady number show that they were often lost.
BROKEN_FACTOR = 2
# A clock or a lamp keeps to this many cells.
FEW_CELLS = 3
# Outside those, foreground without a track is a flood if it is this share of all foreground,
FLOOD_SHARE = 0.12
# and this share of the picture.
LEAST_FLOOD = 0.001


@dataclass
class Census:
    """How many frames have each number of individuals: of `certain` ones, and with the `possible` ones.

    `tracked` sums the areas of their rows, and `untracked` by cell those of the larger bodies far from them.
    """

    certain: Counter[int] = field(default_factory=Counter)
    possible: Counter[int] = field(default_factory=Counter)
    tracked: int = 0
    untracked: Counter[tuple[float, float]] = field(default_factory=Counter)


def doubts_about(tracks: list[Track], census: Census, count: int | None, pixels: int) -> list[str]:
    """At most one: the likeliest cause."""
    if count:
        return list(_about_count(tracks, census, count))
    if census.certain.total() < LEAST_FRAMES:
        return []
    return [*_about_lengths(tracks, census), *_about_flood(census, pixels)][:1]


def _about_count(tracks: list[Track], census: Census, count: int) -> Iterator[str]:
    found = min(_reached(census.possible, PLAIN_SHARE**2), sum(track.rows > 0 for track in tracks))
    if (most := _reached(census.certain, PLAIN_SHARE)) > count:
        yield (
            f"The count is {count}, but the clip shows {most} individuals at once, so tracks may jump "
            "between them. Correct --count, or mask the others with --roi."
        )
    elif found < count:
        yield (
            f"The count is {count}, but the clip shows {f'only {found} at once' if found else 'none'}. "
            "Correct --count, or look at the masks: a faint or motionless one may be missing there."
        )


def _about_lengths(tracks: list[Track], census: Census) -> Iterator[str]:
    last, most = census.certain.total() - 1, _reached(census.certain, PLAIN_SHARE)
    if len(tracks) < LEAST_TRACKS or not most:
        return
    stray = [track for track in tracks if track.is_inner and (track.first or track.last < last)]
    short = sum(track.reach < SHORT_REACH and track.first > 0 and track.last < last for track in stray)
    is_steady = _reached(census.certain, 1 - PLAIN_SHARE) > (1 - PLAIN_SHARE) * most
    if 2 * short > len(tracks):
        yield (
            f"{short} of the {len(tracks)} tracks start and end in mid-picture, and get nowhere. They may be "
            "scenery, or pieces of longer tracks. Try --roi or --min-area, or --count if the number is known."
        )
    elif is_steady and len(stray) > BROKEN_FACTOR * most:
        yield (
            f"There are {len(tracks)} tracks, but about {most} at a time, so individuals may have been lost "
            "and numbered again. If they are the same ones throughout, give their number with --count."
        )


def _about_flood(census: Census, pixels: int) -> Iterator[str]:
    scattered = sum(sorted(census.untracked.values())[:-FEW_CELLS])
    least = LEAST_FLOOD * pixels * census.certain.total()
    if scattered > max(FLOOD_SHARE * (scattered + census.tracked), least):
        yield (
            "Much of the foreground is scattered, and belongs to no track. Waves, leaves, smoke and clouds "
            "do this: leave them out with --roi, or try --sensitivity 0.5. In a time-lapse, the masks may "
            "be right all the same."
        )


def _reached(frames: Counter[int], share: float) -> int:
    """The largest number of individuals that at least this share of the frames has."""
    left = share * frames.total()
    for number in sorted(frames, reverse=True):
        if (left := left - frames[number]) <= 0:
            return number
    return 0
