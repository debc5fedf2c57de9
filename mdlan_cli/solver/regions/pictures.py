"""`mdlan` on a matrix of pictures: E as regions or as scattered outliers, whichever is shorter in all."""

from dataclasses import dataclass, replace
from typing import Self

import cv2
import numpy as np

from ...imaging import MAD_TO_DEVIATION, mean_over, seen_quantile, spread
from ...parallel import serial_blas, stream_if_large
from ..mdlan.search import may_undercut
from ..methods import factorize
from ..problem import Problem, product
from ..result import Factors, History
from .atoms import left_out_of_fit, with_whole_lengths
from .levels import Levels
from .noise import LEAST_NOISE, NOISE_FRAMES, in_each_kind, learn_noise
from .objects import Objects, clear_regions
from .plate import PLATE_FRAMES, Plate
from .residuals import COLOUR, PATCH_PX, Residuals
from .search import find_support
from .shade import light_variance

# Camera noise has heavy tails, so a lone value is an outlier only from this many deviations on.
SPECK_DEVIATIONS = 7


@dataclass(frozen=True)
class _Pictures:
    """A problem's columns as `frames` of (frames, rows, columns, channels), in its unit and with no gaps.

    `searched` are those frames as the search reads them: in `levels`, grey or RGB, and without specks.
    `support` is what it found.
    """

    frames: np.ndarray
    levels: Levels
    searched: np.ndarray
    support: np.ndarray

    @classmethod
    def of(cls, problem: Problem) -> Self:
        frames = _frames_of(problem)
        levels, seen = Levels.of(frames), np.ones(frames.shape[:3], bool)
        searched = _without_specks(_searchable(levels.read(frames)))
        sources = list(searched[spread(len(frames), PLATE_FRAMES)])
        plate = Plate.of(sources, seen[: len(sources)]).picture(sources)
        return cls(frames, levels, searched, find_support(searched, seen, plate).masks)


def factorize_pictures(problem: Problem, rank: int | None, history: History) -> Factors:
    """The default solver's answer for a problem with a `frame_shape`."""
    with serial_blas():
        pictures = _Pictures.of(problem)
        left_out = left_out_of_fit(pictures.support, np.ones(pictures.frames.shape[:3], bool))
        regional = _as_regions(problem, pictures, left_out, rank, history)
        length = regional.code_lengths[regional.rank] if regional else np.inf
        if regional is None or may_undercut(problem, regional, length):
            scattered = factorize(problem, "mdlan", rank, history)
            if regional is None or scattered.code_lengths[scattered.rank] <= length:
                return scattered
        low_rank = product(regional.right, regional.left)
        outliers = _outliers(
            pictures, (low_rank / problem.unit).reshape(pictures.frames.shape), left_out, problem
        )
    sparse = np.where(outliers, problem.matrix - low_rank.T, 0).astype(problem.dtype, copy=False)
    return replace(regional, sparse=sparse)


def _as_regions(
    problem: Problem, pictures: _Pictures, left_out: np.ndarray, rank: int | None, history: History
) -> Factors | None:
    """The atoms outside the regions, with the whole description's lengths. None if there are no regions."""
    frames, seen = pictures.frames, np.ones(pictures.frames.shape[:3], bool)
    outside = ~np.broadcast_to(left_out[..., None], frames.shape).reshape(len(frames), -1).T
    if problem.observed is not None:
        outside &= problem.observed
    if not left_out.any() or not outside.any():
        return None
    factors = factorize(replace(problem, observed=outside), "mdlan", rank, history)
    in_units = replace(factors, left=factors.left / problem.unit)
    lengths = with_whole_lengths(
        in_units, frames, seen, left_out, pictures.support, problem.step
    ).code_lengths
    return replace(factors, code_lengths=lengths)


def _frames_of(problem: Problem) -> np.ndarray:
    """A gap takes its pixel's median."""
    assert problem.frame_shape
    values = problem.block(slice(None)).values.T
    if problem.observed is not None:
        values = np.where(problem.observed.T, values, seen_quantile(values, problem.observed.T, 0.5))
    return np.ascontiguousarray(values).reshape(len(values), *problem.frame_shape[:2], -1)


def _searchable(frames: np.ndarray) -> np.ndarray:
    """RGB if they have three channels, and else grey. Huge values are cut, so that they can be squared."""
    shown = (
        frames if frames.shape[3] == 3 else frames[..., 0] if frames.shape[3] == 1 else frames.mean(axis=3)
    )
    return np.clip(shown, -1e6, 1e6)


def _without_specks(frames: np.ndarray) -> np.ndarray:
    """Salt and pepper would pass for a noise in which no region shows, so it is taken out, in place."""

    def detail_of(frame: np.ndarray) -> np.ndarray:
        return frame - cv2.medianBlur(frame, PATCH_PX)

    sample = np.stack([detail_of(frames[index]) for index in spread(len(frames), NOISE_FRAMES)])
    usual = np.sort(sample, axis=0)[len(sample) // 2]
    limit = SPECK_DEVIATIONS * (_usual_deviation(sample - usual) + LEAST_NOISE)
    for frame in frames:
        excess = detail_of(frame) - usual
        frame -= excess * (np.abs(excess) > limit)
    return frames


def _usual_deviation(residuals: np.ndarray) -> np.ndarray:
    """Around each pixel of a stack, the deviation that its median residual implies."""
    median = np.sort(np.abs(residuals), axis=0)[len(residuals) // 2]
    return MAD_TO_DEVIATION * mean_over(median, 3).reshape(median.shape)


def _outliers(
    pictures: _Pictures, backgrounds: np.ndarray, left_out: np.ndarray, problem: Problem
) -> np.ndarray:
    """The support of E, shaped like Y: the regions at full size, and the lone outliers beside them."""
    frames, searched, levels = pictures.frames, pictures.searched, pictures.levels
    in_levels, chosen = _searchable(levels.read(backgrounds)), spread(len(frames), NOISE_FRAMES)
    # Specks that the scene's texture hid stand out against the background, and must not be learned as noise.
    scenes = in_levels[chosen]
    sample = list(map(Residuals.between, scenes + _without_specks(searched[chosen] - scenes), scenes))
    noise = learn_noise(sample, left_out[chosen], np.ones_like(left_out[chosen]))
    # Outliers that recur are learned as noise. In exact data, the median residual shows that there is none.
    learned = np.sqrt(noise[::COLOUR].sum(axis=0))[..., None] * levels.step
    usual = _usual_deviation(frames[chosen] - backgrounds[chosen]) + problem.step
    lone = np.square(SPECK_DEVIATIONS * (np.minimum(learned, SPECK_DEVIATIONS * usual) + problem.step))
    noise += in_each_kind(LEAST_NOISE**2, len(noise))
    objects = Objects.of(sample[::2], clear_regions(sample[::2], noise))
    noise += in_each_kind(objects.spill_variance(), len(noise))

    def support_of(index: int) -> np.ndarray:
        residuals = Residuals.between(searched[index], in_levels[index])
        regions = residuals.regions(
            noise, objects.smoothing_px, light_variance(residuals, noise, objects.shade)
        )
        squares = np.square(frames[index] - backgrounds[index])
        return (regions[..., None] & (squares > problem.rounding**2)) | (squares > lone)

    masks = stream_if_large(support_of, range(len(frames)), frames[0].size)
    support = np.stack(list(masks)).reshape(len(frames), -1).T
    return support if problem.observed is None else support & problem.observed
