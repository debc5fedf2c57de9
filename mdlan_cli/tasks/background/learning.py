"""From frames sampled over a span of the clip to a model of the scene."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import ConvergenceWarning
from ...parallel import each
from ...solver.api import cap_message
from ...solver.codes.support import whole_lengths
from ...solver.known_support import factorize_outside
from ...solver.problem import product
from ...solver.result import History
from ..registration.warps import in_view
from ..stacks import resized, resized_mask, spread
from .camera import Pose, enlarged_pose, find_landmarks, onto_scene
from .change import BLACK_OFFSET, Change
from .footage import Footage, at_size, grey_level, in_levels, working_size
from .model import Fit, Model, mixture
from .noise import learn_noise
from .occlusion import fill_in
from .shadows import learn_shadow_gain
from .support import find_support, with_something_left

# Neighbouring frames add little, so every second one is learned from if that leaves enough.
FEWEST_FRAMES, SAMPLE_FRAMES = 48, 128
# Every second sampled frame tells the noise and the shadows, within these limits.
NOISE_FRAMES = (24, 40)
# So many of a sample's frames are kept at full size, as far as they fit in so many bytes.
FULL_FRAMES, FULL_BYTES = range(4, 25), 400e6


@dataclass(frozen=True)
class Sampled:
    """A frame at the working size, and for some large frames the frame itself."""

    small: np.ndarray
    full: np.ndarray | None


def sample_size(frames: int) -> int:
    return frames if frames // 2 < FEWEST_FRAMES else min(frames // 2, SAMPLE_FRAMES)


def sample(footage: Footage, count: int) -> Iterator[Sampled]:
    """Up to `count` frames, evenly spread."""
    indices = spread(footage.count, count)
    affordable = int(FULL_BYTES / (np.prod(footage.shape) * footage.dtype.itemsize))
    kept = min(max(affordable, FULL_FRAMES[0]), FULL_FRAMES[-1])
    step = -(-min(len(indices), SAMPLE_FRAMES) // kept)
    size = working_size(footage.shape)
    large = size != footage.shape[:2]
    for place, frame in enumerate(footage.read(indices)):
        yield Sampled(at_size(frame, size), frame if large and place % step == 0 else None)


def learn(sampled: Sequence[Sampled], footage: Footage, method: str, rank: int | None) -> Model:
    level = grey_level(footage)
    frames, poses = _steadied(np.stack([frame.small for frame in sampled]), level)
    support = find_support(frames, level)
    hidden = np.stack(each(lambda mask: resized_mask(mask, *frames.shape[1:3]), support))
    for mask, pose in zip(hidden, poses, strict=True):
        if pose is not None:
            mask |= ~in_view(mask.shape, pose)
    left_out = with_something_left(hidden)

    history = History()
    factors = factorize_outside(frames, left_out, method, rank, history)
    if not factors.converged:
        warnings.warn(cap_message(method), ConvergenceWarning, stacklevel=2)
    lengths = whole_lengths(factors, support) if method == "mdlan" else factors.code_lengths
    atoms, weights = _orthogonal(factors.left, factors.right, frames.shape[1:])
    fill_in(atoms, weights, frames, left_out, max(factors.noise, level))
    atoms /= level

    chosen = spread(len(frames), int(np.clip(len(frames) // 2, *NOISE_FRAMES)))
    changes = each(
        lambda index: Change.between(in_levels(frames[index], level), mixture(atoms, weights[index])), chosen
    )
    noise = learn_noise(changes, hidden[chosen])
    return Model(
        atoms=atoms,
        weights=weights,
        noise=noise,
        detail=_detail(sampled, poses, left_out, level),
        shadow_gain=learn_shadow_gain(changes, noise),
        shaky=any(pose is not None for pose in poses),
        level=level,
        dtype=footage.dtype,
        fit=Fit(method, factors.rank, lengths, factors.converged, len(history.iterations)),
    )


def _steadied(frames: np.ndarray, level: float) -> tuple[np.ndarray, list[Pose]]:
    landmarks = find_landmarks(frames, level)
    if landmarks is None:
        return frames, [None] * len(frames)
    poses = each(lambda frame: landmarks.locate(in_levels(frame, level)), frames)
    return np.stack(list(map(onto_scene, frames, poses))), poses


def _orthogonal(left: np.ndarray, right: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Atoms, strongest first, and orthonormal weights, whichever way the method scaled its factors."""
    axes, mix = np.linalg.qr(right.astype(np.float64))
    turn = np.linalg.eigh(mix @ (left.T @ left).astype(np.float64) @ mix.T)[1][:, ::-1]
    atoms = product((turn.T @ mix).astype(np.float32), left.astype(np.float32, copy=False))
    return atoms.reshape(len(atoms), *shape), (axes @ turn).astype(np.float32)


def _detail(
    sampled: Sequence[Sampled], poses: list[Pose], hidden: np.ndarray, level: float
) -> np.ndarray | None:
    """What enlarging the frames fails to restore, over their brightness, where they show the scene."""
    fulls = {index: frame.full for index, frame in enumerate(sampled) if frame.full is not None}

    def parts(index: int) -> tuple[np.ndarray, np.ndarray]:
        full, small = in_levels(fulls[index], level), in_levels(sampled[index].small, level)
        pose, blurred = enlarged_pose(poses[index], small.shape, full.shape), resized(small, *full.shape[:2])
        missing, light = (
            onto_scene(full - blurred, pose),
            onto_scene(np.maximum(blurred, 0) + BLACK_OFFSET, pose),
        )
        covered = resized_mask(hidden[index], *full.shape[:2])
        missing[covered] = light[covered] = 0
        return missing, light

    if not fulls:
        return None
    missing, light = np.zeros((2, *next(iter(fulls.values())).shape), np.float32)
    for its_missing, its_light in map(parts, fulls):
        missing += its_missing
        light += its_light
    return missing / np.maximum(light, 1)
