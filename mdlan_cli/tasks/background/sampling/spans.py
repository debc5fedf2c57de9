"""Which frames share a model. A span ends at a cut, after many frames, or when the view has moved on."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....imaging import spread
from ...registration.warps import corners_of, moved_points, translation
from ..camera import Shot

# In frames. A span's model learns from half a span more on each side.
SPAN = 2000
# Over this last share of a span, its model fades into the next.
FADE_SHARE = 0.05
# A model learns from at most this many frames.
SAMPLE_FRAMES = 128
# Neighbouring frames add little, so every second one is left out if this many remain.
FEWEST_FRAMES = 48
# A moving camera's canvas is at most this many frames in area.
MAX_CANVAS = 2.6
# The zoom of the frames on one canvas differs by at most this factor.
MAX_ZOOM = 1.35
# A canvas's model learns from this many frames.
CANVAS_FRAMES = 56
# Some are from up to this many frames outside its span, if this share of them lies on the canvas.
MARGIN_FRAMES = 150
LEAST_OVERLAP = 0.3


@dataclass(frozen=True)
class Span:
    """A model learns from the frames `sampled` and serves `frames`, the last `fade` together with the next.

    If the camera moves, the model lies on a `canvas` of this size, which `origin` takes to the shot's
    coordinates, and the frame `anchor` lies on it without being warped.
    """

    shot: Shot
    frames: range
    sampled: Sequence[int]
    fade: int = 0
    canvas: tuple[int, ...] | None = None
    origin: np.ndarray | None = None
    anchor: int = 0

    def pose(self, index: int) -> np.ndarray | None:
        """From the canvas to this frame, as far as tracking knows."""
        if self.origin is None:
            return None
        pose = self.shot.pose(index) @ self.origin
        return pose / abs(pose[2, 2])


def sample_size(frames: int) -> int:
    return frames if frames // 2 < FEWEST_FRAMES else min(frames // 2, SAMPLE_FRAMES)


def spans_of(shot: Shot, size: tuple[int, ...]) -> list[Span]:
    """`size` is the working size."""
    if shot.poses is not None:
        return [_on_canvas(shot, frames, size) for frames in _sweeps(shot, size)]
    frames, count = shot.frames, round(len(shot.frames) / SPAN)
    if not is_long(len(frames)):
        return [whole_span(shot, size)]
    grid, spans = long_grid(frames), []
    for number in range(count):
        own = frames[len(frames) * number // count : len(frames) * (number + 1) // count]
        end = min(max(len(grid) * (number + 1) // count + SAMPLE_FRAMES // 4, SAMPLE_FRAMES), len(grid))
        fade = 0 if number == count - 1 else round(FADE_SHARE * len(own))
        spans.append(Span(shot, own, grid[max(end - SAMPLE_FRAMES, 0) : end], fade))
    return spans


def is_long(frames: int) -> bool:
    """Whether a fixed camera's shot has several spans."""
    return round(frames / SPAN) > 1


def long_grid(frames: range) -> range:
    """The frames that a long shot samples. They lie alike in every shot, so a first pass can foresee them."""
    stride = max(2 * SPAN // SAMPLE_FRAMES, 1)
    return range(frames.start + -frames.start % stride, frames.stop, stride)


def whole_span(shot: Shot, size: tuple[int, ...]) -> Span:
    """All of a shot, in the view of its most central frame."""
    sampled = [shot.frames[place] for place in spread(len(shot.frames), sample_size(len(shot.frames)))]
    if shot.poses is None:
        return Span(shot, shot.frames, sampled)
    anchor = _central(shot, sampled, size)
    return Span(shot, shot.frames, sampled, 0, size, np.linalg.inv(shot.pose(anchor)), anchor)


def _outline(shot: Shot, index: int, origin: np.ndarray, size: tuple[int, ...]) -> np.ndarray:
    """A frame's corners on the canvas. Those that lie behind the canvas's own camera are far away."""
    back = np.linalg.inv(shot.pose(index) @ origin)
    ahead = corners_of(size) @ back[2, :2] + back[2, 2] > 1e-3
    return np.where(ahead[:, None], moved_points(back, corners_of(size)), 1e6 * (corners_of(size) - 1))


def _zoom(outline: np.ndarray, size: tuple[int, ...]) -> float:
    """The logarithm of how much larger the frame is on the canvas."""
    diagonals = np.linalg.norm(outline[:2] - outline[2:], axis=1).mean()
    return float(np.log(diagonals / np.hypot(size[0] - 1, size[1] - 1) + 1e-9))


def _sweeps(shot: Shot, size: tuple[int, ...]) -> list[range]:
    starts, fresh = [shot.frames.start], True
    for index in shot.frames:
        if fresh:
            origin, box, zooms, fresh = (
                np.linalg.inv(shot.pose(starts[-1])),
                corners_of(size)[::2],
                (0.0, 0.0),
                False,
            )
        outline = _outline(shot, index, origin, size)
        box = np.stack([np.minimum(box[0], outline.min(axis=0)), np.maximum(box[1], outline.max(axis=0))])
        zooms = min(zooms[0], _zoom(outline, size)), max(zooms[1], _zoom(outline, size))
        too_wide = np.prod(box[1] - box[0]) > MAX_CANVAS * np.prod(size) * np.exp(zooms[0] + zooms[1])
        if too_wide or zooms[1] - zooms[0] > np.log(MAX_ZOOM) or is_long(index - starts[-1]):
            starts, fresh = [*starts, index], True
    return [range(start, stop) for start, stop in pairwise([*starts, shot.frames.stop]) if start < stop]


def _central(shot: Shot, frames: list[int], size: tuple[int, ...]) -> int:
    origin = np.linalg.inv(shot.pose(frames[len(frames) // 2]))
    outlines = np.stack([_outline(shot, index, origin, size) for index in frames])
    return frames[np.abs(outlines - np.median(outlines, axis=0)).sum(axis=(1, 2)).argmin()]


def _on_canvas(shot: Shot, frames: range, size: tuple[int, ...]) -> Span:
    own = [frames[place] for place in spread(len(frames), CANVAS_FRAMES)]
    anchor = _central(shot, own, size)
    origin = np.linalg.inv(shot.pose(anchor))
    corners = np.concatenate([_outline(shot, index, origin, size) for index in frames])
    furthest = np.multiply(size[::-1], MAX_CANVAS)
    low, high = (
        np.floor(np.maximum(corners.min(axis=0), -furthest)),
        np.ceil(np.minimum(corners.max(axis=0), furthest)),
    )

    def is_useful(index: int) -> bool:
        outline = _outline(shot, index, origin, size)
        shared = np.minimum(outline.max(axis=0), high) - np.maximum(outline.min(axis=0), low)
        overlaps = shared.min() > 0 and shared.prod() > LEAST_OVERLAP * np.prod(size)
        return bool(overlaps and abs(_zoom(outline, size)) < 2 * np.log(MAX_ZOOM))

    around = range(
        max(frames.start - MARGIN_FRAMES, shot.frames.start),
        min(frames.stop + MARGIN_FRAMES, shot.frames.stop),
    )
    beyond = [index for index in around if index not in frames and is_useful(index)]
    extra = min(len(beyond), max(CANVAS_FRAMES // 3, CANVAS_FRAMES - len(frames)))
    sampled = {frames[place] for place in spread(len(frames), CANVAS_FRAMES - extra)}
    sampled |= {anchor, *(beyond[place] for place in spread(len(beyond), extra))}
    canvas = int(high[1] - low[1]) + 1, int(high[0] - low[0]) + 1
    return Span(shot, frames, sorted(sampled), 0, canvas, origin @ translation(*low), anchor)
