"""The tracker checks itself: when its tracks look wrong, and what the user can do about it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from .tracks import Track

# Fewer frames are photographs, and fewer tracks are too few to judge.
LEAST_FRAMES, LEAST_TRACKS = 40, 8
# A track is short if it is never seen to go so many of its own sizes without a break.
SHORT_REACH = 3
# A number of individuals is plain if it is reached in this share of the frames.
PLAIN_SHARE = 0.2
# So many tracks for each individual of a steady number show that they were often lost.
BROKEN_FACTOR = 2


@dataclass
class Census:
    """How many frames have each number of individuals: of `certain` ones, and with the `possible` ones."""

    certain: Counter[int] = field(default_factory=Counter)
    possible: Counter[int] = field(default_factory=Counter)


def doubts_about(tracks: list[Track], census: Census, count: int | None) -> Iterator[str]:
    frames, most = census.certain.total(), _reached(census.certain, PLAIN_SHARE)
    if count:
        found = min(_reached(census.possible, PLAIN_SHARE**2), sum(track.rows > 0 for track in tracks))
        if most > count:
            yield (
                f"The count is {count}, but the clip shows {most} individuals at once, so tracks may jump "
                "between them. Correct --count, or mask the others with --roi."
            )
        elif found < count:
            yield (
                f"The count is {count}, but the clip shows {f'only {found} at once' if found else 'none'}. "
                "Correct --count, or look at the masks: a faint or motionless one may be missing there."
            )
        return
    if frames < LEAST_FRAMES or len(tracks) < LEAST_TRACKS or not most:
        return
    stray = [track for track in tracks if track.is_inner and (track.first or track.last < frames - 1)]
    short = sum(track.reach < SHORT_REACH and track.first > 0 and track.last < frames - 1 for track in stray)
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


def _reached(frames: Counter[int], share: float) -> int:
    """The largest number of individuals that at least this share of the frames has."""
    left = share * frames.total()
    for number in sorted(frames, reverse=True):
        if (left := left - frames[number]) <= 0:
            return number
    return 0
