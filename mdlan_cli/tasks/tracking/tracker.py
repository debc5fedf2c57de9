"""Giving each region of a mask the number of the track that expected it."""

import math

import numpy as np

from ...parallel import row_blocks
from .regions import Region, Regions
from .tracks import Track

# However small an object is, it may turn up this share of the picture's diagonal from where it was expected.
LEAST_REACH = 0.02
# A track outlasts this many frames out of sight, or merged with another, but no more than it has had in sight
# times `PATIENCE`: a speck is soon forgotten.
MOST_UNSEEN, PATIENCE = 50, 3
# Only a track seen this often is taken to go on inside another's region. A younger one was a loose piece.
ESTABLISHED = 4
# Pieces are one object while together they are within this factor of its width and height.
PIECES = 1.15
# What joins an object and has under this share of its area is part of it, or is hidden by it.
SCRAP = 0.1


class Tracker:
    """Keeps only the tracks that may still be seen. `count` is how many have been numbered, from 1."""

    def __init__(self) -> None:
        self.count = 0
        self._tracks: list[Track] = []

    def update(self, mask: np.ndarray) -> dict[int, Region]:
        """The objects in the next boolean mask, by their track's number."""
        for track in self._tracks:
            track.advance()
        self._tracks = [track for track in self._tracks if _may_return(track, mask.shape)]
        regions = Regions(mask)
        pairs = _likely_pairs(self._tracks, regions.found, LEAST_REACH * math.hypot(*mask.shape))
        seen = {}
        claims = _Claims(pairs, regions.found)
        for index, region in enumerate(regions.found):
            if (tracks := claims.owners.get(index)) is None:
                self.count += 1
                self._tracks.append(Track.of(self.count, region))
                seen[self.count] = region
            elif len(tracks) > 1:
                seen |= _shared_out(tracks, region, *regions.pixels(index))
            elif tracks:
                seen[tracks[0].number] = shape = claims.shapes[tracks[0]]
                tracks[0].follow(shape, shape is region)
        return dict(sorted(seen.items()))


def _may_return(track: Track, shape: tuple[int, ...]) -> bool:
    """One that has left the picture is gone, and whoever comes in there is someone else."""
    inside = 0 <= track.x.middle <= shape[1] and 0 <= track.y.middle <= shape[0]
    return track.unseen == 1 or (inside and track.unseen <= min(PATIENCE * track.sightings, MOST_UNSEEN))


def _likely_pairs(tracks: list[Track], regions: list[Region], least_reach: float) -> list[tuple[Track, int]]:
    """Each track with the index of each region within its reach, the likeliest first."""
    if not tracks or not regions:
        return []
    found = np.array(regions, np.float32)
    sizes, areas = found[:, 2:4], found[:, 4]
    middles = found[:, :2] + sizes / 2
    known = np.array(
        [
            (t.x.middle, t.y.middle, t.x.size, t.y.size, t.area, t.speed, t.unseen, t.sightings)
            for t in tracks
        ],
        np.float32,
    )
    expected, (area, speed, unseen, sightings) = known[:, :2], known[:, 4:].T
    scale = np.maximum(np.sqrt(area), least_reach)
    # Out of sight it may have gone half as fast again, or half as slowly.
    reach = known[:, 2:4] / 2 + (scale + speed * unseen / 2)[:, None]
    near = []
    for block in row_blocks(len(tracks), len(regions)):
        across, down = (
            np.abs(expected[block, axis, None] - middles[:, axis])
            < reach[block, axis, None] + sizes[:, axis] / 2
            for axis in (0, 1)
        )
        near.append(np.argwhere(across & down) + np.array([block.start, 0]))
    t, r = np.concatenate(near).T
    cost = np.hypot(*(expected[t] - middles[r]).T) / scale[t] + np.abs(np.log(areas[r] / area[t])) / 2
    # A track that was lost, or is new, has the weaker claim.
    cost += (unseen[t] > 1) / 2 + 0.25 / sightings[t]
    order = np.argsort(cost, kind="stable")
    return [
        (tracks[track], region) for track, region in zip(t[order].tolist(), r[order].tolist(), strict=True)
    ]


class _Claims:
    """`owners` has the tracks in each claimed region, none for a loose piece. `shapes` has all of a track."""

    def __init__(self, pairs: list[tuple[Track, int]], regions: list[Region]) -> None:
        self.owners: dict[int, list[Track]] = {}
        self.shapes: dict[Track, Region] = {}
        self._regions, self._homes = regions, dict[Track, int]()
        for claim in (self._take_free, self._join_taken, self._take_piece):
            for track, index in pairs:
                claim(track, index)

    def _take_free(self, track: Track, index: int) -> None:
        if track not in self._homes and index not in self.owners:
            self._homes[track], self.owners[index], self.shapes[track] = index, [track], self._regions[index]

    def _join_taken(self, track: Track, index: int) -> None:
        """Objects that cross make one region for a while."""
        if track in self._homes or track.sightings < ESTABLISHED:
            return
        region, others = self._regions[index], self.owners[index]
        # A track that is already lost must not haunt whoever passes by.
        is_inside = track.lost == 1 and track.overlap(region) > track.x.size * track.y.size / 3
        if is_inside and track.area > SCRAP * others[0].area:
            self._homes[track] = index
            others.append(track)

    def _take_piece(self, track: Track, index: int) -> None:
        """A pole in front of an object, or a part that matches the scene, cuts its region up."""
        if index in self.owners or len(self.owners[self._homes[track]]) > 1:
            return
        whole = Region.joining([self.shapes[track], self._regions[index]])
        if whole.width <= PIECES * track.x.size and whole.height <= PIECES * track.y.size:
            self.owners[index], self.shapes[track] = [], whole


def _shared_out(tracks: list[Track], region: Region, x: np.ndarray, y: np.ndarray) -> dict[int, Region]:
    """Each pixel goes to the track that it is nearest to, in that track's own sizes."""
    least, owner = np.full(len(x), np.inf), np.zeros(len(x), int)
    for place, track in enumerate(tracks):
        track.keep_within(region)
        distance = ((x + 0.5 - track.x.middle) / track.x.size) ** 2 + (
            (y + 0.5 - track.y.middle) / track.y.size
        ) ** 2
        owner[distance < least] = place
        np.minimum(least, distance, out=least)
    parts = {track.number: owner == place for place, track in enumerate(tracks)}
    return {number: Region.of(x[part], y[part]) for number, part in parts.items() if part.any()}
