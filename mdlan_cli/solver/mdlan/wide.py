"""Carrying a per-column basis from the sampled columns of a wide table to all of them."""

from dataclasses import replace

import numpy as np

from ...parallel import each, row_blocks
from ..codes.columns import ColumnCode
from ..codes.units import Units
from ..problem import Problem
from .column_fit import ColumnFit, ColumnModel, regress_columns
from .column_rows import ColumnBasis
from .posterior import Posterior, Weighing

# The noise level falls by up to a factor of 4.5 in each.
SWEEPS = 16


def widened(fit: ColumnFit, model: ColumnModel, problem: Problem) -> ColumnBasis:
    """Regress every column on the rows' coefficients. `problem` holds the table's transpose."""
    basis, roughness = model.basis, model.weighing.roughness
    posterior = Posterior.of(fit.values, model.weighing, basis.offsets, basis.atoms)
    if basis.mean is None:
        design = np.column_stack([posterior.mean, np.ones(len(roughness))])
        like = np.column_stack([basis.atoms, basis.offsets])
    else:
        design, like = posterior.mean + basis.mean, basis.atoms

    def regress(columns: slice) -> tuple[np.ndarray, np.ndarray, ColumnCode]:
        given = problem.values(columns).T
        code = ColumnCode.first(Units.of(given, problem.rounding, problem.precision))
        values, present = code.units.standard(given)
        origin = np.zeros(values.shape[1]) if basis.has_offsets else code.units.zero
        expected, doubt = np.zeros_like(values), np.zeros(1)
        for sweep in range(SWEEPS):
            forecast = code.forecast(expected, doubt, roughness)
            verdict = code.judge((values - expected) * present, present, forecast)
            weighing = Weighing.of(verdict.trust, forecast.variance, doubt, roughness, model.weighing.sizes)
            fitted, leverage = regress_columns(
                values - origin, weighing.weights, design, posterior.covariance, like
            )
            expected = origin + design @ fitted.T
            code = code.refitted(verdict, present, leverage) if sweep else code
        return origin, fitted, code

    origins, fits, codes = zip(*each(regress, row_blocks(*problem.shape)), strict=True)
    fitted, rank = np.vstack(fits), basis.atoms.shape[1]
    offsets = fitted[:, rank] if basis.mean is None else np.concatenate(origins) + fitted @ basis.mean
    return replace(basis, offsets=offsets, atoms=fitted[:, :rank], code=basis.code.for_columns_of(codes))
