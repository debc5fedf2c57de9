"""Each frame's log odds of independent motion, carried along the flow from the frames around it."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain, islice, pairwise

import numpy as np

from ....imaging import dilated, in_type, quickly_shrunk, size_within
from ....parallel import stream
from ....solver.regions import Levels
from ..camera import CameraPath
from ..footage import Footage, resizable
from ..sampling import PHOTOGRAPHS
from .flow import Flow, log_odds_of, pulled

# Flow is found at this size, and not at all in pictures with a shorter side than the second.
FLOW_PIXELS = 35_000
LEAST_SIDE = 48
# A pixel keeps this share of what was known of it in the neighbouring frame.
CARRIED_SHARE = 0.88
# After so many frames, too little of that is left to wait for.
CARRIED_FRAMES = 12
# Log odds wait for their frame in 8 bits, with so many steps to a nat.
STEPS_A_NAT = 32
# From these log odds on, a pixel and those this near it stay out of the plate.
SURE_NATS = 0.5
MARGIN_PX = 3


class Motion:
    """Reads the footage once more, and only as far as it is asked."""

    def __init__(self, footage: Footage, path: CameraPath) -> None:
        self._footage, self._size = footage, size_within(footage.shape, FLOW_PIXELS)
        is_large = min(self._size) >= LEAST_SIDE and footage.count > PHOTOGRAPHS
        self._shots = [shot.frames for shot in path.shots if is_large and path.may_move(shot)]
        self._levels: Levels | None = None
        self._known: dict[int, np.ndarray] = {}
        self._coming = self._all_log_odds()

    def covers(self, index: int) -> bool:
        return any(index in frames for frames in self._shots)

    def movers(self, index: int) -> np.ndarray:
        """A small, generous mask of what surely moves on its own."""
        return dilated(self._wait_for(index) > SURE_NATS * STEPS_A_NAT, MARGIN_PX)

    def log_odds(self, index: int) -> np.ndarray:
        return self._wait_for(index) / np.float32(STEPS_A_NAT)

    def forget(self, index: int) -> None:
        self._known.pop(index, None)

    def small(self, frame: np.ndarray) -> np.ndarray:
        """The frame as flow is found in it."""
        picture = quickly_shrunk(resizable(frame), *self._size)
        picture = picture.reshape(self._size) if picture.shape[2:] == (1,) else picture
        if picture.dtype == np.uint8:
            return picture
        self._levels = self._levels or Levels.of(picture[None])
        return in_type(self._levels.read(picture), np.dtype(np.uint8))

    def close(self) -> None:
        self._coming.close()

    def _wait_for(self, index: int) -> np.ndarray:
        while index not in self._known:
            found, log_odds = next(self._coming)
            self._known[found] = np.rint(STEPS_A_NAT * log_odds).astype(np.int8)
        return self._known[index]

    def _all_log_odds(self) -> Generator[tuple[int, np.ndarray], None, None]:
        pictures = map(self.small, self._footage.read(list(chain(*self._shots))))
        for frames in self._shots:
            with closing(stream(_both_ways, pairwise(islice(pictures, len(frames))))) as pairs:
                yield from enumerate(_carried(pairs), frames.start)


def _both_ways(pair: tuple[np.ndarray, np.ndarray]) -> tuple[Flow, Flow]:
    return Flow.between(*pair), Flow.between(*pair[::-1])


def _carried(pairs: Iterable[tuple[Flow, Flow]]) -> Iterator[np.ndarray]:
    """For each frame, the mean of what is carried to it from the past and from the future."""
    # Each frame's own log odds, those with the past's, and its flow onwards.
    waiting: list[tuple[np.ndarray, np.ndarray, Flow | None]] = []
    back = None
    for onwards, returning in chain(pairs, [(None, None)]):
        own = log_odds_of([flow for flow in (onwards, back) if flow])
        waiting.append((own, _mixed(own, waiting[-1][1], back) if back else own, onwards))
        back = returning
        if len(waiting) == 3 * CARRIED_FRAMES or not onwards:
            future, means = own, list[np.ndarray]()
            for own, past, flow in waiting[::-1]:
                future = _mixed(own, future, flow) if means and flow else own
                means.append((past + future) / 2)
            ready = len(waiting) - CARRIED_FRAMES * bool(onwards)
            yield from means[::-1][:ready]
            del waiting[:ready]


def _mixed(own: np.ndarray, neighbours: np.ndarray, flow: Flow) -> np.ndarray:
    return own + np.float32(CARRIED_SHARE) * (pulled(neighbours, flow.field) - own)
