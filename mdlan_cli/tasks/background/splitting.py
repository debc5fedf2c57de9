"""Streaming the frames past their models."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...parallel import stream
from ...solver.markov_field import first_votes
from ..stacks import in_type
from .change import Change
from .evidence import evidence_of, light_variance
from .footage import Footage, at_size, in_levels, working_size
from .masks import mask_of, reach_of
from .model import Expectation, Model
from .outlines import sharpened
from .shadows import discount_shadows
from .spans import Blend

THREADED_VALUES = 150_000


@dataclass(frozen=True)
class Split:
    """One frame, with its mask at the same size."""

    frame: np.ndarray
    mask: np.ndarray
    blend: Blend
    expected: Expectation

    def background(self) -> np.ndarray:
        return in_units(self.expected, self.blend.model)

    def low_rank(self) -> np.ndarray:
        return in_type(self.background(), self.frame.dtype)

    def sparse(self) -> np.ndarray:
        return sparse_part(self.frame, self.background(), self.mask)


@dataclass(frozen=True)
class _Weighed:
    frame: np.ndarray
    blend: Blend
    expected: Expectation
    evidence: np.ndarray
    votes: np.ndarray


def split_frames(footage: Footage, blends: Iterable[Blend], keep_shadows: bool) -> Iterator[Split]:
    """Every frame in order, with only a few in memory at a time."""
    pairs = zip(blends, footage.read(range(footage.count)), strict=False)
    # On small frames, threads spend longer handing over the interpreter than they save.
    weigh = stream if math.prod(footage.shape) > THREADED_VALUES else map
    decide = stream if working_size(footage.shape) != footage.shape[:2] else map
    weighed = weigh(lambda pair: _weigh(pair[0], pair[1], keep_shadows), pairs)
    return decide(lambda group: _decide(*group), _with_neighbours(weighed))


def expectation_for(frame: np.ndarray, blend: Blend) -> Expectation:
    return blend.expect(_as_modelled(frame, blend.model))


def in_units(expected: Expectation, model: Model) -> np.ndarray:
    """The background at the frames' size and in their units, as float32."""
    background = expected.at_full_size()
    return background if model.level == 1 else background * model.level


def sparse_part(frame: np.ndarray, background: np.ndarray, mask: np.ndarray) -> np.ndarray:
    residual = np.subtract(frame, background, dtype=np.float32)
    residual[~mask] = 0
    return residual


def empty_scene(model: Model) -> np.ndarray:
    return in_type(in_units(model.typical, model), model.dtype)


def _as_modelled(frame: np.ndarray, model: Model) -> np.ndarray:
    return in_levels(at_size(frame, model.noise.shape[1:]), model.level)


def _weigh(blend: Blend, frame: np.ndarray, keep_shadows: bool) -> _Weighed:
    small = _as_modelled(frame, blend.model)
    expected = blend.expect(small)
    change = Change.between(small, expected.background)
    evidence = evidence_of(change, expected.noise, light_variance(change, expected.noise, keep_shadows))
    if blend.model.shadow_gain and not keep_shadows:
        discount_shadows(evidence, change, blend.model.shadow_gain)
    return _Weighed(frame, blend, expected, evidence, first_votes(evidence, reach_of(evidence.shape)))


def _with_neighbours(frames: Iterator[_Weighed]) -> Iterator[tuple[_Weighed, list[np.ndarray]]]:
    before, current = None, next(frames)
    for after in chain(frames, [None]):
        yield current, [other.votes for other in (before, after) if other]
        before, current = current, after or current


def _decide(weighed: _Weighed, around: list[np.ndarray]) -> Split:
    mask = mask_of(weighed.evidence, weighed.votes, around)
    if mask.shape != weighed.frame.shape[:2]:
        mask = sharpened(mask, weighed.frame, weighed.expected, weighed.blend.model.level)
    return Split(weighed.frame, mask, weighed.blend, weighed.expected)
