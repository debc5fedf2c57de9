"""Split a stack of pictures, or any matrix, into a low-rank part and a sparse part.

The names in `__all__` are the public API. Everything in the submodules is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .errors import ConvergenceWarning, InputError, MdlanError
    from .solver.api import decompose
    from .solver.result import Decomposition

__version__ = "0.1.0"
__all__ = ["ConvergenceWarning", "Decomposition", "InputError", "MdlanError", "decompose"]

# Loaded on first use, so that `mdlan --help` does not wait for NumPy.
_HOMES = {
    "ConvergenceWarning": "errors",
    "Decomposition": "solver.result",
    "InputError": "errors",
    "MdlanError": "errors",
    "decompose": "solver.api",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
