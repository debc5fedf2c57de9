"""The code for a family of parameters, such as one noise level a column: a common value, and departures."""

from dataclasses import dataclass

import numpy as np

# The variances of the departures that are tried.
SPREADS = np.geomspace(1e-4, 30, 19)[:, None]


@dataclass(frozen=True)
class Pooled:
    values: np.ndarray
    spread: float
    length: float


def pooled(estimates: np.ndarray, precisions: np.ndarray, optional: bool = False) -> Pooled:
    """The estimates, drawn towards their common value as far as codes shortest.

    If they are `optional`, all are zero unless they pay for themselves.
    """
    weights = precisions / (1 + SPREADS * precisions)
    commons = weights @ estimates / weights.sum(axis=1)
    widths = np.log1p(SPREADS * precisions).sum(axis=1) + np.log1p(weights.sum(axis=1))
    lengths = (widths + (weights * (estimates - commons[:, None]) ** 2).sum(axis=1)) / 2
    best = lengths.argmin()
    if optional and precisions @ estimates**2 / 2 < lengths[best] + np.log(len(SPREADS)):
        return Pooled(np.zeros_like(estimates), 0.0, 0.0)
    spread = float(SPREADS[best, 0])
    departures = spread * weights[best] * (estimates - commons[best])
    return Pooled(
        commons[best] + departures, spread, float(widths[best] + departures @ departures / spread) / 2
    )
