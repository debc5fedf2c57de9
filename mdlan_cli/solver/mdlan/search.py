"""`mdlan`, the default solver: the rank whose whole description, noise included, is shortest."""

import numpy as np

from ...parallel import each
from ..problem import Block, Problem, principal_axes
from ..result import Factors, History
from .fit import Model, describe, refit, with_more_atoms
from .rows import fit_rows

SAMPLE_ROWS = 768
SAMPLE_ENTRIES = 40_000
# Under heavy corruption an atom may pay only once later ones have joined it.
PATIENCE = 3
# When the noise level falls by this factor in one step, the true rank lies within that step.
CLIFF = 10


def solve(problem: Problem, rank: int | None, history: History) -> Factors:
    """Choose the rank and the right factor on a sample of rows, then fit every row to that factor."""
    rng = np.random.default_rng(0)
    sample = _sample(problem, rank or 0, rng)
    models = _grow(sample, rank, history, rng)
    if rank is None:
        _prune(sample, models, history, rng)
    best = _shortest(models) if rank is None else models[rank]
    u, strengths, right = principal_axes(best.left, best.right)
    whole = len(u) == problem.shape[0]
    left = u * strengths if whole else fit_rows(problem, right, strengths**2 / len(u), best.mixture)
    return Factors(
        left=left * problem.unit,
        right=right,
        noise=best.mixture.noise * problem.unit,
        cutoff=best.mixture.cutoff * problem.unit,
        code_lengths={tried: models[tried].length for tried in sorted(models)},
        converged=best.converged,
    )


def _sample(problem: Problem, rank: int, rng: np.random.Generator) -> Block:
    """All the rows of a small matrix, or enough random rows of a large one to show every column."""
    rows, columns = problem.shape
    wanted = max(SAMPLE_ROWS, SAMPLE_ENTRIES // columns, 4 * rank)
    if problem.observed is not None:
        wanted = int(wanted * problem.observed.size / np.count_nonzero(problem.observed))

    def draw(among: np.ndarray) -> Block:
        return problem.block(
            among if len(among) <= 2 * wanted else np.sort(rng.choice(among, wanted, replace=False))
        )

    sample = draw(np.arange(rows))
    if sample.values.any(axis=1).all():
        return sample
    # Empty rows fit every model exactly, and would pass for a noise level of zero.
    filled = np.concatenate(each(lambda part: problem.block(part).values.any(axis=1), problem.blocks()))
    return draw(np.flatnonzero(filled)) if filled.sum() > max(rank, 1) else sample


def _grow(sample: Block, rank: int | None, history: History, rng: np.random.Generator) -> dict[int, Model]:
    """Add atoms, one at a time at first, up to `rank` or until they stop shortening the description."""
    model = describe(sample, sample.values[:, :0], sample.values.T[:, :0])
    models, misses = {0: model}, 0
    limit = rank or min(sample.values.shape) - 1
    singly = False
    while model.rank < limit and (rank or misses < PATIENCE):
        count = 1 if singly else min(max(model.rank // 4, 1), limit - model.rank)
        grown = refit(sample, *with_more_atoms(sample, model, count, rng), model.mixture, history, rng)
        if count > 1 and CLIFF * grown.mixture.noise < model.mixture.noise:
            # Spare atoms latch on to outliers and are hard to prune, so take that step again slowly.
            singly = True
            continue
        model = grown
        models[model.rank] = model
        misses = 0 if _shortest(models) is model else misses + 1
    return models


def _prune(sample: Block, models: dict[int, Model], history: History, rng: np.random.Generator) -> None:
    """Drop weak atoms for as long as that shortens the description: growth can overshoot."""
    while (best := _shortest(models)).rank > 1:
        fewer = best.rank - 1
        pruned = describe(sample, best.left[:, :fewer], best.right[:, :fewer], best.converged)
        if pruned.length >= best.length:
            pruned = refit(sample, pruned.left, pruned.right, pruned.mixture, history, rng)
        if fewer not in models or pruned.length < models[fewer].length:
            models[fewer] = pruned
        if pruned.length >= best.length:
            return


def _shortest(models: dict[int, Model]) -> Model:
    return min(models.values(), key=lambda model: model.length)
