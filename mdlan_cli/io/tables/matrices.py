"""Reading a matrix from a NumPy, MATLAB or text file, and writing planted ones."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from .gaps import GapMarks, unmatched
from .layout import Layout, Progress, unreported
from .sheets import Hints, read_sheet

ARCHIVE_FORMAT = 1
# Of several matrices in one file, this one is taken unasked.
USUAL_NAME = "Y"
WORKBOOK = "a workbook. Save the sheet as CSV"
_MATLAB_FLOATS = {"double": np.float64, "sparse": np.float64, "single": np.float32}
FOREIGN = {
    b"\x89HDF": "an HDF5 file. Save the matrix as .npy or CSV",
    b"MATLAB 7.3": "a MATLAB 7.3 file. Save it again with save(..., '-v7')",
    b"# Created by Octave": "in Octave's text format. Save it again with save -v7",
    b"\xd0\xcf\x11\xe0": WORKBOOK,
}


@dataclass(frozen=True)
class Matrix:
    """NaN marks a missing entry. `variable` is its name in the file, and `layout` is that of a text file."""

    values: np.ndarray
    variable: str | None = None
    layout: Layout | None = None
    notes: list[str] = field(default_factory=list)


def read_matrix(path: Path, variable: str | None, hints: Hints, progress: Progress = unreported) -> Matrix:
    """The kind of file is told by its first bytes, since names lie."""
    load = _loader(path)
    if load is None:
        _refuse_variable(path, variable)
        values, layout, notes = read_sheet(path, hints, progress)
        written = layout.marks(np.isnan(values)) if hints.missing else ()
        notes += [
            f"No cell of {path} holds the mark {mark!r}. Give --missing once for each mark."
            for mark in unmatched(hints.missing, written, layout.decimal)
        ]
        return Matrix(_checked(values, str(path)), None, layout, notes)
    if hints != Hints(missing=hints.missing):
        raise InputError(
            f"{path} is not a text file, so --header, --labels, --decimal and --ignore do not apply."
        )
    marks = GapMarks.of(hints.missing)
    try:
        with warnings.catch_warnings(action="ignore"):
            stored = load(path)
    except (InputError, MemoryError):
        raise
    # Damaged files raise nearly every kind of error in these libraries.
    except Exception as error:
        cause = "it holds Python objects" if "allow_pickle" in str(error) else "it is damaged or cut short"
        raise InputError(f"Cannot read {path}: {cause}. Save the matrix again, as plain numbers.") from error
    if isinstance(stored, np.ndarray):
        _refuse_variable(path, variable)
        return Matrix(_checked(_without(marks, stored), str(path)))
    name = _chosen(path, stored, variable)
    values = stored[name].toarray() if hasattr(stored[name], "toarray") else np.asarray(stored[name])
    return Matrix(_checked(_without(marks, values), f"{name} in {path}"), name)


def write_archive(path: Path, **matrices: Any) -> None:
    np.savez(path, format=ARCHIVE_FORMAT, **matrices)


def _loader(path: Path) -> Callable[[Path], np.ndarray | dict[str, Any]] | None:
    """None for a text file."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a .npy, .npz, .mat or CSV file.")
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save the matrix to a file first.")
    try:
        with path.open("rb") as file:
            start = file.read(32)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if not start:
        raise InputError(f"{path} is empty.")
    for signature, kind in FOREIGN.items():
        if start.startswith(signature):
            raise InputError(f"{path} is {kind}.")
    if start.startswith(b"\x93NUMPY"):
        return np.load
    if start.startswith(b"PK\x03\x04"):
        return _load_archive
    # Version 4 has no signature, and MATLAB's -ascii files are often named .mat too.
    is_matlab = start.startswith(b"MATLAB 5") or (path.suffix.lower() == ".mat" and b"\0" in start)
    return _load_matlab if is_matlab else None


def _load_archive(path: Path) -> np.ndarray | dict[str, Any]:
    with np.load(path) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.files):
            raise InputError(f"{path} is {WORKBOOK}.")
        if {"data", "shape", "format"} <= set(archive.files) and archive["format"].dtype.kind in "SU":
            from scipy.sparse import load_npz

            return load_npz(path).toarray()
        arrays = {}
        for name in archive.files:
            try:
                arrays[name] = archive[name]
            except ValueError as error:
                # Python objects are never unpickled, but need not spoil the matrix beside them.
                if "allow_pickle" not in str(error):
                    raise
        return arrays


def _load_matlab(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    stored, variables = loadmat(path, appendmat=False), {}
    for name, _, kind in whosmat(path, appendmat=False):
        value = stored[name]
        if hasattr(value, "check_format"):
            value.check_format()  # making a damaged sparse matrix dense would crash
        # Whole numbers are stored in a smaller type. `mat_dtype` undoes that, but drops imaginary parts.
        if kind in _MATLAB_FLOATS and value.dtype.kind in "ui":
            value = value.astype(_MATLAB_FLOATS[kind])
        variables[name] = value
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _refuse_variable(path: Path, variable: str | None) -> None:
    if variable is not None:
        raise InputError(f"{path} holds one matrix, with no name. Leave out --variable.")


def _chosen(path: Path, stored: dict[str, Any], variable: str | None) -> str:
    arrays = {name: value for name, value in stored.items() if hasattr(value, "dtype")}
    matrices = [
        name
        for name, value in arrays.items()
        if value.dtype.kind in "buif" and value.ndim == 2 and min(value.shape) > 1
    ]
    if variable is not None:
        if (name := variable if variable in arrays else variable.strip()) not in arrays:
            raise InputError(f"{path} has no variable {variable!r}. It holds: {', '.join(arrays) or 'none'}.")
        return name
    if USUAL_NAME in matrices:
        return USUAL_NAME
    if len(candidates := matrices or list(arrays)) == 1:
        return candidates[0]
    if matrices:
        raise InputError(f"{path} holds several matrices: {', '.join(matrices)}. Choose one with --variable.")
    raise InputError(f"{path} holds no matrix of real numbers with at least 2 rows and 2 columns.")


def _without(marks: GapMarks, values: np.ndarray) -> np.ndarray:
    if not marks.values or values.dtype.kind not in "buif":
        return values
    return np.where(marks.among(values), np.float32(np.nan), values)


def _checked(values: np.ndarray, name: str) -> np.ndarray:
    if values.dtype.kind not in "buif":
        raise InputError(f"{name} must hold real numbers, not {values.dtype}.")
    if values.ndim != 2 or min(values.shape) < 2:
        raise InputError(
            f"{name} must be a matrix of at least 2 rows and 2 columns, but has shape {values.shape}."
        )
    if len(infinite := np.argwhere(np.isinf(values))):
        row, column = infinite[0] + 1
        raise InputError(
            f"{name} is infinite at row {row}, column {column}, counting from 1. Use NaN for a missing entry."
        )
    if np.isnan(values).all():
        raise InputError(f"Every entry of {name} is missing.")
    return values
