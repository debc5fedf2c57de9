"""`cogent`: conditional gradient with enhancement and truncation (Rao, Shah and Wright)."""

from dataclasses import dataclass

import numpy as np

from ..problem import Problem
from ..result import MAX_ITERATIONS, Factors, History
from . import alm, rpca
from .data import Data
from .operators import Spectrum, leading_spectrum, rms, within_l1_ball

# Truncation may give back this share of what the iteration gained.
ETA = 0.5
# An iteration that lowers the misfit by less than this share is the last.
STALL = 3e-3


@dataclass(frozen=True)
class Budgets:
    """Bounds on the nuclear norm of X and the l1 norm of E, in the units of Y."""

    low_rank: float
    sparse: float


def solve(problem: Problem, rank: int | None, history: History, budgets: Budgets | None = None) -> Factors:
    """Minimise |Y - X - E|² within the budgets, which are taken from an RPCA fit if none are given."""
    data = Data.of(problem)
    budgets = budgets or _rough_budgets(data, rank, history)
    atoms = leading_spectrum(data.values, 1)
    atoms = atoms.weighted(within_l1_ball(atoms.strengths, budgets.low_rank / data.unit))
    before, converged = np.inf, False
    for _ in range(MAX_ITERATIONS):
        residual = data.masked(data.values - atoms.matrix(data.values))
        # The sparse atoms are orthonormal, so adding all that help and refitting them is one projection.
        sparse = within_l1_ball(residual, budgets.sparse / data.unit)
        residual -= sparse
        misfit = rms(residual)
        history.record(atoms.rank, misfit)
        if converged := misfit < problem.tolerance or misfit > (1 - STALL) * before:
            break
        before = misfit
        atoms = _improved(atoms, residual, budgets.low_rank / data.unit, rank)
    return data.answer(*atoms.factors(), converged, sparse)


def _rough_budgets(data: Data, rank: int | None, history: History) -> Budgets:
    rough = rpca.pursue(data, alm.standard_weight(data), rank, history)
    sparse = np.abs(data.masked(rough.sparse)).sum(dtype=np.float64)
    return Budgets(float(rough.low_rank.strengths.sum()) * data.unit, float(sparse) * data.unit)


def _improved(atoms: Spectrum, residual: np.ndarray, budget: float, most: int | None) -> Spectrum:
    """Add the residual's strongest atoms, refit within their span, and drop those that hardly help."""
    fresh = leading_spectrum(residual, max(atoms.rank, 1))
    left, right = (
        np.linalg.qr(np.hstack(sides))[0] for sides in ((atoms.left, fresh.left), (atoms.right, fresh.right))
    )
    current = (left.T @ atoms.left * atoms.strengths) @ (atoms.right.T @ right)
    wanted = current + left.T @ (residual @ right)
    core = leading_spectrum(wanted)

    def refitted(count: int) -> tuple[Spectrum, float]:
        fit = core.weighted(within_l1_ball(core.strengths[:count], budget))
        return fit, rms(wanted - fit.matrix(wanted)) ** 2

    best, misfit = refitted(most or core.rank)
    allowed = misfit + ETA * (rms(wanted - current) ** 2 - misfit)
    while best.rank > 1 and (fewer := refitted(best.rank - 1))[1] <= allowed:
        best = fewer[0]
    return Spectrum(left @ best.left, best.strengths, right @ best.right)
