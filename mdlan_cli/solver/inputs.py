"""Turning what a caller hands over into a matrix of real numbers, and which of them are present."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError

SHOWN_NAMES = 5


def checked_matrix(
    Y: Any, observed: ArrayLike | None, new_rows: bool = False
) -> tuple[np.ndarray, np.ndarray | None]:
    """Y as an array, and which entries are present (None if all are). `new_rows` may be one, or empty."""
    matrix = _as_array(Y)
    if matrix.dtype.kind not in "buif":
        raise InputError(f"Y must hold real numbers, not {matrix.dtype}.")
    if new_rows and (matrix.ndim != 2 or not len(matrix)):
        raise InputError(f"Y must be a matrix, but has shape {matrix.shape}. Give one row as [row].")
    if not new_rows and (matrix.ndim != 2 or min(matrix.shape) < 2):
        raise InputError(
            f"Y must be a matrix of at least 2 rows and 2 columns, but has shape {matrix.shape}."
        )
    present = None if observed is None else np.asarray(observed)
    if present is not None and (present.shape != matrix.shape or present.dtype != bool):
        raise InputError(
            f"observed must be booleans of shape {matrix.shape}, not {present.dtype} of {present.shape}."
        )
    if isinstance(Y, np.ma.MaskedArray):
        present = ~np.ma.getmaskarray(Y) & (True if present is None else present)
    if matrix.dtype.kind == "f" and not np.isfinite(matrix).all():
        present = ~np.isnan(matrix) & (True if present is None else present)
        if len(infinite := np.argwhere(np.isinf(matrix) & present)):
            row, column = infinite[0]
            raise InputError(f"Y[{row}, {column}] is infinite. Use NaN to mark an entry as missing.")
    if present is not None and not present.any() and not new_rows:
        raise InputError("Every entry of Y is missing.")
    return matrix, None if present is None or present.all() else present


def checked_frame_shape(frame_shape: Sequence[int] | None, rows: int) -> tuple[int, ...] | None:
    if frame_shape is None:
        return None
    shape = tuple(np.atleast_1d(frame_shape).tolist())
    whole = all(isinstance(size, int) and size > 0 for size in shape)
    if len(shape) not in (2, 3) or not whole or math.prod(shape) != rows:
        raise InputError(
            f"frame_shape must be (rows, columns[, channels]) with a product of {rows}, not {shape}."
        )
    return shape


def column_names(Y: Any) -> tuple[Hashable, ...] | None:
    """Those of a pandas DataFrame, which is told by its attributes so that pandas is never imported."""
    return tuple(Y.columns) if hasattr(Y, "columns") and hasattr(Y, "iloc") else None


def listed(names: Sequence[Hashable]) -> str:
    more = f" and {len(names) - SHOWN_NAMES} more" if len(names) > SHOWN_NAMES else ""
    return ", ".join(map(repr, names[:SHOWN_NAMES])) + more


def _as_array(Y: Any) -> np.ndarray:
    if column_names(Y) is not None:
        return _frame_values(Y)
    if hasattr(Y, "toarray"):
        return Y.toarray()
    try:
        return np.asarray(Y)
    except ValueError as error:
        raise InputError("Y must be a matrix, but its rows differ in length.") from error


def _frame_values(frame: Any) -> np.ndarray:
    if all(isinstance(dtype, np.dtype) and dtype.kind in "uif" for dtype in frame.dtypes):
        return frame.to_numpy()
    # Columns of Python objects are often numbers among None.
    frame = frame.convert_dtypes()
    numeric = [
        dtype.kind in "buif" or empty for dtype, empty in zip(frame.dtypes, frame.isna().all(), strict=True)
    ]
    if others := [name for name, usable in zip(frame.columns, numeric, strict=True) if not usable]:
        raise InputError(
            f"Y must hold real numbers, but these columns do not: {listed(others)}. "
            "Drop them, or move them to the index."
        )
    return frame.to_numpy(np.float64, na_value=np.nan)
