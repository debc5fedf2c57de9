"""Split a stack of pictures, or any matrix, into a low-rank part and a sparse part.

The names in `__all__` are the public API. Everything in the submodules is private.
"""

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
    "decompose",
    "merge_bracket",
    "restore_faces",
    "separate_background",
]

# Searched in order on first use, so that `mdlan --help` loads no NumPy and `decompose` no OpenCV.
_HOMES = (
    "errors",
    "solver.api",
    "tasks.background.api",
    "tasks.hdr.api",
    "tasks.faces.api",
    "api.background_model",
)


def __getattr__(name: str) -> object:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f".{home}", __name__), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
