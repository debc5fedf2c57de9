"""The search for a table, whose columns may differ in unit: under both codes, and the shorter is kept."""

from functools import partial

import numpy as np

from ..codes.scales import LogScales
from ..codes.units import Ties, Units
from ..problem import Problem
from ..result import Basis, Factors, History
from .column_fit import FINAL_TOLERANCE, ColumnFit, ColumnModel
from .log_rows import LogBasis, coded_problem
from .ranks import CLEAR_GAIN, Fit, Model, chosen, keep_if_shorter, lengths_of, search_ranks, shortest
from .sampling import more_rows
from .scale_choice import Searched, on_shortest_scales
from .shared_fit import SharedFit
from .shared_rows import shared_factors
from .shortcut import MAX_TIED, shared_code_suffices
from .wide import widened

FEW_GAPS = 0.01
# A shared code that is longer than the per-column one by more than this is not given a second start.
WITHIN_REACH = 0.15


def solve_table(
    problem: Problem, rows: np.ndarray, rank: int | None, history: History, rng: np.random.Generator
) -> Factors:
    """`rows` are the sample."""
    sample = problem.block(rows)
    wide = problem.column_axis == 0
    table = problem.values(rows).T if wide else problem.values(rows)
    # The fills know nothing of persistence, so where there are gaps, atoms must carry what neighbours share.
    lasting = () if np.isnan(table).mean() > FEW_GAPS else (0, 1) if wide else (1,)
    ties = Ties.of(table, Units.of(table, problem.rounding, problem.precision))
    fit = SharedFit(sample, history, rng, ties, lasting, outliers_last=True)
    models = search_ranks(fit, rank)
    if shared_code_suffices(problem, sample, chosen(models, rank), ties.share) or rank == len(table):
        return shared_factors(problem, models, chosen(models, rank))

    larger = table if wide else problem.values(more_rows(problem, rows, rng))
    columns = ColumnFit(table, Units.of(larger, problem.rounding, problem.precision), history, bool(lasting))
    linear = columns, rival, rivals = _search_columns(columns, rank)
    # A near tie goes to the code that is free of units, so that equal units alone never change the fit.
    to_beat = rival.length - columns.scales_length(rival)
    if chosen(models, rank).length < to_beat + WITHIN_REACH:
        if start := fit.passed(shortest(models)):
            _restart(fit, models, rank, start)
        if ties.share > MAX_TIED and 0 < rival.rank <= fit.max_rank:
            # The shared code can meet exact blocks exactly, but does not always find them all.
            left, right = columns.factors(rival)[:: -1 if wide else 1]
            _restart(fit, models, rank, fit.adopted(left / problem.unit, right))
    columns, rival, rivals = on_shortest_scales(
        problem, table, larger, linear, partial(_search_columns, rank=rank)
    )
    to_beat = rival.length - columns.scales_length(rival)
    if to_beat < chosen(models, rank).length:
        return _column_factors(problem, columns, larger, rivals, rival)
    return shared_factors(problem, models, chosen(models, rank))


def _restart(fit: Fit[Model], models: dict[int, Model], rank: int | None, start: Model) -> None:
    """Search on from `start`, if it is clearly better than anything in `models`."""
    if start.length < chosen(models, rank).length - CLEAR_GAIN and start.rank <= (rank or start.rank):
        for model in search_ranks(fit, rank, start).values():
            keep_if_shorter(models, model)


def _search_columns(fit: ColumnFit, rank: int | None) -> Searched:
    """The search keeps the offsets throughout, and asks at its end whether they pay."""
    models = search_ranks(fit, rank)
    _restart(fit, models, rank, fit.all_at_once(rank or fit.max_rank))
    _restart(fit, models, rank, fit.narrowed(chosen(models, rank)))
    # A log scale has no zero that the other atoms could start from.
    if not fit.scales.logged.any():
        if rank is None:
            keep_if_shorter(models, fit.without_offsets(shortest(models)))
        elif rank < fit.max_rank:
            keep_if_shorter(models, fit.without_offsets(fit.grown(models[rank], 1)))
    return fit, chosen(models, rank), models


def _column_factors(
    problem: Problem, fit: ColumnFit, larger: np.ndarray, models: dict[int, ColumnModel], best: ColumnModel
) -> Factors:
    if len(larger) > len(fit.values):
        best = ColumnFit(larger, fit.units, fit.history, scales=fit.scales).started(
            best.basis, FINAL_TOLERANCE
        )
    else:
        best = fit.refit(best.basis, best.weighing, FINAL_TOLERANCE)
    wide = problem.column_axis == 0
    table, scales, coded = problem.transposed() if wide else problem, fit.scales, best.basis
    if larger.shape[1] < table.shape[1]:
        if scales.logged.any():
            scales = LogScales.of(table.values(slice(None)))
            problem = coded_problem(table, scales).transposed()
        coded = widened(fit, best, problem)
    basis: Basis
    if scales.logged.any():
        basis, parts = LogBasis.fitted(scales, coded, table, fit.history)
    else:
        basis, parts = coded, coded.split(table, fit.history)
    return Factors(
        left=parts.right if wide else parts.left,
        right=parts.left if wide else parts.right,
        noise=float(np.median(parts.column_noise)),
        cutoff=np.inf,
        code_lengths=lengths_of(models),
        converged=best.converged,
        table=(basis, parts),
    )
