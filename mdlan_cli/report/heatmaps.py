"""A matrix beside its two parts, as PNG."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# A larger matrix is shown by an even spread of its rows and columns.
MAX_SHOWN = 300
# The colours span this much of the values, so that one wild entry does not wash out the rest.
SHOWN_PERCENT = 99
# Columns are coloured each by its own scale if many would get less than this share of the colours.
LEAST_SPAN = 0.2
MAX_NAMES, NAME_CHARACTERS = 32, 22


def heatmaps(
    matrix: np.ndarray, low_rank: np.ndarray, sparse: np.ndarray, names: Sequence[str] = ()
) -> bytes:
    """`names` are the columns', if they have any."""
    rows, columns = matrix.shape
    strides = [-(-size // MAX_SHOWN) for size in matrix.shape]
    matrix, low_rank = (part[:: strides[0], :: strides[1]].astype(np.float64) for part in (matrix, low_rank))
    sparse = _extremes(sparse, strides[0])
    label = ""
    if scales := column_scales(matrix, low_rank):
        centres, spreads = scales
        matrix, low_rank = (matrix - centres) / spreads, (low_rank - centres) / spreads
        sparse, label = sparse[:, :: strides[1]] / spreads, "in each column's own deviations"
    else:
        sparse = _extremes(sparse.T, strides[1]).T
    low, high = np.percentile(low_rank, [100 - SHOWN_PERCENT, SHOWN_PERCENT])
    if low == high:
        low, high = np.nanpercentile(np.append(matrix, low), [100 - SHOWN_PERCENT, SHOWN_PERCENT])
    reach = np.percentile(np.abs(sparse[sparse != 0]), 90) if sparse.any() else 1
    values = {"cmap": colormaps["viridis"].with_extremes(bad="0.75"), "vmin": low, "vmax": high}
    drawn = {
        "Input (grey: missing)" if np.isnan(matrix).any() else "Input": (matrix, values),
        "Low rank": (low_rank, values),
        "Sparse": (sparse, {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}),
    }
    figure = Figure((12, 5 if names else 4), layout="constrained")
    for panel, (title, (part, colours)) in zip(figure.subplots(1, 3), drawn.items(), strict=True):
        extent = (0.5, columns + 0.5, rows + 0.5, 0.5)
        picture = panel.imshow(part, aspect="auto", interpolation="nearest", extent=extent, **colours)
        if title.startswith("Input"):
            panel.set(ylabel="row")
        else:
            figure.colorbar(picture, label=label)
        panel.set(title=title)
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        _mark_columns(panel, names)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=100)
    return file.getvalue()


def column_scales(matrix: np.ndarray, low_rank: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Each column's centre and deviation, or None if one scale of colours shows them all."""
    filled = np.where(np.isnan(matrix), low_rank, matrix)
    low, centres, high = np.percentile(filled, [10, 50, 90], axis=0)
    spans = high - low
    varying = spans > 1e-9 * np.abs(centres)
    if not varying.any() or np.percentile(spans[varying], 20) >= LEAST_SPAN * (high.max() - low.min()):
        return None
    # The middle 80% of a Gaussian spans 2.56 deviations. A column that hardly varies shows its exceptions.
    exceptions = np.abs(filled - centres).max(axis=0) / 4
    return centres, np.where(varying, spans / 2.56, np.where(exceptions, exceptions, np.inf))


def _extremes(sparse: np.ndarray, stride: int) -> np.ndarray:
    """The largest entry of every `stride` rows, so that thinning the rows hides no outlier."""
    starts = np.arange(0, len(sparse), stride)
    highest, lowest = (pick.reduceat(sparse, starts).astype(np.float64) for pick in (np.maximum, np.minimum))
    return np.where(highest > -lowest, highest, lowest)


def _mark_columns(panel: Axes, names: Sequence[str]) -> None:
    if not names:
        panel.set(xlabel="column")
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        return
    marked = range(0, len(names), -(-len(names) // MAX_NAMES))
    labels = [_shortened(names[column]) for column in marked]
    size = 9 if len(marked) <= MAX_NAMES // 2 else 7
    panel.set_xticks([column + 1 for column in marked], labels, rotation=90, fontsize=size, parse_math=False)


def _shortened(name: str) -> str:
    """Cut in the middle, since names often differ only at one end."""
    name, half = "".join(char if char.isprintable() else " " for char in name), NAME_CHARACTERS // 2
    return name if len(name) <= NAME_CHARACTERS else f"{name[:half]}\N{HORIZONTAL ELLIPSIS}{name[-half:]}"
