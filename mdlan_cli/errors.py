"""The errors and warnings that callers may catch."""


class MdlanError(Exception):
    """Base of every error that mdlan raises on purpose."""


class InputError(MdlanError, ValueError):
    """The input or an option cannot be used. The message names the cause and the remedy."""


class MdlanWarning(UserWarning):
    """Base of every warning that mdlan gives: the result stands, but deserves a look."""


class ConvergenceWarning(MdlanWarning):
    """A solver stopped at its iteration cap, so the result may be rough."""
