"""What calibration looks at: sampled pixels, and how their values map from one frame to the next."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import Self

import numpy as np

from ....parallel import each
from ..bracket import FADE, FLOOR_QUANTILE, Bracket

# From a pool of this many random pixels,
POOL_PIXELS = 200_000
# this many are drawn,
SAMPLE_PIXELS = 40_000
# evenly over this many strata of brightness. The noise is measured at as many.
STRATA = 32
# Two frames are matched at this many values,
BINS = 64
# each of which needs this many pixels.
MIN_BIN_COUNT = 8
# No black level is above this share of white.
MAX_BLACK = 0.25
# A frame's values are taken to spread from its floor to this quantile.
SPAN_QUANTILE = 0.9
# Two frames reveal the black level only if one's values are spread this much wider than the other's.
MIN_STRETCH = 1.25
# A level has moved if its pixels miss by this natural logarithm.
MOVED = 0.15
# This share of white is added to values before their ratio is taken, since that of dark ones is noise.
DARK_SLACK = 0.05


@dataclass(frozen=True)
class Samples:
    """`values` is (frames, pixels, channels), from 0 to 1. A `usable` pixel is covered and on no edge.

    `areas` is (frames, pixels): how much of the picture each pixel stands for, or 0 if it is not covered.
    """

    values: np.ndarray
    usable: np.ndarray
    unclipped: np.ndarray
    areas: np.ndarray

    @classmethod
    def of(cls, bracket: Bracket) -> Self:
        rows, columns = bracket.size
        y, x, strata, areas = _spots(bracket)
        places = y * columns + x
        around = np.array(
            [
                np.clip(y + down, 0, rows - 1) * columns + np.clip(x + across, 0, columns - 1)
                for down, across in product((-2, 2), repeat=2)
            ]
        )
        members = [np.flatnonzero(strata == stratum) for stratum in range(strata.max() + 1)]

        def read(index: int) -> tuple[np.ndarray, np.ndarray]:
            frame, covered = bracket.frames[index], bracket.covered[index]
            neighbours = frame.take(around * bracket.channels + bracket.channels // 2) / bracket.white
            roughness = np.ptp(neighbours, axis=0) / (neighbours.mean(axis=0) + DARK_SLACK)
            typical = [np.median(roughness[stratum]) for stratum in members]
            # On no edge, a pixel that is a little out of line still does not seem to have moved.
            smooth = roughness <= np.maximum(typical, MOVED)[strata]
            values = frame.reshape(-1, bracket.channels).take(places, axis=0) / bracket.white
            return values, smooth if covered is None else smooth & covered.take(places)

        values, usable = map(np.array, zip(*each(read, range(len(bracket.frames))), strict=True))
        areas = np.array([areas if mask is None else areas * mask.take(places) for mask in bracket.covered])
        return cls(values, usable, np.maximum.reduce(np.moveaxis(values, 2, 0).copy()) < FADE[1], areas)

    @cached_property
    def pairs(self) -> dict[tuple[int, int], tuple[np.ndarray, np.ndarray]]:
        """`_pair` for each (darker frame, channel)."""
        frames, _, channels = self.values.shape
        keys = list(product(range(frames - 1), range(channels)))
        return dict(zip(keys, each(lambda key: self._pair(*key), keys), strict=True))

    def _pair(self, darker: int, channel: int) -> tuple[np.ndarray, np.ndarray]:
        """One channel's unclipped pixels in a frame and the next brighter one, sorted by the latter.

        Levels that mostly belong to something that moved are left out.
        """
        chosen = self.usable[darker] & self.usable[darker + 1] & self.unclipped[darker + 1]
        dark, bright = self.values[darker : darker + 2, chosen, channel]
        order = np.argsort(bright, kind="stable")
        dark, bright, kept = dark[order], bright[order], np.ones(len(order), bool)
        misses = np.abs(np.log((dark + DARK_SLACK) / (self._mapped(darker, channel, bright) + DARK_SLACK)))
        for part in level_bins(bright, BINS):
            kept[part] = 2 * np.count_nonzero(misses[part] < MOVED) > len(misses[part])
        return dark[kept], bright[kept]

    def _mapped(self, darker: int, channel: int, bright: np.ndarray) -> np.ndarray:
        """The darker frame's values for these of the next, by their histograms.

        What moves within the view leaves those as they are (Grossberg and Nayar, 2003).
        """
        areas, levels = self.areas[darker] * (self.areas[darker + 1] > 0), np.linspace(0, 1, BINS**2)
        dark_ranks, ranks = (
            np.bincount((np.minimum(values, 1) * (len(levels) - 1)).astype(int), areas, len(levels)).cumsum()
            for values in self.values[darker : darker + 2, :, channel]
        )
        below, above = (np.interp(bright + way / len(levels), levels, ranks) for way in (-2, 1))
        return levels[np.searchsorted(dark_ranks[:-1], (below + above) / 2)]

    def black_level(self) -> np.ndarray:
        """Each channel's value for no light: the one that more exposure would leave unchanged."""
        darkest, brightness = self.values[0], self.values.mean(axis=(0, 2))
        shadows = brightness <= np.quantile(brightness, FLOOR_QUANTILE)
        floor = np.median(darkest[shadows], axis=0)
        for frame, unclipped in zip(self.values[1:], self.unclipped[1:], strict=True):
            its_floor = np.median(frame[shadows], axis=0)
            if unclipped.sum() < MIN_BIN_COUNT:
                break
            above_floors = darkest[unclipped] - floor, frame[unclipped] - its_floor
            span, its_span = np.quantile(above_floors, SPAN_QUANTILE, axis=(1, 2))
            stretch = its_span / max(span, 1e-6)
            if stretch > MIN_STRETCH:
                black = np.clip(floor - (its_floor - floor) / (stretch - 1), 0, floor)
                # A black level well below the darkest pixel is a guess, and the curve's toe can do its work.
                return black if floor.mean() / 2 < black.mean() < MAX_BLACK else 0 * black
        return 0 * floor


@dataclass(frozen=True)
class Matches:
    """Points on the curves from each frame's values to the next brighter frame's, with ghosts trimmed."""

    darker_frame: np.ndarray
    channel: np.ndarray
    dark: np.ndarray
    bright: np.ndarray
    count: np.ndarray

    @classmethod
    def of(cls, samples: Samples) -> Self:
        points = []
        for (darker, channel), (dark, bright) in samples.pairs.items():
            for part in level_bins(bright, BINS):
                ranked, quarter = np.sort(dark[part]), (part.stop - part.start) // 4
                points.append(
                    (darker, channel, ranked[quarter:-quarter].mean(), bright[part].mean(), len(ranked))
                )
        table = np.array(points).reshape(-1, 5).T
        return cls(table[0].astype(int), table[1].astype(int), *table[2:])


def _spots(bracket: Bracket) -> tuple[np.ndarray, ...]:
    """Random pixels, as many of each brightness as can be had: (rows, columns, rank of the brightness, area).

    A fair sample would miss the few highlights that are all that the darkest frames show.
    """
    rng, pixels = np.random.default_rng(0), bracket.size[0] * bracket.size[1]
    spots = np.arange(pixels) if pixels <= POOL_PIXELS else np.sort(rng.integers(pixels, size=POOL_PIXELS))
    middles = spots * bracket.channels + bracket.channels // 2
    brightness = np.sum([frame.take(middles) for frame in bracket.frames], axis=0, dtype=np.float32)
    strata = (STRATA * (brightness - brightness.min()) / (np.ptp(brightness) + 1)).astype(int)
    sizes = np.bincount(strata)
    areas = np.maximum(sizes[strata] * np.count_nonzero(sizes) / SAMPLE_PIXELS, 1)
    chosen = rng.random(len(strata)) * areas < 1
    y, x = np.divmod(spots[chosen], bracket.size[1])
    return y, x, np.unique(strata[chosen], return_inverse=True)[1], areas[chosen]


def level_bins(ascending: np.ndarray, count: int) -> list[slice]:
    """Well-filled runs of similar values; finer in the dark, where linear frames keep their detail."""
    edges = np.searchsorted(ascending, np.linspace(0, 1, count + 1) ** 1.5).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges) if stop - start >= MIN_BIN_COUNT]
