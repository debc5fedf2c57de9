"""What the user may tell the tracker."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from ...errors import InputError

# More would be a slip of the keyboard, and each needs a row in the table of tracks.
MAX_COUNT = 100_000


@dataclass(frozen=True)
class Settings:
    """As in `track_objects`."""

    count: int | None = None
    min_event: float = 0.0
    max_pause: float = 0.5

    def __post_init__(self) -> None:
        count = self.count
        if count is not None and not (isinstance(count, Integral) and 1 <= count <= MAX_COUNT):
            raise InputError(f"The count must be a whole number from 1 to {MAX_COUNT}, not {count!r}.")
        for name, seconds in (("shortest event", self.min_event), ("longest pause", self.max_pause)):
            if not (isinstance(seconds, Real) and 0 <= seconds < math.inf):
                raise InputError(f"The {name} must be a number of seconds, 0 or more, not {seconds!r}.")
