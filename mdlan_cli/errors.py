"""The errors and warnings that callers may catch."""


class MdlanError(Exception):
    """Base of every error that mdlan raises on purpose."""


class InputError(MdlanError, ValueError):
    """The input or an option cannot be used. The message names the cause and the remedy."""


class ConvergenceWarning(UserWarning):
    """A solver stopped at its iteration cap, so the result may be rough."""
