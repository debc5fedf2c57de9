"""From frames sampled over a span of the clip to a model of the scene."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...errors import ConvergenceWarning
from ...parallel import each
from ...solver.api import cap_message
from ...solver.codes.support import whole_lengths
from ...solver.known_support import factorize_outside
from ...solver.problem import product
from ...solver.result import History
from ..stacks import channel_mean, dilated, resized_mask, spread
from .canvas import extend, laid_out
from .change import Change
from .footage import Footage
from .full_size import Placed, detail_of_scene, mosaic
from .levels import Levels
from .model import UNSEEN_NOISE, Fit, Model, mixture
from .noise import evenly, learn_noise, noise_of_picture
from .objects import Objects
from .occlusion import fill_in, with_rare_light_guessed
from .plate import CELLS, Plate, candidates_among
from .sampling import PHOTOGRAPHS, Sampled
from .shadows import learn_shadow_gain
from .spans import Span
from .support import SUPPORT_PIXELS, find_support, with_something_left

# Every second sampled frame tells the noise and the shadows, within these limits.
NOISE_FRAMES = (24, 40)
# A few photographs are cheap to compare, so their plate has this many times the cells.
FINER_PLATE = 3
# In noise deviations: a change that keeps a frame from giving its fine detail there.
CHANGED = 4
# With this share of the scene under a crowd, single frames show it better than a fit to all does.
CROWDED = 0.3
# A place on a canvas that only this many frames show has twice the variance that they suggest.
FEW_VIEWS = 4


@dataclass(frozen=True)
class Learned:
    """A span's model, the corrected `poses` of its sampled frames, and a `plate` where few show the scene."""

    model: Model
    span: Span
    poses: dict[int, np.ndarray]
    plate: np.ndarray | None

    def guess(self, index: int) -> np.ndarray | None:
        """A frame's pose: as tracked from the nearest sampled frame, whose own is known."""
        if not self.poses:
            return None
        nearest, shot = min(self.poses, key=lambda other: abs(other - index)), self.span.shot
        return shot.pose(index) @ np.linalg.inv(shot.pose(nearest)) @ self.poses[nearest]

    def background(self) -> np.ndarray:
        """The scene with nobody in it, at the frames' size and in their type."""
        if self.plate is not None:
            return self.plate
        return self.model.typical(self.span.pose(self.span.anchor)).picture(self.model.dtype)


def learn(span: Span, sampled: Sequence[Sampled], footage: Footage, method: str, rank: int | None) -> Learned:
    stored = np.stack([frame.small for frame in sampled] * (2 if len(sampled) == 1 else 1))
    levels, working = Levels.of(stored), stored.shape[1:3]
    frames, seen, poses = _placed(levels.read(stored), span)
    is_one_picture = all(np.array_equal(frame, stored[0]) for frame in stored)
    del stored
    photographs = 1 < footage.count <= PHOTOGRAPHS and len(sampled) == footage.count

    sources, candidates = (
        (list(range(len(frames))), list(frames)) if photographs else candidates_among(frames, seen)
    )
    plate = Plate.of(candidates, seen[sources], CELLS * (FINER_PLATE if photographs else 1))
    found = find_support(
        frames, seen, plate.picture(candidates), round(SUPPORT_PIXELS * seen[0].size / np.prod(working))
    )
    support = found.masks
    hidden = np.stack(each(lambda mask: resized_mask(mask, *frames.shape[1:3]), support))
    left_out = with_something_left(hidden, seen)
    atoms, weights, fit = _atoms(
        with_rare_light_guessed(frames, left_out, found.other_light), left_out, support, method, rank
    )

    extend(atoms, np.count_nonzero(seen, axis=0) > 0)

    def change_in(index: int) -> Change:
        background = mixture(atoms, weights[index])
        frames[index][~seen[index]] = background[~seen[index]]
        return Change.between(frames[index], background)

    chosen = spread(len(frames), int(np.clip(len(frames) // 2, *NOISE_FRAMES)))
    changes = each(change_in, chosen)
    placed = {
        index: Placed(frame.full, frame.small, poses[index] if poses else None)
        for index, frame in enumerate(sampled)
        if frame.full is not None
    }
    large, canvas = working != footage.shape[:2], frames.shape[1:3]
    misses = {
        index: channel_mean(cv2.absdiff(frames[index], mixture(atoms, weights[index])))
        for index in (placed if large else ())
    }
    is_crowded = found.crowded > CROWDED and not photographs
    scene = plate.picture([frames[index] for index in sources]) if is_crowded else None
    # The frames are half of the memory in use, and what follows needs as much again.
    frames, candidates = frames[:1].copy(), []

    measured = learn_noise(changes, hidden[chosen], seen[chosen])
    noise = measured.variances
    if is_one_picture:
        noise += noise_of_picture(frames[0], len(noise))
    objects = Objects.of(changes, noise)
    noise += evenly(objects.least_variance(measured.jumps), len(noise))
    views = np.count_nonzero(seen, axis=0)
    if poses:
        noise *= 1 + np.float32(FEW_VIEWS) / np.maximum(views, 1)
    noise += (views == 0) * np.float32(UNSEEN_NOISE**2)

    def clear(index: int) -> np.ndarray:
        return seen[index] & ~hidden[index] & ~dilated(np.square(misses[index]) > CHANGED**2 * noise[0], 1)

    model = Model(
        atoms=atoms,
        weights=weights,
        noise=noise,
        detail=detail_of_scene(list(placed.values()), list(map(clear, placed)), levels, footage.shape)
        if large
        else None,
        shadow_gain=learn_shadow_gain(changes, noise),
        shade=objects.shade,
        grain=measured.grain,
        tremor=measured.tremor,
        reach=objects.reach,
        shaky=bool(poses),
        levels=levels,
        shape=footage.shape,
        working=working,
        dtype=footage.dtype,
        fit=fit,
    )
    picture = mosaic(plate, placed, levels, canvas, span.pose(span.anchor)) if photographs else None
    if scene is not None:
        picture = model.seen_from(scene, span.pose(span.anchor)).picture(footage.dtype)
    return Learned(model, span, dict(zip(span.sampled, poses, strict=False)), picture)


def _placed(frames: np.ndarray, span: Span) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """The frames on the span's canvas, where each shows it, and their poses if the camera moves."""
    if span.canvas is None:
        return frames, np.ones(frames.shape[:3], bool), []
    guesses = [pose for index in span.sampled if (pose := span.pose(index)) is not None]
    return laid_out(
        frames, guesses * (len(frames) // len(guesses)), span.canvas, span.sampled.index(span.anchor)
    )


def _atoms(
    frames: np.ndarray, left_out: np.ndarray, support: np.ndarray, method: str, rank: int | None
) -> tuple[np.ndarray, np.ndarray, Fit]:
    history = History()
    factors = factorize_outside(frames, left_out, method, rank, history)
    if not factors.converged:
        warnings.warn(cap_message(method), ConvergenceWarning, stacklevel=2)
    lengths = whole_lengths(factors, support) if method == "mdlan" else factors.code_lengths
    atoms, weights = _orthogonal(factors.left, factors.right, frames.shape[1:])
    fill_in(atoms, weights, frames, left_out, max(factors.noise, 1))
    return atoms, weights, Fit(method, factors.rank, lengths, factors.converged, len(history.iterations))


def _orthogonal(left: np.ndarray, right: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Atoms, strongest first, and orthonormal weights, whichever way the method scaled its factors."""
    axes, mix = np.linalg.qr(right.astype(np.float64))
    turn = np.linalg.eigh(mix @ (left.T @ left).astype(np.float64) @ mix.T)[1][:, ::-1]
    atoms = product((turn.T @ mix).astype(np.float32), left.astype(np.float32, copy=False))
    return atoms.reshape(len(atoms), *shape), (axes @ turn).astype(np.float32)
