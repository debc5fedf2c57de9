"""Reading an exposure bracket, with the settings that each frame was taken at."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mode

import numpy as np

from ...errors import InputError
from ...imaging import channel_mean
from ...parallel import each
from ...tasks.hdr.shoots import likeness, thumbnail
from ...tasks.stacks import magnitude, missing_in
from ..pictures.decoding import PICTURE_SUFFIXES
from ..pictures.exif import CameraSettings, orientation_of, read_settings
from ..pictures.frames import Frame, Skips, of_one_kind, of_one_size, read_set, reduced
from ..pictures.headers import header_shape
from ..pictures.pixels import as_stored, upright
from ..pictures.raw import RAW_SUFFIXES, is_raw, read_raws
from ..pictures.transparency import transparent_in, uncovered_notes
from .listing import distinct, expand
from .memory import check_memory

# What a run needs for each value of the picture, and for each value of each frame.
WORKING_BYTES, FRAME_BYTES = 12, 2


@dataclass(frozen=True)
class Shots:
    """One entry a frame. `size` is (rows, columns) before any scaling.

    `skipped` holds the positions, among the files chosen, of those that could not be read.
    `to_srgb` is the matrix that frames in a sensor's own colours need.
    """

    frames: list[np.ndarray]
    stems: list[str]
    files: list[Path]
    settings: list[CameraSettings]
    size: tuple[int, int]
    raw: bool
    notes: list[str]
    skipped: list[int]
    skipped_names: list[str]
    to_srgb: np.ndarray | None


def bracket_files(sources: Sequence[Path]) -> list[Path]:
    return expand(sources, PICTURE_SUFFIXES | RAW_SUFFIXES)


def read_bracket(sources: Sequence[Path], selection: slice, scale: float, gray: bool, skips: Skips) -> Shots:
    files, notes = without_twins(bracket_files(sources))
    _refuse_mixed(files)
    chosen = files if len(files) == 1 else files[selection]
    if chosen:
        bytes_a_value = WORKING_BYTES + FRAME_BYTES * len(chosen)
        check_memory(chosen[0], header_shape(chosen[0]), scale, gray, bytes_a_value, ", or fewer --frames")
    if raw := is_raw(files[0]):
        frames, settings, to_srgb = read_raws(chosen, skips)
    else:
        frames, to_srgb = read_set(files, selection, skips, mend=_facing_one_way), None
        # The pages of one file share its EXIF, which then describes none of them.
        settings = [
            read_settings(frame.path) if frame.stem == frame.path.stem else CameraSettings()
            for frame in frames
        ]
    if len(frames) < 2:
        need = "a bracket needs at least 2, taken at different exposures"
        raise skips.too_few(len(frames), sources[0], selection, need)
    pictures = each(lambda pixels: reduced(pixels, scale, gray), of_one_kind(list(of_one_size(frames))))
    if not raw:
        pictures = each(lambda pair: _masked(*pair), zip(pictures, frames, strict=True))
        notes += uncovered_notes(missing_in(pictures))
    return Shots(
        frames=pictures,
        stems=distinct([frame.stem for frame in frames]),
        files=[frame.path for frame in frames],
        settings=settings,
        size=(frames[0].pixels.shape[0], frames[0].pixels.shape[1]),
        raw=raw,
        notes=notes + skips.notes,
        skipped=[place for place, path in enumerate(chosen) if str(path) in skips.names],
        skipped_names=skips.names,
        to_srgb=None if gray else to_srgb,
    )


def _masked(picture: np.ndarray, frame: Frame) -> np.ndarray:
    """A masked array, if the frame's file has transparent pixels."""
    if (missing := transparent_in(frame.path, frame.page, picture.shape)) is None:
        return picture
    return np.ma.masked_array(picture, np.broadcast_to(missing.T, picture.T.shape).T)


def without_twins(files: list[Path]) -> tuple[list[Path], list[str]]:
    """A camera set to RAW + JPEG writes each frame twice; then the RAW files are used."""
    shot = {path.with_suffix("") for path in files if is_raw(path)}
    kept = [path for path in files if is_raw(path) or path.with_suffix("") not in shot]
    return kept, ["Each frame is there twice, so only the RAW files are used."] * (len(kept) < len(files))


def _refuse_mixed(files: list[Path]) -> None:
    kinds = {is_raw(path): path for path in reversed(files)}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} is RAW but {kinds[False]} is not, and the two kinds do not merge. Give one kind."
        )


def _facing_one_way(frames: list[Frame]) -> list[Frame]:
    """A camera that points up or down tags its frames at random. Their pixels say whether a tag is wrong."""
    tags = [orientation_of(frame.path) for frame in frames]
    if len(set(tags)) < 2:
        return frames
    usual = mode(tags)
    models = [frame.pixels for frame, tag in zip(frames, tags, strict=True) if tag == usual]

    def small(pixels: np.ndarray) -> np.ndarray:
        return channel_mean(thumbnail(np.ascontiguousarray(pixels))) / np.float32(magnitude(pixels) or 1)

    def fit(pixels: np.ndarray) -> tuple[bool, float]:
        scores = [likeness(small(pixels), model) for model in small_models]
        return pixels.shape[:2] == models[0].shape[:2], np.nan_to_num(scores).max()

    def faced(frame: Frame, tag: int) -> Frame:
        retagged = np.ascontiguousarray(upright(as_stored(frame.pixels, tag), usual))
        return replace(frame, pixels=max(retagged, frame.pixels, key=fit))

    small_models = list(map(small, models))
    return [frame if tag == usual else faced(frame, tag) for frame, tag in zip(frames, tags, strict=True)]
