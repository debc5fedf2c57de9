"""Which columns of a table are coded on a log scale: those that make its description shortest."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..codes.scales import LogScales
from ..codes.units import Units
from ..problem import Problem
from .column_fit import TOLERANCE, ColumnFit, ColumnModel
from .ranks import CLEAR_GAIN

# A fit, the model that it chose, and the best of each rank that it tried.
Searched = tuple[ColumnFit, ColumnModel, dict[int, ColumnModel]]


def on_shortest_scales(
    problem: Problem,
    table: np.ndarray,
    larger: np.ndarray,
    linear: Searched,
    search: Callable[[ColumnFit], Searched],
) -> Searched:
    """The search of the sample `table` on the best log scales, unless they barely beat the `linear` one.

    A product is linear only if all its factors are logged, so logs are first tried on every column that can
    take them. Then they are kept to the columns that gained by that, or that are skewed by themselves.
    """
    every, (plain, model, _) = LogScales.of(larger), linear
    if not every.logged.any():
        return linear

    def fit_on(scales: LogScales) -> ColumnFit:
        units = Units.of(scales.coded(larger), problem.rounding, problem.precision)
        return ColumnFit(table, units, plain.history, plain.lasting, scales)

    def gaining(before: ColumnModel, after: ColumnModel) -> LogScales:
        return every.only(plain.column_lengths(before) - logs.column_lengths(after) > np.log(len(table)))

    logs = fit_on(every)
    skewed = gaining(plain.first(), logs.first())
    if not skewed.logged.any() and _length(logs, _carried_over(model, logs)) > model.length:
        return linear
    tried = [linear, search(logs)]
    # The columns that a wide table's sample leaves out can only follow a choice that holds for all.
    if table.shape[1] == problem.shape[problem.column_axis or 0]:
        for scales in (gaining(model, tried[1][1]), skewed):
            if all((scales.logged != fit.scales.logged).any() for fit, *_ in tried):
                tried.append(search(fit_on(scales)))
    return min(tried, key=lambda searched: _length(*searched[:2]))


def _carried_over(model: ColumnModel, fit: ColumnFit) -> ColumnModel:
    """The same atoms refitted on other scales, which is much quicker than a search."""
    return fit.started(replace(model.basis, code=replace(model.basis.code, units=fit.units), mean=None))


def _length(fit: ColumnFit, model: ColumnModel) -> float:
    """A near tie goes to fewer logs, which are simpler to read."""
    logged = fit.scales.logged
    return model.length + float(TOLERANCE * logged.any() + CLEAR_GAIN * logged.mean())
