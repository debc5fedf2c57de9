"""From the frames sampled over a span of the clip to a model of the scene."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import cv2
import numpy as np

from ....errors import ConvergenceWarning
from ....imaging import channel_mean, dilated, resized_mask, spread
from ....parallel import each
from ....solver.methods import cap_message
from ....solver.problem import Problem, product
from ....solver.regions import (
    BRIGHTNESS,
    LEAST_NOISE,
    LONE_SQUARE,
    NOISE_FRAMES,
    PLATE_CELLS,
    Levels,
    Objects,
    Plate,
    Residuals,
    clear_regions,
    factorize_outside,
    find_support,
    in_each_kind,
    learn_noise,
    left_out_of_fit,
    with_whole_lengths,
)
from ....solver.result import History
from ...registration.warps import warped_mask
from ..camera import extend, laid_out
from ..footage import Footage, working_size
from ..lighting import fill_in, in_light_of, learn_shadow_gain
from ..pictures import Placed, detail_of_scene, mosaic
from ..sampling import PHOTOGRAPHS, Sampled, Span
from .plate import plate_sources
from .scene import UNSEEN_NOISE, Model, Solution, mixture
from .sensor import noise_correlation_px, noise_of_picture, redrawn_variance
from .small_things import small_things

# A few photographs are cheap to compare, so their plate has this many times the cells.
FINER_PLATE = 3
# With this share of the scene under a crowd, the plate shows it better than the atoms do.
MOSTLY_CROWDED = 0.3


@dataclass(frozen=True)
class Learned:
    """A span's model, and the corrected `poses` of its sampled frames.

    `plate` is the empty scene at full size, if single frames show it better than the model does.
    """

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


@dataclass(frozen=True)
class _Canvas:
    """The sampled frames at the working size, in `levels`, laid on the span's canvas.

    `seen` is where each has data, and `scenery` where that is not known to move.
    `poses` take the canvas to each frame, and are none for a fixed camera.
    """

    frames: np.ndarray
    seen: np.ndarray
    scenery: np.ndarray
    poses: list[np.ndarray]
    levels: Levels

    @classmethod
    def of(cls, span: Span, sampled: Sequence[Sampled]) -> Self:
        # The solver needs two columns, so a single picture is taken twice.
        copies = 2 if len(sampled) == 1 else 1
        stored = [frame.small for frame in sampled] * copies
        levels = Levels.of(stored)
        frames = np.empty((len(stored), *stored[0].shape), np.float32)
        each(lambda index: np.copyto(frames[index], levels.read(stored[index])), range(len(stored)))
        clear, still = (
            _outside(masks * copies, frames.shape[1:3])
            for masks in zip(*((frame.missing, frame.movers) for frame in sampled), strict=True)
        )
        if span.canvas is None:
            return cls(frames, clear, clear, [], levels)
        guesses = [pose for index in span.sampled if (pose := span.pose(index)) is not None] * copies
        first = span.sampled.index(span.anchor)
        frames, seen, poses = laid_out(frames, clear & still, guesses, span.canvas, first)

        def on_canvas(masks: np.ndarray) -> np.ndarray:
            pairs = zip(masks, poses, strict=True)
            return seen if masks.all() else seen & [warped_mask(*pair, seen.shape[1:]) for pair in pairs]

        seen = on_canvas(clear)
        return cls(frames, seen, on_canvas(still), poses, levels)

    def placed(self, sampled: Sequence[Sampled]) -> dict[int, Placed]:
        """The frames that were kept at full size, by their place in the sample."""
        return {
            index: Placed(frame.full, frame.small, self.poses[index] if self.poses else None)
            for index, frame in enumerate(sampled)
            if frame.full is not None
        }


@dataclass(frozen=True)
class _Atoms:
    """The backgrounds of the frames on a canvas, as in `Model`, and the `support` outside which they hold."""

    atoms: np.ndarray
    weights: np.ndarray
    support: np.ndarray
    solution: Solution

    def residuals(self, canvas: _Canvas, index: int) -> Residuals:
        background, frame = mixture(self.atoms, self.weights[index]), canvas.frames[index]
        frame[~canvas.seen[index]] = background[~canvas.seen[index]]
        return Residuals.between(frame, background)


def learn(span: Span, sampled: Sequence[Sampled], footage: Footage, method: str, rank: int | None) -> Learned:
    """A span's model: a clean plate, the regions that differ from it, the atoms outside them, the noise."""
    canvas, view = _Canvas.of(span, sampled), span.pose(span.anchor)
    are_photographs = 1 < footage.count <= PHOTOGRAPHS and len(sampled) == footage.count
    views = canvas.seen[0].size / np.prod(sampled[0].small.shape[:2])

    plate, chosen, scene = _plate(canvas, are_photographs)
    support = find_support(canvas.frames, canvas.seen, scene, float(views), in_light_of)
    masks, small = support.masks, None if canvas.poses or are_photographs else small_things(canvas.frames)
    if small:
        masks = small.masks | [resized_mask(mask, *small.masks.shape[1:]) for mask in masks]
        canvas = replace(canvas, scenery=~small.masks)
    model = _model(canvas, _fit_atoms(canvas, masks, method, rank), sampled, footage)
    if small and small.haze:
        # Particles lie close together, and must not be joined through their haze or by smoothing.
        model = replace(model, noise=model.noise + np.float32(small.haze / 2) ** 2, smoothing_px=1.0)

    picture = None
    if are_photographs:
        placed = list(canvas.placed(sampled).values())
        picture = mosaic(plate, list(canvas.frames), canvas.seen, placed, canvas.levels, view)
    elif support.crowded_share > MOSTLY_CROWDED:
        scene = plate.picture([canvas.frames[index] for index in chosen])
        picture = model.seen_from(scene, view).picture(footage.dtype)
    return Learned(model, span, dict(zip(span.sampled, canvas.poses, strict=False)), picture)


def _outside(masks: Sequence[np.ndarray | None], size: tuple[int, ...]) -> np.ndarray:
    """(frames, *size). Without any mask, it takes the memory of one frame."""
    whole = np.ones(size, bool)
    if all(mask is None for mask in masks):
        return np.broadcast_to(whole, (len(masks), *size))
    return np.stack([whole if mask is None else ~resized_mask(mask, *size) for mask in masks])


def _plate(canvas: _Canvas, are_photographs: bool) -> tuple[Plate, list[int], np.ndarray]:
    """With the places of the frames that it was chosen from, and a small picture of it."""
    if are_photographs:
        chosen, sources = list(range(len(canvas.frames))), list(canvas.frames)
    else:
        chosen, sources = plate_sources(canvas.frames, canvas.seen)
    cells = PLATE_CELLS * (FINER_PLATE if are_photographs else 1)
    plate = Plate.of(sources, canvas.seen[chosen], cells, canvas.scenery[chosen] if canvas.poses else None)
    return plate, chosen, plate.picture(sources)


def _fit_atoms(canvas: _Canvas, support: np.ndarray, method: str, rank: int | None) -> _Atoms:
    """The only step that `method` changes."""
    frames, seen, history = canvas.frames, canvas.seen, History()
    left_out = left_out_of_fit(support, seen)
    factors = factorize_outside(frames, left_out, method, rank, history)
    if not factors.converged:
        warnings.warn(cap_message(method), ConvergenceWarning, stacklevel=2)
    if method == "mdlan":
        step = Problem.of(frames.reshape(len(frames), -1).T).precision
        factors = with_whole_lengths(factors, frames, seen, left_out, support, step)
    atoms, weights = _orthogonal(factors.left, factors.right, frames.shape[1:])
    fill_in(atoms, weights, frames, left_out, max(factors.noise, 1))
    extend(atoms, np.count_nonzero(seen, axis=0) > 0)
    solution = Solution(
        method, factors.rank, factors.code_lengths, factors.converged, len(history.iterations)
    )
    return _Atoms(atoms, weights, support, solution)


def _model(canvas: _Canvas, fit: _Atoms, sampled: Sequence[Sampled], footage: Footage) -> Model:
    """The atoms, with all that the residuals tell: the noise, the objects' scales, the shadows."""
    chosen, size = spread(len(canvas.frames), NOISE_FRAMES), canvas.seen.shape[1:]
    sample = each(lambda index: fit.residuals(canvas, index), chosen)
    support, seen = (
        np.stack([resized_mask(fit.support[index], *size) for index in chosen]),
        canvas.seen[chosen],
    )
    noise = learn_noise(sample, support, seen if canvas.poses else canvas.scenery[chosen], bool(canvas.poses))
    correlation_px, redrawn = noise_correlation_px(noise), redrawn_variance(sample, seen & ~support, noise)
    if all(np.array_equal(frame.small, sampled[0].small) for frame in sampled):
        noise += noise_of_picture(canvas.frames[0], len(noise))
    noise += in_each_kind(LEAST_NOISE**2, len(noise))
    masks = clear_regions(sample, noise)
    objects = Objects.of(sample, masks)
    noise += in_each_kind(objects.spill_variance(redrawn), len(noise))
    noise += ~canvas.seen.any(axis=0) * np.float32(UNSEEN_NOISE**2)
    shadow_gain, working = learn_shadow_gain(sample, masks), working_size(footage.shape)
    del sample
    return Model(
        atoms=fit.atoms,
        weights=fit.weights,
        noise=noise,
        detail=None if working == footage.shape[:2] else _detail(canvas, fit, noise, sampled, footage),
        shadow_gain=shadow_gain,
        shade=objects.shade,
        noise_correlation_px=correlation_px,
        smoothing_px=objects.smoothing_px,
        shaky=bool(canvas.poses),
        levels=canvas.levels,
        shape=footage.shape,
        working=working,
        dtype=footage.dtype,
        solution=fit.solution,
    )


def _detail(
    canvas: _Canvas, fit: _Atoms, noise: np.ndarray, sampled: Sequence[Sampled], footage: Footage
) -> np.ndarray:
    """The scene's detail beyond the working size, from where the full frames show their background."""

    def clear(index: int) -> np.ndarray:
        errors = channel_mean(cv2.absdiff(canvas.frames[index], mixture(fit.atoms, fit.weights[index])))
        outliers = dilated(np.square(errors) > LONE_SQUARE * noise[BRIGHTNESS], 1)
        return canvas.seen[index] & ~resized_mask(fit.support[index], *errors.shape) & ~outliers

    placed = canvas.placed(sampled)
    return detail_of_scene(list(placed.values()), each(clear, placed), canvas.levels, footage.shape)


def _orthogonal(left: np.ndarray, right: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Atoms, strongest first, and orthonormal weights, whichever way the method scaled its factors."""
    axes, mix = np.linalg.qr(right.astype(np.float64))
    turn = np.linalg.eigh(mix @ (left.T @ left).astype(np.float64) @ mix.T)[1][:, ::-1]
    atoms = product((turn.T @ mix).astype(np.float32), left.astype(np.float32, copy=False))
    return atoms.reshape(len(atoms), *shape), (axes @ turn).astype(np.float32)
