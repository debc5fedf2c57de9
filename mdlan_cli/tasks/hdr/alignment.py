"""Bringing hand-held frames on to the reference, rotation and perspective included."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ...parallel import each
from ..stacks import factor_for, resized, shrunk, size_within
from .bracket import SHOULDER, Bracket

COARSE_PIXELS = 400_000
FINE_PIXELS = 1_500_000
MIN_MATCHES = 12
MIN_SIDE = 48
# In pixels at the fine size: the error of a good match, and the shift that is not worth a resampling.
MATCH_ERROR = 1.0
NEGLIGIBLE_SHIFT = 0.3
# Between two frames of a bracket no corner moves further than this share of the diagonal,
MAX_SHIFT = 0.2
# and no edge grows or shrinks by more than this share.
MAX_STRETCH = 0.08
# The share of patches that must agree with a warp, and the share that makes a wider search needless.
LEAST_AGREEMENT, SURE_AGREEMENT = 0.15, 0.6
# A homography's four extra parameters must cut the error to this share.
HOMOGRAPHY_GAIN = 0.85


@dataclass(frozen=True)
class Alignment:
    """`shifts` is how far each frame's furthest corner moved, in pixels; `fallbacks` is by frame too."""

    bracket: Bracket
    shifts: list[float]
    fallbacks: dict[int, str]


def aligned(bracket: Bracket, reference: int) -> Alignment:
    """Match each frame to its neighbour in exposure, which it most resembles, and chain the warps."""
    count, factor = len(bracket.frames), factor_for(bracket.size, FINE_PIXELS)
    if min(bracket.size) < factor * MIN_SIDE:
        return Alignment(bracket, [0.0] * count, {})
    greys = each(lambda frame: _grey(frame, bracket.white, factor), bracket.frames)
    others = sorted(set(range(count)) - {reference}, key=lambda index: abs(index - reference))
    neighbours = {index: index + (1 if index < reference else -1) for index in others}

    def link(index: int) -> tuple[np.ndarray, str]:
        darker, brighter = _alike(*(greys[at] for at in sorted((index, neighbours[index]))))
        return _register(brighter, darker) if index < reference else _register(darker, brighter)

    warps, fallbacks = {reference: np.eye(3)}, {}
    for index, (step, fallback) in zip(others, each(link, others), strict=True):
        warps[index] = step @ warps[neighbours[index]]
        if fallback:
            fallbacks[index] = fallback
    enlarge = _scaling((1, 1), (factor, factor))
    full = [enlarge @ warps[index] @ np.linalg.inv(enlarge) for index in range(count)]
    shifts = [_shift(warp, bracket.size) for warp in full]
    moved = [
        _warped(frame, covered, warp) if shift > NEGLIGIBLE_SHIFT else (frame, covered)
        for frame, covered, warp, shift in zip(bracket.frames, bracket.covered, full, shifts, strict=True)
    ]
    moved_bracket = replace(
        bracket, frames=[frame for frame, _ in moved], covered=[covered for _, covered in moved]
    )
    return Alignment(moved_bracket, [shift * (shift > NEGLIGIBLE_SHIFT) for shift in shifts], fallbacks)


def _grey(frame: np.ndarray, white: int, factor: int) -> np.ndarray:
    """From 0 to 1. One channel, because a mix of channels would clip three times over."""
    return shrunk(cv2.extractChannel(frame, frame.shape[2] // 2), factor) / np.float32(white)


def _alike(darker: np.ndarray, brighter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """8-bit pictures in the brighter one's tones, each without the range that the other cannot see."""
    ranks = np.linspace(0, darker[::3, ::3].size - 1, 1025).astype(int)
    dark, bright = (np.sort(picture[::3, ::3], axis=None)[ranks] for picture in (darker, brighter))
    levels, groups = np.unique(dark, return_inverse=True)
    tones = np.bincount(groups, bright) / np.bincount(groups)
    table = np.interp(np.arange(4096) / 4095, levels, tones).astype(np.float32)
    matched = table.take((darker * 4095).astype(np.int16), mode="clip")
    floor, ceiling = tones[min(3, len(tones) // 4)], min(SHOULDER, tones[-1], bright[-1])

    def finished(picture: np.ndarray) -> np.ndarray:
        # The root lifts linear frames; taking the local mean away removes what the matching missed.
        lifted = np.sqrt(
            np.clip(picture, floor, max(ceiling, floor), dtype=np.float32) / np.float32(max(ceiling, 1e-6))
        )
        return np.clip(128.5 + 300 * (lifted - cv2.blur(lifted, (31, 31))), 0, 255).astype(np.uint8)

    return finished(matched), finished(brighter)


def _register(fixed: np.ndarray, moving: np.ndarray) -> tuple[np.ndarray, str]:
    """The warp from `fixed` to `moving` coordinates, and what it fell back to, if it did."""
    shift = _by_correlation(fixed, moving)
    warp, agreement = _by_tracking(fixed, moving, np.eye(3) if shift is None else shift)
    if agreement < SURE_AGREEMENT and (start := _by_features(fixed, moving)) is not None:
        warp, agreement = max(
            (warp, agreement), _by_tracking(fixed, moving, start), key=lambda found: found[1]
        )
    if agreement > LEAST_AGREEMENT:
        return (warp if _shift(warp, fixed.shape) > NEGLIGIBLE_SHIFT else np.eye(3)), ""
    if shift is not None and is_sane(shift, fixed.shape):
        return (shift if _shift(shift, fixed.shape) > 1 else np.eye(3)), "a plain shift"
    return np.eye(3), "no movement"


def is_sane(warp: np.ndarray, size: tuple[int, ...]) -> bool:
    """Whether a hand that meant to hold still could have done this."""
    before, after = _corners(size), _apply(warp, _corners(size))
    edges = [np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1) for corners in (before, after)]
    stretch = np.abs(edges[1] / edges[0] - 1).max()
    return bool(stretch < MAX_STRETCH and _shift(warp, size) < MAX_SHIFT * np.hypot(size[0], size[1]))


def _by_features(fixed: np.ndarray, moving: np.ndarray) -> np.ndarray | None:
    """A rough turn and shift, from matched corners, however far they moved."""
    size, orb = size_within(fixed.shape, COARSE_PIXELS), cv2.ORB.create(1500, nlevels=3, fastThreshold=10)
    (here, these), (there, those) = (
        orb.detectAndCompute(resized(each, *size), None) for each in (fixed, moving)
    )
    if min(len(here), len(there)) < MIN_MATCHES:
        return None
    matches = cv2.BFMatcher(cv2.NORM_HAMMING, crossCheck=True).match(these, those)
    points = np.array([(here[match.queryIdx].pt, there[match.trainIdx].pt) for match in matches], np.float32)
    warp = _similarity(points[:, 0], points[:, 1], 2.0) if len(points) >= MIN_MATCHES else None
    enlarge = _scaling(size, fixed.shape)
    return None if warp is None else enlarge @ warp @ np.linalg.inv(enlarge)


def _by_correlation(fixed: np.ndarray, moving: np.ndarray) -> np.ndarray | None:
    size = size_within(fixed.shape, COARSE_PIXELS // 4)
    pictures = [resized(picture, *size).astype(np.float32) - 128 for picture in (fixed, moving)]
    (across, down), peak = cv2.phaseCorrelate(*pictures, cv2.createHanningWindow(size[::-1], cv2.CV_32F))  # type: ignore[call-overload]
    factor = fixed.shape[0] / size[0]
    return np.array([[1, 0, across * factor], [0, 1, down * factor], [0, 0, 1]]) if peak > 0.15 else None


def _by_tracking(fixed: np.ndarray, moving: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, float]:
    """Refine a warp to a fraction of a pixel, from patches; and the share of them that agree with it."""
    half = cv2.pyrDown(fixed)
    corners = cv2.goodFeaturesToTrack(half, 800, 0.01, max(np.hypot(*half.shape) / 70, 3), blockSize=7)
    if corners is None or len(corners) < MIN_MATCHES:
        return start, 0
    points = 2 * corners.reshape(-1, 2)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    near = cv2.warpPerspective(moving, start, fixed.shape[::-1], flags=flags, borderValue=(128,))
    found, status, _ = cv2.calcOpticalFlowPyrLK(
        fixed, near, points, points.copy(), winSize=(21, 21), maxLevel=2
    )
    tracked = status.ravel() > 0
    points, found = points[tracked], _apply(start, found.reshape(-1, 2)[tracked]).astype(np.float32)
    simple = _similarity(points, found, MATCH_ERROR) if len(points) >= MIN_MATCHES else None
    if simple is None or not is_sane(simple, fixed.shape):
        return start, 0

    def errors(warp: np.ndarray) -> np.ndarray:
        return np.minimum(np.linalg.norm(_apply(warp, points) - found, axis=1) / MATCH_ERROR, 1)

    full, _ = cv2.findHomography(points, found, cv2.RANSAC, MATCH_ERROR)
    worthwhile = (
        full is not None
        and is_sane(full, fixed.shape)
        and errors(full).sum() < HOMOGRAPHY_GAIN * errors(simple).sum()
    )
    warp = full if worthwhile else simple
    # Noise in the tracks must not move a frame that stood on a tripod.
    if errors(np.eye(3)).sum() < errors(warp).sum() + 0.1 * np.count_nonzero(errors(warp) < 1):
        warp = np.eye(3)
    return warp, np.count_nonzero(errors(warp) < 1) / len(corners)


def _similarity(points: np.ndarray, found: np.ndarray, error: float) -> np.ndarray | None:
    matrix, inliers = cv2.estimateAffinePartial2D(points.copy(), found.copy(), ransacReprojThreshold=error)
    return None if matrix is None or inliers.sum() < MIN_MATCHES else np.vstack([matrix, [0, 0, 1]])


def _warped(frame: np.ndarray, covered: np.ndarray | None, warp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The frame in the reference's coordinates, and where it has data."""
    size, inverse = frame.shape[1::-1], cv2.WARP_INVERSE_MAP
    moved = cv2.warpPerspective(
        frame, warp, size, flags=cv2.INTER_CUBIC | inverse, borderMode=cv2.BORDER_REPLICATE
    )
    data = np.ones(frame.shape[:2], np.uint8) if covered is None else covered.view(np.uint8)
    return moved.reshape(frame.shape), cv2.warpPerspective(
        data, warp, size, flags=cv2.INTER_NEAREST | inverse
    ) > 0


def _scaling(size: tuple[int, ...], to: tuple[int, ...]) -> np.ndarray:
    """From pixel coordinates at one size to those at another; pixel centres are at whole numbers."""
    down, across = to[0] / size[0], to[1] / size[1]
    return np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])


def _corners(size: tuple[int, ...]) -> np.ndarray:
    return np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * (size[1] - 1.0, size[0] - 1.0)


def _apply(warp: np.ndarray, points: np.ndarray) -> np.ndarray:
    moved = points @ warp[:, :2].T + warp[:, 2]
    return moved[:, :2] / moved[:, 2:]


def _shift(warp: np.ndarray, size: tuple[int, ...]) -> float:
    return float(np.linalg.norm(_apply(warp, _corners(size)) - _corners(size), axis=1).max())
