"""A matrix beside its two parts, as PNG."""

import io

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# A larger matrix is shown by an even spread of its rows and columns.
MAX_SHOWN = 300
# The colours span this much of the values, so that one wild entry does not wash out the rest.
SHOWN_PERCENT = 99


def heatmaps(matrix: np.ndarray, low_rank: np.ndarray, sparse: np.ndarray) -> bytes:
    rows, columns = matrix.shape
    shown = tuple(slice(None, None, -(-size // MAX_SHOWN)) for size in matrix.shape)
    matrix, low_rank, sparse = (part[shown].astype(np.float64) for part in (matrix, low_rank, sparse))
    low, high = np.percentile(low_rank, [100 - SHOWN_PERCENT, SHOWN_PERCENT])
    reach = np.percentile(np.abs(sparse[sparse != 0]), SHOWN_PERCENT) if sparse.any() else 1
    values = {"cmap": colormaps["viridis"].with_extremes(bad="0.75"), "vmin": low, "vmax": high}
    drawn = {
        "Input (grey: missing)" if np.isnan(matrix).any() else "Input": (matrix, values),
        "Low rank": (low_rank, values),
        "Sparse": (sparse, {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}),
    }
    figure = Figure((12, 4), layout="constrained")
    for panel, (title, (part, colours)) in zip(figure.subplots(1, 3), drawn.items(), strict=True):
        extent = (0.5, columns + 0.5, rows + 0.5, 0.5)
        figure.colorbar(panel.imshow(part, aspect="auto", interpolation="nearest", extent=extent, **colours))
        panel.set(title=title, xlabel="column", ylabel="row")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(MaxNLocator(5, integer=True))
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=100)
    return file.getvalue()
