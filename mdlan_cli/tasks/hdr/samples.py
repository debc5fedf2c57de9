"""What calibration looks at: sampled pixels, and how their values map from one frame to the next."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from .bracket import Bracket

SAMPLE_PIXELS = 40_000
BINS = 64
MIN_BIN_COUNT = 8
# The last levels below white are bent by clipped noise.
HIGHEST = 0.975


@dataclass(frozen=True)
class Samples:
    """`values` is (frames, pixels, channels), from 0 to 1; `usable` marks covered pixels away from edges."""

    values: np.ndarray
    usable: np.ndarray

    @classmethod
    def of(cls, bracket: Bracket) -> Self:
        rows, columns = bracket.size
        spots = np.random.default_rng(0).choice(
            rows * columns, min(rows * columns, SAMPLE_PIXELS), replace=False
        )
        y, x = np.divmod(np.sort(spots), columns)
        around = [
            (np.clip(y + dy, 0, rows - 1), np.clip(x + dx, 0, columns - 1))
            for dy in (-2, 2)
            for dx in (-2, 2)
        ]
        values, usable = [], []
        for frame, covered in zip(bracket.frames, bracket.covered, strict=True):
            values.append(frame[y, x] / bracket.white)
            neighbours = np.array([frame[spot].mean(axis=1) for spot in around]) / bracket.white
            roughness = np.ptp(neighbours, axis=0) / (neighbours.mean(axis=0) + 0.05)
            smooth = roughness <= max(np.median(roughness), 0.1)
            usable.append(smooth if covered is None else smooth & covered[y, x])
        return cls(np.array(values), np.array(usable))

    def pair(self, darker: int, channel: int) -> tuple[np.ndarray, np.ndarray]:
        """One channel of a frame and of the next brighter one, sorted by the brighter, without its clipped values."""
        dark, bright = self.values[
            darker : darker + 2, self.usable[darker] & self.usable[darker + 1], channel
        ]
        order = np.argsort(bright, kind="stable")
        order = order[bright[order] < HIGHEST]
        return dark[order], bright[order]

    def floor(self) -> np.ndarray:
        """Each channel's value where there is least light of all. The black level is no higher."""
        brightness = self.values[-1].mean(axis=1)
        return np.median(self.values[0, brightness <= np.quantile(brightness, 0.05)], axis=0)


@dataclass(frozen=True)
class Matches:
    """Points on the curves that take a frame's values to the next brighter frame's; ghosts are trimmed away."""

    darker_frame: np.ndarray
    channel: np.ndarray
    dark: np.ndarray
    bright: np.ndarray
    count: np.ndarray

    @classmethod
    def of(cls, samples: Samples) -> Self:
        frames, _, channels = samples.values.shape
        points = []
        for darker, channel in np.ndindex(frames - 1, channels):
            dark, bright = samples.pair(darker, channel)
            for part in level_bins(bright, BINS):
                ranked, quarter = np.sort(dark[part]), (part.stop - part.start) // 4
                points.append(
                    (darker, channel, ranked[quarter:-quarter].mean(), bright[part].mean(), len(ranked))
                )
        table = np.array(points).reshape(-1, 5).T
        return cls(table[0].astype(int), table[1].astype(int), *table[2:])


def level_bins(ascending: np.ndarray, count: int) -> list[slice]:
    """Well-filled runs of similar values. Bins are finer in the dark, where linear frames keep their detail."""
    edges = np.searchsorted(ascending, np.linspace(0, 1, count + 1) ** 1.5).tolist()
    return [slice(start, stop) for start, stop in pairwise(edges) if stop - start >= MIN_BIN_COUNT]
