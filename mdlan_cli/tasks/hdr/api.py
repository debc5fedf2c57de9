"""`merge_bracket`: the task as one function over arrays."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real

import cv2
import numpy as np

from ...errors import ConvergenceWarning, InputError, MdlanWarning
from ...parallel import row_blocks
from ...solver.methods import cap_message, check_method, check_rank
from ..stacks import Pictures, Progress, checked_pictures, missing_in
from .bracket import Bracket
from .calibration import BASE_CURVES, SAME_EXPOSURE, STOP, Response
from .pipeline import Request, Stages, to_photograph, to_radiance
from .rendering import Renderer
from .tone import Look, histogram, is_linear

RESPONSES = ("auto", *BASE_CURVES)
# No camera spans more stops.
MAX_STOPS = 40
# Across a step of more stops, what one 8-bit frame clips is noise in the other.
WIDEST_STEP = 6.5
# The limits of `tonemapped`'s arguments.
MAX_BRIGHTNESS = 5
MAX_STRENGTH = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Merge:
    """A merged bracket, as seen from the reference frame. Frames are numbered from 0 in the order given.

    Attributes:
        radiance: linear light in float32, shaped like a frame; 1 is what just clips the reference.
        reference: the frame that sets the viewpoint and the scale.
        stops: each frame's exposure relative to the reference.
        sources: where each came from: "given", "exif" or "pixels".
        shifts: how far alignment moved each frame's furthest corner, in pixels.
        response: the light at 256 even steps from a stored 0 to white, (256, channels).
        black_level: each channel's stored value for no light, as a share of white.
        rank, code_lengths, method, converged: as in `Decomposition`. The default method's
            rank is 1 by the physics of exposure, so its `code_lengths` is empty.
    """

    radiance: np.ndarray = field(repr=False)
    reference: int
    stops: tuple[float, ...]
    sources: tuple[str, ...]
    shifts: tuple[float, ...]
    response: np.ndarray = field(repr=False)
    black_level: tuple[float, ...]
    rank: int
    code_lengths: dict[int, float]
    method: str
    converged: bool
    _renderer: Renderer = field(repr=False)
    _response: Response = field(repr=False)
    _look: Look = field(repr=False)

    def tonemapped(self, *, brightness: float = 0, strength: float = 1, bits: int = 8) -> np.ndarray:
        """The photograph, encoded as the frames are, or with sRGB's curve if they are linear.

        Args:
            brightness: stops to add, from -5 to 5. Black and white stay where they are.
            strength: local contrast, up to 4: 0 is one global curve, and 2 is vivid.
            bits: 8 or 16.
        """
        check_tone(brightness, strength)
        if bits not in (8, 16):
            raise InputError(f"A photograph has 8 or 16 bits, not {bits!r}.")
        dtype = np.uint8 if bits == 8 else np.uint16
        picture = to_photograph(
            self._renderer,
            self._look,
            float(brightness),
            float(strength),
            dtype,
            not is_linear(self.response),
        )
        return picture.reshape(self.radiance.shape)

    def aligned_frame(self, index: int) -> np.ndarray:
        return self._renderer.aligned(index)

    def low_rank_frame(self, index: int) -> np.ndarray:
        """The cleaned frame: what the camera would have stored of the merged scene at this exposure."""
        return self._renderer.cleaned(index)

    def sparse_frame(self, index: int) -> np.ndarray:
        """The aligned frame minus the cleaned one, within its mask and zero elsewhere; signed, float32."""
        return self._renderer.sparse(index)

    def mask(self, index: int) -> np.ndarray:
        """True where this frame was left out of the merge as a ghost."""
        return self._renderer.mask(index)


def merge_bracket(
    frames: Pictures,
    *,
    times: Sequence[float] | None = None,
    exif: Sequence[float | None] | None = None,
    response: str | Response = "auto",
    reference: int | None = None,
    align: bool = True,
    method: str = "mdlan",
    rank: int | None = None,
    progress: Progress | None = None,
) -> Merge:
    """Merge differently exposed pictures of one scene into radiance, without ghosts.

    Args:
        frames: two or more pictures, (rows, columns[, 3]), in any order: 8 or 16 bits, or floats from 0 to 1.
            What is masked in a NumPy masked array is missing data.
        times: each frame's exposure, in any one unit.
        exif: like `times`, but overruled if the pixels disagree, and None where unknown.
        response: "auto" recovers the camera's curve; "srgb" and "linear" assume one.
        reference: keep everything as it stood in this frame.
        align: False for frames that are known to be aligned.
        method, rank: as in `decompose`. The default method takes no rank above 1.
        progress: called now and then with the share of the work done, from 0 to 1.

    Raises:
        InputError: an argument cannot be used.

    Warns:
        MdlanWarning: exposures that disagree with the pixels or are all equal; a frame that would not align.
    """
    pictures = checked_pictures(frames := list(frames))
    stated = _stated_logarithms(times if times is not None else exif, len(pictures), times is not None)
    _check_options(len(pictures), response, reference, method, rank)
    request = Request(stated, times is not None, response, reference, align, method, rank)
    stages = to_radiance(Bracket.of(pictures, missing_in(frames)), request, progress or (lambda share: None))

    alignment, calibration, camera, solved = (
        stages.alignment,
        stages.calibration,
        stages.camera,
        stages.solved,
    )
    bracket, radiance, anchor = alignment.bracket, stages.radiance, stages.anchor
    places = np.argsort(bracket.order).tolist()
    stops = (calibration.fit.exposures - calibration.fit.exposures[anchor])[places] / STOP
    converged = camera.converged and all(factors.converged for factors in solved)
    for note in _notes(stages, stops, request.is_binding):
        warnings.warn(note, MdlanWarning, stacklevel=2)
    if not converged:
        warnings.warn(cap_message(method), ConvergenceWarning, stacklevel=2)
    richest = max(solved, key=lambda factors: factors.rank, default=None)
    curve, source = calibration.fit.response, "exif" if times is None else "given"
    return Merge(
        radiance=radiance.reshape(pictures[0].shape),
        reference=bracket.order[anchor],
        stops=tuple(stops.tolist()),
        sources=tuple(source if calibration.stated[place] else "pixels" for place in places),
        shifts=tuple(alignment.shifts[place] for place in places),
        response=curve.linear(np.linspace(0, 1, 256)[:, None]),
        black_level=tuple(curve.black.tolist()),
        rank=richest.rank if richest else 1,
        code_lengths=richest.code_lengths if richest else {},
        method=method,
        converged=converged,
        _renderer=Renderer.of(pictures, bracket, camera, radiance, stages.ghosts),
        _response=curve,
        _look=Look.of(curve, camera.gains, histogram(radiance)),
    )


def convert_colours(merge: Merge, matrix: np.ndarray) -> None:
    """Take a merge of linear frames to other primaries, in place, and the frames themselves with it."""
    for picture in (merge._renderer.radiance, *merge._renderer.bracket.frames):
        for rows in row_blocks(len(picture), picture[0].size):
            picture[rows] = np.maximum(cv2.transform(picture[rows], matrix), 0)


def check_tone(brightness: float, strength: float) -> None:
    if not (isinstance(brightness, Real) and abs(float(brightness)) <= MAX_BRIGHTNESS):
        raise InputError(
            f"The brightness must be from -{MAX_BRIGHTNESS} to {MAX_BRIGHTNESS} stops, not {brightness!r}."
        )
    if not (isinstance(strength, Real) and 0 <= float(strength) <= MAX_STRENGTH):
        raise InputError(f"The strength must be from 0 to {MAX_STRENGTH}, not {strength!r}.")


def _stated_logarithms(exposures: Sequence[float | None] | None, count: int, complete: bool) -> np.ndarray:
    if exposures is None:
        return np.full(count, np.nan)
    if len(exposures) != count:
        raise InputError(f"There are {len(exposures)} exposures for {count} frames. Give one for each frame.")
    for exposure in exposures:
        if (complete or exposure is not None) and not (
            isinstance(exposure, Real) and 0 < float(exposure) < np.inf
        ):
            raise InputError(f"An exposure must be a number above 0, not {exposure!r}.")
    logarithms = np.log([np.nan if exposure is None else float(exposure) for exposure in exposures])
    if complete and np.ptp(logarithms) > MAX_STOPS * STOP:
        raise InputError(
            f"The exposures span {np.ptp(logarithms) / STOP:.0f} stops; no camera spans over {MAX_STOPS}."
        )
    return logarithms


def _check_options(
    count: int, response: str | Response, reference: int | None, method: str, rank: int | None
) -> None:
    check_method(method)
    check_rank(method, rank, count)
    if not isinstance(response, Response) and response not in RESPONSES:
        raise InputError(f"There is no response {response!r}. Choose one of {', '.join(RESPONSES)}.")
    if reference is not None and not (isinstance(reference, Integral) and 0 <= reference < count):
        raise InputError(f"The reference must be a frame from 0 to {count - 1}, not {reference!r}.")
    if method == "mdlan" and rank not in (None, 1):
        raise InputError("A bracket has rank 1. Only the other methods can be given another.")
    if method != "mdlan" and reference is not None:
        raise InputError(f"The method {method} cannot keep a reference frame. Use the default method.")


def _notes(stages: Stages, stops: np.ndarray, binding: bool) -> list[str]:
    alignment, calibration = stages.alignment, stages.calibration
    notes = [
        f"Frame {alignment.bracket.order[index]} gave no trustworthy warp, "
        f"so {fallback} from its neighbour is assumed."
        for index, fallback in alignment.fallbacks.items()
    ]
    if calibration.disputed and binding:
        notes.append(
            "The exposures given disagree with the pixels, but are used. Are they in the order of the frames?"
        )
    elif calibration.disputed:
        notes.append("The exposures in EXIF disagree with the pixels, so the pixels are trusted.")
    if np.ptp(stops) < SAME_EXPOSURE:
        notes.append(
            "The frames are equally exposed, so there is no range to gain; only noise and ghosts are removed."
        )
    if (step := np.diff(np.sort(stops)).max()) > WIDEST_STEP and alignment.bracket.white <= 255:
        notes.append(
            f"Two frames are {step:.0f} stops apart, so the tones between them are flat or noisy. "
            "Add an exposure between them."
        )
    return notes
