"""What a user may override."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from ...errors import InputError
from ...solver.methods import check_method


@dataclass(frozen=True)
class Settings:
    """As in `separate_background`."""

    method: str = "mdlan"
    rank: int | None = None
    keep_shadows: bool = False
    min_area: float | None = None
    sensitivity: float = 1.0

    def __post_init__(self) -> None:
        check_method(self.method)
        if not (isinstance(self.sensitivity, Real) and 0 < self.sensitivity < np.inf):
            raise InputError(f"The sensitivity must be a number above 0, not {self.sensitivity!r}.")
        if self.min_area is not None and not (
            isinstance(self.min_area, Real) and 0 <= self.min_area < np.inf
        ):
            raise InputError(f"The least area must be a number of pixels, not {self.min_area!r}.")
