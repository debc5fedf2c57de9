"""What is learned about a scene, and the background that it gives any frame."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solver.regression import WIDTH, cauchy_weights
from ..registration.warps import in_view
from ..stacks import resized, spread
from .camera import Landmarks, enlarged_pose, onto_frame, onto_scene
from .change import BLACK_OFFSET

PROBED_ENTRIES, ENTRIES_AN_ATOM = 1200, 60
STARTS = 32
# The weights' width in each round of the regression, in noise deviations.
WIDTHS = (4 * WIDTH, 2 * WIDTH, WIDTH)
# In levels: how well the scene's edge predicts what a shaken frame shows beyond it.
UNSEEN_NOISE = 20


@dataclass(frozen=True)
class Expectation:
    """What a model expects of one frame. The fields are as in `Model`."""

    background: np.ndarray
    noise: np.ndarray
    detail: np.ndarray | None

    def towards(self, other: "Expectation", share: float) -> "Expectation":
        def mixed(mine: np.ndarray, theirs: np.ndarray) -> np.ndarray:
            return mine + share * (theirs - mine)

        detail = None if self.detail is None or other.detail is None else mixed(self.detail, other.detail)
        return Expectation(mixed(self.background, other.background), mixed(self.noise, other.noise), detail)

    def at_full_size(self) -> np.ndarray:
        if self.detail is None:
            return self.background
        return with_detail(resized(self.background, *self.detail.shape[:2]), self.detail)


def with_detail(enlarged: np.ndarray, detail: np.ndarray) -> np.ndarray:
    return enlarged + detail * (np.maximum(enlarged, 0) + BLACK_OFFSET)


@dataclass(frozen=True)
class Fit:
    """How the solver fared; the fields are as in `Decomposition`."""

    method: str
    rank: int
    code_lengths: dict[int, float]
    converged: bool
    n_iter: int


@dataclass(frozen=True, eq=False)
class Model:
    """A scene. Its arrays are float32, in 8-bit levels, and at the working size unless said otherwise.

    Attributes:
        atoms: (rank, rows, columns[, channels]).
        weights: (frames, rank), how the atoms were mixed in the frames learned from.
        noise: the variance of each of `Change.squares`, at each pixel.
        detail: at full size, what the working size lacks, relative to the brightness; None if it lacks none.
        shadow_gain: the share of the light left in a hard shadow; 0 if the scene has none.
        shaky: whether frames must be aligned.
        level, dtype: one 8-bit level in the frames' units, and their type.
    """

    atoms: np.ndarray
    weights: np.ndarray
    noise: np.ndarray
    detail: np.ndarray | None
    shadow_gain: float
    shaky: bool
    level: float
    dtype: np.dtype
    fit: Fit

    @property
    def shape(self) -> tuple[int, ...]:
        """A frame's, at full size."""
        return self.atoms.shape[1:] if self.detail is None else self.detail.shape

    def expect(self, frame: np.ndarray) -> Expectation:
        """`frame` is in levels, at the working size."""
        pose = self._landmarks.locate(frame) if self.shaky else None
        background = mixture(self.atoms, self._weights_for(onto_scene(frame, pose)))
        if pose is None:
            return Expectation(background, self.noise, self.detail)
        noise = np.stack([onto_frame(plane, pose) for plane in self.noise])
        noise[:, ~in_view(frame.shape, np.linalg.inv(pose))] += UNSEEN_NOISE**2
        full_pose = enlarged_pose(pose, frame.shape, self.shape)
        detail = None if self.detail is None else onto_frame(self.detail, full_pose)
        return Expectation(onto_frame(background, pose), noise, detail)

    @cached_property
    def typical(self) -> Expectation:
        """Of the backgrounds learned from, the one nearest to their median."""
        scaled = self.weights * np.linalg.norm(self._probe[1], axis=0)
        nearest = np.linalg.norm(scaled - np.sort(scaled, axis=0)[len(scaled) // 2], axis=1).argmin()
        return Expectation(mixture(self.atoms, self.weights[nearest]), self.noise, self.detail)

    @cached_property
    def _landmarks(self) -> Landmarks:
        return Landmarks.of(self.typical.background)

    @cached_property
    def _probe(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Some entries of a frame: their places, the atoms there in noise deviations, and one over those."""
        rank, entries = len(self.atoms), int(np.prod(self.atoms.shape[1:]))
        wanted = min(max(PROBED_ENTRIES, ENTRIES_AN_ATOM * rank), entries)
        places = np.sort(np.random.default_rng(0).choice(entries, wanted, replace=False))
        precision = (self.noise[0].ravel()[places // (entries // self.noise[0].size)] + 1) ** -0.5
        return places, self.atoms.reshape(rank, entries).T[places] * precision[:, None], precision

    @cached_property
    def _prior(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Some known weights, their pictures at the probed entries, and the ridge that they all imply."""
        starts = self.weights[spread(len(self.weights), STARTS)]
        return starts, starts @ self._probe[1].T, np.diag(1 / (np.mean(self.weights**2, axis=0) + 1e-12))

    def _weights_for(self, frame: np.ndarray) -> np.ndarray:
        """Robust regression, from the known background that explains the most of the frame."""
        (places, basis, precision), (starts, known, ridge) = self._probe, self._prior
        values = frame.ravel()[places] * precision
        weights = starts[cauchy_weights(known - values, WIDTHS[1]).sum(axis=1).argmax()]
        for width in WIDTHS:
            weighted = basis.T * cauchy_weights(basis @ weights - values, width)
            weights = np.linalg.solve(weighted @ basis + ridge, weighted @ values)
        return weights


def mixture(atoms: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.einsum("k,k...->...", weights, atoms)
