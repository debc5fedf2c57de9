"""What is learned about a scene, and the background that it gives any frame."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from ....imaging import channel_mean, edges, spread
from ....solver.problem import quantile
from ....solver.regions import BRIGHTNESS, Levels
from ....solver.regression import cauchy_weights, robust_fit, thin_products
from ...registration.warps import in_view, moved_points, warped
from ..camera import STEADY_MATCH, Landmarks
from ..footage import PROBED_VALUES, at_size, resizable
from ..lighting import deviation_of, matching_share, relit
from .prediction import Prediction

# A frame's weights are fitted to at least so many of its entries for each atom.
ENTRIES_AN_ATOM = 60
# That fit starts from the best of this many backgrounds that were learned from.
STARTS = 32
# In noise deviations: the residual up to which an entry counts, in each round of the fit.
WIDTHS = (10, 5, 2.5)
# In levels: how well the canvas's edge predicts what a frame shows beyond it.
UNSEEN_NOISE = 40
# From this `Prediction.misfit` on, a knock or another light is looked for.
REMEDY_FROM = 1.6
# A remedy is used if it cuts the misfit to this share.
WORTHWHILE = 0.7
# The noise of a relit frame is raised to match its misfit, up to this. Beyond it, the model has failed.
FAR_FROM_NOISE = 4.0
# Parallax and blur leave errors at edges, whose deviation is this many times their median size.
SLIP_TAIL = 1.8


@dataclass(frozen=True)
class Solution:
    """How the solver fared; the fields are as in `Decomposition`."""

    method: str
    rank: int
    code_lengths: dict[int, float]
    converged: bool
    n_iter: int


@dataclass(frozen=True, eq=False)
class Model:
    """A scene. Its arrays are float32, in levels, and on a canvas at the working size unless said otherwise.

    Attributes:
        atoms: (rank, rows, columns[, channels]).
        weights: (frames, rank), how the atoms were mixed in the frames learned from.
        noise: the variance of each of `Residuals.squares`, at each pixel.
        detail: at full size, what the working size lacks, relative to the brightness; None if it lacks none.
        shadow_gain: the share of the light left in a hard shadow; 0 if the scene has none.
        shade: the deviation of soft shadows, in levels, which follows the contrast of the objects seen.
        smoothing_px: how far a pixel's neighbours count in the mask, which follows the objects' size.
        noise_correlation_px: how many pixels in a row share their noise.
        shaky: whether frames must be registered.
        shape, working, dtype: a frame's shape, its size when modelled, and its type.
    """

    atoms: np.ndarray
    weights: np.ndarray
    noise: np.ndarray
    detail: np.ndarray | None
    shadow_gain: float
    shade: float
    smoothing_px: float
    noise_correlation_px: float
    shaky: bool
    levels: Levels
    shape: tuple[int, ...]
    working: tuple[int, ...]
    dtype: np.dtype
    solution: Solution

    def read(self, frame: np.ndarray) -> np.ndarray:
        """The frame as it is modelled: at the working size, and in levels."""
        return self.levels.read(at_size(frame, self.working))

    def predict(self, frame: np.ndarray, guess: np.ndarray | None = None) -> Prediction:
        """For a frame from `read`. `guess` is roughly the warp from the canvas to it."""
        pose = self._landmarks.locate(frame, guess) if self.shaky else None
        predicted = self._predict_at(frame, pose)
        if predicted.misfit > REMEDY_FROM and guess is None and not self.shaky:
            pose = self._landmarks.locate(frame, None)
            predicted = _better(predicted, self._predict_at(frame, pose)) if pose is not None else predicted
        most = REMEDY_FROM
        if predicted.misfit > REMEDY_FROM:
            rival = _judged(frame, replace(predicted, background=relit(predicted.background, frame)))
            # Otherwise something covers the scene, which is neither light nor noise.
            if rival.misfit < 0.5 or matching_share(frame, rival.background) > STEADY_MATCH:
                predicted, most = _better(predicted, rival), FAR_FROM_NOISE
        gain = min(predicted.misfit, most)
        return replace(predicted, noise=predicted.noise * np.float32(gain**2)) if gain > 1 else predicted

    def typical(self, pose: np.ndarray | None = None) -> Prediction:
        """The scene in its most typical light, as a frame in this pose shows it."""
        return self.seen_from(self.scene, pose)

    def whole_scene(self) -> np.ndarray:
        """All of the canvas in that light, at full size and in the frames' units."""
        size = (self.scene if self.detail is None else self.detail).shape[:2]
        return replace(self.typical(), size=size).picture(resizable(np.empty(0, self.dtype)).dtype)

    @property
    def known(self) -> np.ndarray:
        """Where some frame showed the canvas."""
        return self.noise[BRIGHTNESS] < UNSEEN_NOISE**2

    @cached_property
    def scene(self) -> np.ndarray:
        """Of the backgrounds learned from, the one nearest to their median."""
        scaled = self.weights * np.linalg.norm(self._probe[1], axis=0)
        nearest = np.linalg.norm(scaled - np.sort(scaled, axis=0)[len(scaled) // 2], axis=1).argmin()
        return mixture(self.atoms, self.weights[nearest])

    def _predict_at(self, frame: np.ndarray, pose: np.ndarray | None) -> Prediction:
        predicted = self.seen_from(mixture(self.atoms, self._weights_for(frame, pose)), pose)
        if pose is not None:
            predicted.noise[...] += _slip_variance(frame, predicted)
        return _judged(frame, predicted)

    def seen_from(self, canvas: np.ndarray, pose: np.ndarray | None) -> Prediction:
        """A background on the canvas, as a frame in this pose shows it."""
        if pose is None:
            return Prediction(canvas, self.noise, self.levels, self.shape[:2], self.detail, None)
        back = np.linalg.inv(pose)
        noise = np.stack(cv2.split(warped(self._noise_channels, back, cv2.INTER_NEAREST, self.working)))
        noise += ~in_view(canvas.shape, back, self.working) * np.float32(UNSEEN_NOISE**2)
        background = warped(canvas, back, cv2.INTER_CUBIC, self.working)
        return Prediction(background, noise, self.levels, self.shape[:2], self.detail, pose)

    @cached_property
    def _noise_channels(self) -> np.ndarray:
        return cv2.merge(list(self.noise))

    @cached_property
    def _landmarks(self) -> Landmarks:
        return Landmarks.of(self.scene, self.known, self.working)

    @cached_property
    def _probe(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Some entries: their places, the atoms there in noise deviations, and one over those."""
        rank, entries = len(self.atoms), int(np.prod(self.atoms.shape[1:]))
        views = self.noise[0].size / np.prod(self.working)
        wanted = min(round(views * max(PROBED_VALUES, ENTRIES_AN_ATOM * rank)), entries)
        places = np.sort(np.random.default_rng(0).choice(entries, wanted, replace=False))
        precision = (self.noise[0].ravel()[places // (entries // self.noise[0].size)]) ** -0.5
        return places, self.atoms.reshape(rank, entries).T[places] * precision[:, None], precision

    @cached_property
    def _prior(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Some known weights, their pictures at the probed entries, and the ridge that they all imply."""
        starts = self.weights[spread(len(self.weights), STARTS)]
        return starts, starts @ self._probe[1].T, 1 / (np.mean(self.weights**2, axis=0) + 1e-12)

    @thin_products
    def _weights_for(self, frame: np.ndarray, pose: np.ndarray | None) -> np.ndarray:
        """Robust regression, from the known background that explains the most of the frame."""
        (places, basis, precision), (starts, known, ridge) = self._probe, self._prior
        if pose is None:
            values = frame.ravel()[places] * precision
        else:
            values, shown = _sampled(frame, pose, places, self.noise.shape[2])
            values, basis, known = (values * precision)[shown], basis[shown], known[:, shown]
        start = starts[cauchy_weights(known - values, WIDTHS[-1]).sum(axis=1).argmax()]
        return robust_fit(basis, values, start, WIDTHS, ridge)


@thin_products
def mixture(atoms: np.ndarray, weights: np.ndarray) -> np.ndarray:
    shape = atoms.shape[1:]
    return (weights.astype(np.float32) @ atoms.reshape(len(atoms), math.prod(shape))).reshape(shape)


def _sampled(
    frame: np.ndarray, pose: np.ndarray, places: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """The frame's values at these entries of a canvas, and whether it shows each."""
    pixels, channels = np.divmod(places, frame[0, 0].size)
    points = moved_points(pose, np.stack(np.divmod(pixels, width)[::-1], axis=1)).astype(np.float32)
    values = cv2.remap(frame, points[None, :, 0], points[None, :, 1], cv2.INTER_LINEAR).reshape(
        len(places), -1
    )
    shown = np.minimum(points, np.subtract(frame.shape[1::-1], 1) - points).min(axis=1) >= 0
    return values[np.arange(len(places)), channels], shown


def _grid(picture: np.ndarray) -> np.ndarray:
    step = max(round((picture.shape[0] * picture.shape[1] / PROBED_VALUES) ** 0.5), 1)
    return np.ascontiguousarray(
        picture[step // 2 :: step, step // 2 :: step] if min(picture.shape[:2]) > step else picture
    )


def _judged(frame: np.ndarray, predicted: Prediction) -> Prediction:
    residuals = channel_mean(_grid(frame) - _grid(predicted.background))
    return replace(predicted, misfit=deviation_of(residuals / np.sqrt(_grid(predicted.noise[0]))))


def _better(predicted: Prediction, rival: Prediction) -> Prediction:
    return rival if rival.misfit < WORTHWHILE * predicted.misfit else predicted


def _slip_variance(frame: np.ndarray, predicted: Prediction) -> np.ndarray:
    """What imperfect registration adds to the noise, as measured on this frame's strongest edges."""
    heights = edges(channel_mean(predicted.background))
    probed, residuals = _grid(heights), channel_mean(_grid(frame) - _grid(predicted.background))
    strong = probed >= quantile(probed, 0.8)
    excess = np.maximum(np.square(residuals) - _grid(predicted.noise[0]) / 8, 0)[strong]
    return np.square(np.float32(SLIP_TAIL * quantile(np.sqrt(excess) / (probed[strong] + 1), 0.5)) * heights)
