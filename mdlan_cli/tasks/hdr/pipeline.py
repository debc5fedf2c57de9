"""The method: align the frames, calibrate the camera, find the ghosts, merge the rest, and develop it."""

from dataclasses import dataclass

import numpy as np

from ...parallel import serial_blas
from ...solver.result import Factors, History
from ..stacks import Progress
from .alignment import Alignment, aligned
from .bracket import Bracket
from .calibration import Calibration, Camera, Response, Samples
from .ghosts import find_ghosts, find_hot_pixels
from .merging import merge
from .paper import merge_by_channel
from .rendering import Renderer
from .tone import Look, keep_hues, smooth_grain, tone_map

# For the progress bar, each of these counts as an equal share of the work.
STAGES = ("alignment", "calibration", "ghosts", "merge")


@dataclass(frozen=True)
class Request:
    """As in `merge_bracket`. `stated` holds the logarithms of the exposures, with NaN where unknown."""

    stated: np.ndarray
    is_binding: bool
    response: str | Response
    reference: int | None
    align: bool
    method: str
    rank: int | None


@dataclass(frozen=True)
class Stages:
    """What each stage gave. Frames are darkest first, and `anchor` is the reference's place among them."""

    anchor: int
    alignment: Alignment
    calibration: Calibration
    camera: Camera
    ghosts: np.ndarray
    radiance: np.ndarray
    solved: list[Factors]


def to_radiance(bracket: Bracket, request: Request, report: Progress) -> Stages:
    """Every stage up to the radiance, which is float32 of (rows, columns, channels)."""
    keep_reference = request.reference is not None
    anchor = bracket.best_exposed() if request.reference is None else bracket.order.index(request.reference)
    alignment = aligned(bracket, anchor) if request.align else Alignment.unmoved(bracket)
    bracket = alignment.bracket
    report(_done_after("alignment"))

    samples = Samples.of(bracket)
    with serial_blas():
        calibration = Calibration.of(
            samples, request.stated[bracket.order], request.is_binding, request.response
        )
        camera = Camera.of(bracket, samples, calibration.fit, anchor)
    report(calibrated := _done_after("calibration"))

    if request.method == "mdlan":
        ghosts, solved = find_ghosts(bracket, camera, anchor, keep_reference), list[Factors]()
        report(_done_after("ghosts"))
        radiance = merge(bracket, camera, ghosts, find_hot_pixels(bracket, camera))
    else:
        # Nobody knows how many steps a solver will take, so the share only approaches 1.
        history = History(lambda step: report(1 - (1 - calibrated) / (1 + step.index / 100)))
        radiance, ghosts, solved = merge_by_channel(bracket, camera, request.method, request.rank, history)
    report(1.0)
    return Stages(anchor, alignment, calibration, camera, ghosts, radiance, solved)


def _done_after(stage: str) -> float:
    return (STAGES.index(stage) + 1) / len(STAGES)


def to_photograph(
    merged: Renderer, look: Look, brightness: float, strength: float, dtype: type, is_encoded: bool
) -> np.ndarray:
    """(rows, columns, channels) for the screen. `is_encoded` says that the frames are made for it too."""
    picture = tone_map(merged.radiance, look, brightness, strength, dtype)
    smooth_grain(picture, merged.radiance, merged.camera, merged.ghosts)
    if picture.shape[2] == 3 and is_encoded:
        keep_hues(picture, merged.bracket.frames, merged.bracket.white)
    return picture
