"""Streaming the frames past their models."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import cv2
import numpy as np

from ...parallel import Item, stream
from ...solver.markov_field import first_votes
from ..stacks import dilated, in_type
from .canvas import rim_of
from .change import Change
from .evidence import Surprise, evidence_of, light_variance
from .expectation import Expectation, Window
from .footage import Footage, working_size
from .masks import mask_of, without_smaller
from .model import Model
from .outlines import sharpened
from .regions import HALO, paying_regions
from .settings import Settings
from .shadows import discount_shadows
from .specks import add_specks

THREADED_VALUES = 150_000
# From this many times the working size, that size is about as large as a panel of the page.
PREVIEW_ZOOM = 3
# In variances: a change that nobody would take for noise.
CLEAR_CHANGE = 64


@dataclass(frozen=True)
class Blend:
    """What serves one frame: a model, a `guess` at its pose, and the next model, which counts for `share`.

    The models describe the frame's `window`, or with None all of it.
    """

    model: Model
    guess: np.ndarray | None = None
    next_model: Model | None = None
    share: float = 0.0
    window: Window | None = None

    def inside(self, frame: np.ndarray) -> np.ndarray:
        return frame if self.window is None else np.ascontiguousarray(frame[self.window])

    def around(self, picture: np.ndarray, whole: np.ndarray) -> np.ndarray:
        """The picture of the window, in the border that `whole` has."""
        if self.window is None:
            return picture
        result = whole.astype(picture.dtype)
        result[self.window] = picture
        return result

    def expect(self, frame: np.ndarray) -> tuple[np.ndarray, Expectation]:
        """The frame as it is modelled, and what is expected of it."""
        small = self.model.read(self.inside(frame))
        expected = self.model.expect(small, self.guess)
        if self.next_model:
            expected = expected.towards(
                self.next_model.expect(self.next_model.read(self.inside(frame))), self.share
            )
        return small, expected


@dataclass(frozen=True)
class Split:
    """One frame, with its mask at the same size. `unmasked` counts clear changes that the mask leaves out.

    `misfit` is as in `Expectation`. That is worked out again on request, unless it is still `known`.
    """

    frame: np.ndarray
    mask: np.ndarray
    blend: Blend
    misfit: float = 0.0
    unmasked: int = 0
    known: Expectation | None = None

    def low_rank(self) -> np.ndarray:
        return self.blend.around(self._expected().picture(self.frame.dtype), self.frame)

    def small_low_rank(self) -> np.ndarray:
        """For a preview: at the working size, if the frame is so large that its own would be wasted."""
        if self.blend.window or len(self.frame) < PREVIEW_ZOOM * self.blend.model.working[0]:
            return self.low_rank()
        expected = self._expected()
        return in_type(expected.levels.stored(expected.background), self.frame.dtype)

    def sparse(self) -> np.ndarray:
        residual = self.blend.around(self._expected().picture(np.dtype(np.float32)), self.frame)
        np.subtract(self.frame, residual, out=residual, casting="unsafe")
        residual[~self.mask] = 0
        return residual

    def _expected(self) -> Expectation:
        return self.known or self.blend.expect(self.frame)[1]


@dataclass(frozen=True)
class Weighed:
    frame: np.ndarray
    blend: Blend
    expected: Expectation
    change: Change
    surprise: Surprise
    evidence: np.ndarray
    votes: np.ndarray


def split_frames(footage: Footage, blends: Iterable[Blend], settings: Settings) -> Iterator[Split]:
    """Every frame in order, with only a few in memory at a time."""
    pairs = zip(blends, footage.read(range(footage.count)), strict=False)
    # On small frames, threads spend longer handing over the interpreter than they save.
    first = stream if math.prod(footage.shape) > THREADED_VALUES else map
    second = stream if working_size(footage.shape) != footage.shape[:2] else map
    weighed = first(lambda pair: weigh(pair[0], pair[1], settings), pairs)
    return second(
        lambda group: decide(group[0], [other.votes for other in group[1]], settings),
        with_neighbours(weighed),
    )


def split_frame(
    model: Model, frame: np.ndarray, before: np.ndarray | None, settings: Settings
) -> tuple[Split, np.ndarray]:
    """One frame whose successor is not known yet, and its votes, which are the next frame's `before`."""
    weighed = weigh(Blend(model), frame, settings)
    return decide(weighed, [] if before is None else [before], settings), weighed.votes


def weigh(blend: Blend, frame: np.ndarray, settings: Settings) -> Weighed:
    """All that can be said of a frame without its neighbours."""
    small, expected = blend.expect(frame)
    change, model, noise = Change.between(small, expected.background), blend.model, expected.noise
    light = light_variance(change, noise, None if settings.keep_shadows else model.shade)
    surprise = Surprise.of(change, noise, light).times(settings.sensitivity)
    if model.shadow_gain and not settings.keep_shadows:
        discount_shadows(surprise.total, change, model.shadow_gain, model.reach)
    if expected.pose is not None and (rim := rim_of(small.shape)):
        for plane in (surprise.total, surprise.unlit):
            plane[:] = cv2.copyMakeBorder(plane[rim:-rim, rim:-rim], rim, rim, rim, rim, cv2.BORDER_REPLICATE)
    evidence = evidence_of(surprise.total)
    return Weighed(frame, blend, expected, change, surprise, evidence, first_votes(evidence, model.reach))


def with_neighbours(frames: Iterator[Item]) -> Iterator[tuple[Item, list[Item]]]:
    before, current = None, next(frames)
    for after in chain(frames, [None]):
        yield current, [other for other in (before, after) if other]
        before, current = current, after or current


def decide(weighed: Weighed, around: list[np.ndarray], settings: Settings) -> Split:
    """`around` holds the votes of the frames before and after."""
    blend, expected = weighed.blend, weighed.expected
    around = [votes for votes in around if votes.shape == weighed.votes.shape]
    mask = mask_of(weighed.evidence, weighed.votes, around, blend.model.reach)
    mask |= paying_regions(mask, weighed.surprise, weighed.change, blend.model)
    if mask.shape != expected.size:
        frame, small = blend.inside(weighed.frame), mask
        mask = sharpened(small, frame, expected)
        add_specks(mask, frame, expected, weighed.surprise.unlit * ~dilated(small, HALO), blend.model.tremor)
    if settings.min_area:
        mask = without_smaller(mask, settings.min_area)
    unmasked = (
        0 if mask.any() else np.count_nonzero(weighed.surprise.unlit > CLEAR_CHANGE * settings.sensitivity)
    )
    if blend.window:
        mask = blend.around(mask, np.zeros(weighed.frame.shape[:2], bool))
    return Split(weighed.frame, mask, blend, expected.misfit, int(unmasked), expected)
