"""Which pages of a stack with channels or slices are the frames of a clip."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from ...errors import InputError, warn_of_input
from ..pictures.axes import Place, places_of
from ..pictures.decoding import is_picture, read_pages

# ImageJ shows no more at once. A longer axis of that name is more likely a writer's default label.
MOST_CHANNELS = 7


@dataclass(frozen=True)
class Plane:
    """The user's choice among a stack's channels and slices, from 0."""

    channel: int | None = None
    slice: int | None = None


def frames_among(files: Sequence[Path], plane: Plane, selection: slice) -> list[list[Place]] | None:
    """For each file, the pages that are frames, in the order of time. None if the files have no axes.

    Of the axes that are left by the user's choice, a single one is time, whatever its label.
    """
    chosen = {axis: number for axis, number in asdict(plane).items() if number is not None}
    if (stacks := places_of(files)) is None:
        for axis in chosen:
            # A stack that is cut short has often lost its description, and that is the fault to name.
            if is_picture(files[0]):
                list(read_pages(files[0], ()))
            raise InputError(f"{files[0]} is not a TIFF stack with {axis}s. Leave --{axis} out.")
        return None
    for axis, number in chosen.items():
        _check_choice(files[0], axis, number, [place for places in stacks for place in places])
        stacks = [[place for place in places if getattr(place, axis) == number] for places in stacks]
    every = [place for places in stacks for place in places]
    _, *others = _varying(every) or ["time"]
    picked = every[selection] if len(files) == 1 else every
    if others and (chosen or set(others) & set(_varying(picked))):
        sizes = " and ".join(f"{_size(every, axis)} {axis}s" for axis in others)
        options = " and ".join(f"--{axis} N" for axis in others)
        raise InputError(f"{files[0]} has {sizes}. Choose one with {options}, counting from 0.")
    _warn_of_doubts(files, picked)
    return stacks if others else [sorted(places) for places in stacks]


def _check_choice(path: Path, axis: str, number: int, places: list[Place]) -> None:
    if number not in (numbers := {getattr(place, axis) for place in places}):
        remedy = f"Choose from {min(numbers)} to {max(numbers)}" if numbers != {0} else f"Leave --{axis} out"
        raise InputError(f"{path} has no {axis} {number}. {remedy}.")


def _size(places: list[Place], axis: str) -> int:
    return len({getattr(place, axis) for place in places})


def _varying(places: list[Place]) -> list[str]:
    """In the order in which they stand for time."""
    timed = len({(place.image, place.time) for place in places}) > 1
    return ["time"] * timed + [axis for axis in ("slice", "channel") if _size(places, axis) > 1]


def _warn_of_doubts(files: Sequence[Path], places: list[Place]) -> None:
    channels, images = _size(places, "channel"), _size(places, "image")
    if len(files) > 1 and 1 < channels <= MOST_CHANNELS:
        message = (
            f"The {channels} channels of {files[0]} and the rest are read as frames. --channel N picks one."
        )
    elif images > 1 and _size(places, "time") > 1:
        message = f"{files[0]} holds {images} separate series, read one after another. --frames can pick one."
    else:
        return
    warn_of_input(message)
