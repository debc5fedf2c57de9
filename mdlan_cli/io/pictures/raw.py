"""Camera RAW files, through the optional `rawpy`."""

import io
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import mode
from typing import Any

import numpy as np

from ...errors import InputError
from ...imaging import factor_for, shrunk
from .decoding import read_bytes
from .exif import CameraSettings, positive, seconds_of
from .frames import Frame, Skips
from .pixels import upright

RAW_SUFFIXES = frozenset(
    (".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos", ".mrw",
     ".nef", ".nrw", ".orf", ".pef", ".raf", ".raw", ".rw2", ".rwl", ".sr2", ".srf", ".srw", ".x3f")
)  # fmt: skip
SRGB_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
# Saturated values lie within this share of one another, this many times as densely as those just below.
PILE_WIDTH, PILE_DENSITY, LEAST_PILE = 0.01, 4, 20
# No sensor saturates below this share of the range that its files declare.
LEAST_WHITE = 0.2
PREVIEW_PIXELS = 100_000
# rawpy also raises these: for a system error within LibRaw, and for pixels in a layout that it lacks.
_OTHER_FAILURES = OSError, RuntimeError
# EXIF's orientation for each of LibRaw's flips.
_ORIENTATIONS = {3: 3, 5: 8, 6: 6}


@dataclass(frozen=True)
class Preview:
    """`grey` is small, upright, from 0 to 1, and roughly as a screen would show it."""

    grey: np.ndarray
    orientation: int
    taken: float | None
    settings: CameraSettings


def is_raw(path: Path) -> bool:
    return path.suffix.lower() in RAW_SUFFIXES


def read_raws(
    paths: Sequence[Path], skips: Skips
) -> tuple[list[Frame], list[CameraSettings], np.ndarray | None]:
    """Linear 16-bit frames, their settings, and the matrix from their colours to sRGB's, if they need one.

    The frames keep the sensor's own channels, because after the matrix a clipped channel spoils the others
    unseen. All have the first one's white balance, and the orientation that most of them have.
    """
    if not paths:
        return [], [], None
    rawpy = _rawpy(paths[0])

    def skip(path: Path) -> None:
        cause = "it is damaged, or its camera is unknown to LibRaw"
        skips.add(str(path), InputError(f"Cannot read {path} as a RAW file: {cause}."))

    with ExitStack() as files:
        opened = []
        for path in paths:
            data = io.BytesIO(read_bytes(path))
            try:
                raw = files.enter_context(rawpy.imread(data))
                raw.raw_image_visible  # noqa: B018  # unpacks it, which finds most damage
                opened.append((path, raw))
            except (rawpy.LibRawError, *_OTHER_FAILURES):
                skip(path)
        if not opened:
            return [], [], None
        first = opened[0][1]
        matrix = _to_srgb(first)
        options = {
            # Nothing may be scaled to the frame's own content, or the frames would not compare.
            "no_auto_bright": True,
            "adjust_maximum_thr": 0,
            "user_wb": first.camera_whitebalance
            if first.camera_whitebalance[0]
            else first.daylight_whitebalance,
            "user_sat": _white_level([raw for _, raw in opened]),
            "user_flip": mode(raw.sizes.flip for _, raw in opened),
            "output_color": rawpy.ColorSpace.sRGB if matrix is None else rawpy.ColorSpace.raw,
        }
        frames, settings = [], []
        for path, raw in opened:
            try:
                pixels = raw.postprocess(gamma=(1, 1), output_bps=16, **options)
            except (rawpy.LibRawError, *_OTHER_FAILURES):
                skip(path)
                continue
            frames.append(Frame(path, path.stem, pixels[..., 0] if pixels.shape[2] == 1 else pixels))
            settings.append(_settings(raw))
            raw.close()
    return frames, settings, matrix


def preview_raw(path: Path) -> Preview | None:
    """None if the file cannot be read."""
    rawpy = _rawpy(path)
    try:
        with rawpy.imread(io.BytesIO(read_bytes(path))) as raw:
            values, black = raw.raw_image_visible, np.mean(raw.black_level_per_channel)
            values = values[..., 1] if values.ndim == 3 else values
            # An even factor mixes the mosaic's colours alike everywhere.
            small = shrunk(values, 2 * factor_for(values.shape, 4 * PREVIEW_PIXELS))
            grey = np.sqrt(np.clip((small - black) / (raw.white_level - black), 0, 1))
            orientation, taken = _ORIENTATIONS.get(raw.sizes.flip, 1), raw.other.timestamp
            seconds = seconds_of(taken) if taken and taken.year > 1970 else None
            return Preview(
                np.ascontiguousarray(upright(grey, orientation)), orientation, seconds, _settings(raw)
            )
    except (rawpy.LibRawError, InputError, *_OTHER_FAILURES):
        return None


def _rawpy(path: Path) -> Any:
    try:
        import rawpy
    except ImportError as error:
        raise InputError(
            f'{path} is a camera RAW file, which needs the "raw" extra. '
            'In mdlan\'s folder, run: pip install ".[raw]"'
        ) from error
    return rawpy


def _settings(raw: Any) -> CameraSettings:
    shot = raw.other
    return CameraSettings(*map(positive, (shot.shutter_speed, shot.aperture, shot.iso_speed)))


def _to_srgb(raw: Any) -> np.ndarray | None:
    """From white-balanced sensor colours. None unless the sensor has three, which LibRaw then sees to."""
    if raw.num_colors != 3:
        return None
    from_srgb = raw.rgb_xyz_matrix[:3] @ SRGB_TO_XYZ
    if abs(np.linalg.det(from_srgb)) > 1e-6:
        return np.linalg.inv(from_srgb / from_srgb.sum(axis=1, keepdims=True))
    return np.array(raw.color_matrix[:, :3], float) if raw.color_matrix.any() else None


def _white_level(raws: Sequence[Any]) -> int | None:
    """Above black, the lowest value at which the sensor saturates, if the files declare a higher one."""
    black, piles, top = min(raws[0].black_level_per_channel), [], 0
    for raw in raws:
        values = raw.raw_image_visible
        mosaic = [values[down::2, across::2] for down, across in np.ndindex(2, 2)]
        for plane in np.moveaxis(values, 2, 0) if values.ndim == 3 else mosaic:
            at_least = np.bincount(plane.ravel())[::-1].cumsum()[::-1]
            # A few defective pixels may read higher than saturation.
            highest = np.count_nonzero(at_least >= max(LEAST_PILE, 1e-5 * plane.size)) - 1
            if highest <= black:
                continue
            edge, below = (int(highest - widths * PILE_WIDTH * (highest - black)) for widths in (1, 5))
            top = max(top, highest - black)
            if at_least[edge] > PILE_DENSITY * (at_least[below] - at_least[edge]) / 4:
                piles.append(edge - black)
    declared = raws[0].white_level - black
    # What piles up well below the highest value is a plain wall.
    level = min((pile for pile in piles if pile > max(0.85 * top, LEAST_WHITE * declared)), default=declared)
    return level if level < (1 - 2 * PILE_WIDTH) * declared else None
