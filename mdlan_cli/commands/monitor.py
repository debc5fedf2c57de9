"""How a command tells its caller what it is doing, and what came of it."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

from ..errors import MdlanWarning

# Takes the work done so far; without an argument, it counts one more.
Update = Callable[..., None]
# Takes a stage's name and its total work, if that is known.
ShowStage = Callable[[str, float | None], AbstractContextManager[Update]]


@dataclass(frozen=True)
class Summary:
    """A finished command: its report, and the facts and the table that are worth showing."""

    report: dict[str, Any]
    facts: Mapping[str, str]
    table: Sequence[Sequence[str]] = ()


def unshown(name: str, total: float | None) -> AbstractContextManager[Update]:
    return nullcontext(lambda done=None: None)


class Monitor:
    """Passes one run's progress and warnings on, and keeps its clock and its warnings for the report."""

    def __init__(self, show_stage: ShowStage, show_warning: Callable[[str], object]) -> None:
        self._show_stage, self._show_warning = show_stage, show_warning
        self._start = time.perf_counter()
        self._warnings: list[str] = []

    def warn(self, *messages: str) -> None:
        for message in messages:
            self._warnings.append(message)
            self._show_warning(message)

    @contextmanager
    def stage(self, name: str, total: float | None = None) -> Iterator[Update]:
        """The warnings that mdlan gives inside the block are passed on at its end."""
        with warnings.catch_warnings(record=True) as caught, self._show_stage(name, total) as update:
            warnings.simplefilter("always", MdlanWarning)
            yield update
        self.warn(*(str(warning.message) for warning in caught if issubclass(warning.category, MdlanWarning)))

    def part(self, name: str) -> "Monitor":
        """For one part of the run, with a report of its own. Its warnings come here under its name."""
        return Monitor(unshown, lambda message: self.warn(f"{name}: {message}"))

    def closing_entries(self) -> dict[str, Any]:
        return {"seconds": round(time.perf_counter() - self._start, 3), "warnings": self._warnings}
