"""Split a stack of pictures, or any matrix, into a low-rank part and a sparse part.

The names in `__all__` are the public API. Everything in the submodules is private.
"""

import sys

# `python -m` puts the current folder first, where the user's own signal.py would pass for Python's.
if sys.argv[:1] == ["-m"] and __name__ in sys.orig_argv and not sys.flags.safe_path:
    # It stays only if this very package lies in it, for the workers to find.
    sys.path[:1] = [] if sys.path[0] != __path__[0][: -len(__name__) - 1] else sys.path[:1]

from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api.background_model import BackgroundModel
    from .errors import ConvergenceWarning, InputError, MdlanError, MdlanWarning
    from .solver.api import decompose
    from .solver.decomposition import Decomposition
    from .tasks.background.api import Separation, separate_background
    from .tasks.faces.api import Restoration, restore_faces
    from .tasks.hdr.api import Merge, merge_bracket
    from .tasks.tracking.api import Tracking, track_objects

# SciPy and tifffile, which are loaded on demand, import this. It refuses once the main thread has ended.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")

__version__ = "0.1.0"
__all__ = [
    "BackgroundModel",
    "ConvergenceWarning",
    "Decomposition",
    "InputError",
    "MdlanError",
    "MdlanWarning",
    "Merge",
    "Restoration",
    "Separation",
    "Tracking",
    "decompose",
    "merge_bracket",
    "restore_faces",
    "separate_background",
    "track_objects",
]

# Imported on first use, so that `mdlan --help` loads no NumPy and `BackgroundModel` no SciPy.
_HOMES = {
    "errors": ("ConvergenceWarning", "InputError", "MdlanError", "MdlanWarning"),
    "solver.api": ("Decomposition", "decompose"),
    "tasks.background.api": ("Separation", "separate_background"),
    "tasks.hdr.api": ("Merge", "merge_bracket"),
    "tasks.faces.api": ("Restoration", "restore_faces"),
    "tasks.tracking.api": ("Tracking", "track_objects"),
    "api.background_model": ("BackgroundModel",),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
