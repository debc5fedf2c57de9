"""The errors and warnings that callers may catch."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_trial = ContextVar("is_trial", default=False)


class MdlanError(Exception):
    """Base of every error that mdlan raises on purpose."""


class InputError(MdlanError, ValueError):
    """The input or an option cannot be used. The message names the cause and the remedy."""


class MdlanWarning(UserWarning):
    """Base of every warning that mdlan gives: the result stands, but deserves a look."""


class ConvergenceWarning(MdlanWarning):
    """A solver stopped at its iteration cap, so the result may be rough."""


def warn_of_input(message: str) -> None:
    if not _is_trial.get():
        warnings.warn(message, MdlanWarning, stacklevel=3)


@contextmanager
def trial_reading() -> Iterator[None]:
    """Silence `warn_of_input` on this thread alone. A warning filter would act on every thread."""
    token = _is_trial.set(True)
    try:
        yield
    finally:
        _is_trial.reset(token)
