"""From files to frames of one size and kind: what clips, brackets and face sets share."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Self

import cv2
import numpy as np

from ...errors import InputError, trial_reading
from ...imaging import resized
from ...parallel import stream
from .decoding import read_pages
from .pixels import Refusal, dimensions

RESIZE = "resize or remove one"


@dataclass(frozen=True)
class Frame:
    path: Path
    stem: str
    pixels: np.ndarray
    page: int = 0


@dataclass(frozen=True)
class Entry:
    """A frame of a clip, as first found. `position` is its place in the input, from 0.

    Its `pixels` may take work, and need no look unless `is_new`: of another kind than the frame before.
    A `glance` may give, for far less work, its planes of brightness and colour at a smaller size.
    """

    path: Path
    stem: str
    position: int
    seconds: float | None
    pixels: Callable[[], np.ndarray]
    is_new: bool = True
    glance: Callable[[tuple[int, int]], list[np.ndarray] | None] | None = None

    @classmethod
    def of(cls, path: Path, stem: str, position: int, seconds: float | None, pixels: np.ndarray) -> Self:
        return cls(path, stem, position, seconds, lambda: pixels)


class Damage(InputError):
    """What `--skip-bad` would pass over. Its cause is the same error without that advice."""


def numbered_stem(number: int) -> str:
    """The name of a frame that has no file of its own."""
    return f"frame_{number:06}"


@dataclass
class Skips:
    """What becomes of a damaged frame: the run stops, or with `allowed` the frame is listed here."""

    allowed: bool = False
    names: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, error: InputError) -> None:
        if not self.allowed:
            raise Damage(f"{error} To go on without it, add --skip-bad.") from error
        self.names.append(name)
        self.notes.append(f"Skipped: {error}")

    def too_few(self, count: int, source: Path, selection: slice, need: str) -> InputError:
        cause = "gives" if selection == slice(None) else "with these --frames gives"
        skipped = f", and {len(self.names)} that cannot be read" if self.names else ""
        return InputError(f"{source} {cause} {'only 1 frame' if count else 'no frame'}{skipped}; {need}.")


@contextmanager
def honest_advice(would_work: Callable[[], bool]) -> Iterator[None]:
    """Advise --skip-bad for damage in this block only if enough frames would be left."""
    try:
        yield
    except Damage as damage:
        with suppress(InputError), trial_reading():
            if would_work():
                damage.__cause__ = None
        raise damage.__cause__ or damage from None


@dataclass
class Kind:
    """The richest kind among some frames, to which all are raised: grey to colour, and 8 bits to 16."""

    colour: bool = False
    types: dict[np.dtype, Path] = field(default_factory=dict)

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(*self.types)

    def include(self, frame: Frame) -> None:
        self.colour |= frame.pixels.ndim == 3
        self.types.setdefault(frame.pixels.dtype, frame.path)
        if len(self.types) > 1 and (floats := self.types.get(np.dtype(np.float32))):
            raise InputError(
                f"{floats} holds floats but other frames hold integers. Convert them to one type."
            )

    def raised(self, pixels: np.ndarray) -> np.ndarray:
        if self.colour and pixels.ndim == 2:
            pixels = np.dstack([pixels] * 3)
        return pixels if pixels.dtype == self.dtype else pixels * np.uint16(257)


def frames_of_files(
    files: Sequence[Path], skips: Skips, wanted: Mapping[Path, Collection[int]]
) -> Iterator[tuple[int, Frame]]:
    """Each page, with the index of its file. Of a file that is in `wanted`, only those pages."""

    def read(path: Path) -> list[np.ndarray] | InputError:
        try:
            return list(read_pages(path, wanted.get(path)))
        except InputError as error:
            return error

    for index, (path, pages) in enumerate(zip(files, stream(read, files), strict=True)):
        if isinstance(pages, InputError):
            # A missing extra, or a picture past the limit, is no damage.
            if isinstance(pages.__cause__, Refusal) and not skips.allowed:
                raise pages
            skips.add(str(path), pages)
            continue
        numbers = sorted(wanted.get(path, range(len(pages))))
        for count, (page, pixels) in enumerate(zip(numbers, pages, strict=False)):
            yield (
                index,
                Frame(path, path.stem if len(pages) == 1 else f"{path.stem}_{count:06}", pixels, page),
            )


def read_set(
    files: list[Path],
    selection: slice,
    skips: Skips,
    size: tuple[int, int] | None = None,
    mend: Callable[[list[Frame]], list[Frame]] = list,
    size_remedy: str = RESIZE,
) -> list[Frame]:
    """The selected pictures, or pages of one file, resized to `size` if it is given.

    `mend` sees them before their sizes are compared.
    """
    chosen = files if len(files) == 1 else files[selection]
    for path in filter(Path.is_fifo, chosen):
        raise InputError(f"{path} is a pipe. Save the picture to a file first.")
    frames = (frame for _, frame in frames_of_files(chosen, skips, {}))
    if size:
        frames = (replace(frame, pixels=resized(frame.pixels, *size)) for frame in frames)
    with honest_advice(lambda: len(list(islice(frames_of_files(chosen, Skips(True), {}), 2))) == 2):
        mended = mend(list(frames)[selection if len(files) == 1 else slice(None)])
        return list(of_one_size(mended, size_remedy))


def of_one_size(frames: Iterable[Frame], remedy: str = RESIZE) -> Iterator[Frame]:
    """Pass the frames on, and stop at one whose size is not the first's."""
    first = None
    for frame in frames:
        first = first or frame
        check_same_size(frame, first, remedy)
        yield frame


def check_same_size(frame: Frame, first: Frame, remedy: str = RESIZE) -> None:
    if frame.pixels.shape[:2] != first.pixels.shape[:2]:
        this, that = (each.path if frame.path != first.path else each.stem for each in (frame, first))
        where = f"In {frame.path}, " if frame.path == first.path else ""
        raise InputError(
            f"{where}{this} is {dimensions(frame.pixels.shape)}, but {that} is "
            f"{dimensions(first.pixels.shape)}. All frames must have one size: {remedy}."
        )


def of_one_kind(frames: Sequence[Frame]) -> list[np.ndarray]:
    kind = Kind()
    for frame in frames:
        kind.include(frame)
    return [kind.raised(frame.pixels) for frame in frames]


def reduced(pixels: np.ndarray, scale: float, gray: bool) -> np.ndarray:
    if gray and pixels.ndim == 3:
        pixels = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    return resized(pixels, *(max(round(side * scale), 1) for side in pixels.shape[:2]))
