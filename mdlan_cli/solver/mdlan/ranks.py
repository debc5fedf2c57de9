"""The search for the rank, which is the same under every code."""

from collections.abc import Mapping
from typing import Protocol, TypeVar

# A fit of one rank that has not settled after this many sweeps is given up.
MAX_SWEEPS = 200
# Nats an entry. A sweep that saves less has settled.
TOLERANCE = 2e-3
# Under heavy corruption an atom may pay only once later ones have joined it.
PATIENCE = 3
# When the noise level falls by this factor in one step, the true rank lies within that step.
CLIFF = 10
# Nats an entry: more than a few further sweeps would save.
CLEAR_GAIN = 0.02


class Described(Protocol):
    @property
    def rank(self) -> int: ...
    @property
    def noise(self) -> float: ...
    @property
    def length(self) -> float: ...


Model = TypeVar("Model", bound=Described)


class Fit(Protocol[Model]):
    """A code's way to fit the sample. Each step returns a model with its whole length, in nats an entry."""

    max_rank: int

    def first(self) -> Model: ...
    def grown(self, model: Model, count: int) -> Model: ...
    def pruned(self, model: Model) -> Model: ...


def search_ranks(fit: Fit[Model], rank: int | None, start: Model | None = None) -> dict[int, Model]:
    """The best model found of each rank that was tried, on the way to `rank` or to the shortest."""
    models = _grow(fit, rank, start or fit.first())
    # Growth can overshoot, so weak atoms are dropped for as long as that shortens the description.
    while rank is None and (best := shortest(models)).rank > 1:
        keep_if_shorter(models, pruned := fit.pruned(best))
        if pruned.length >= best.length:
            break
    return models


def shortest(models: Mapping[int, Model]) -> Model:
    return min(models.values(), key=lambda model: model.length)


def chosen(models: Mapping[int, Model], rank: int | None) -> Model:
    return models[rank] if rank else shortest(models)


def keep_if_shorter(models: dict[int, Model], model: Model) -> None:
    if model.rank not in models or model.length < models[model.rank].length:
        models[model.rank] = model


def lengths_of(models: Mapping[int, Described]) -> dict[int, float]:
    return {rank: models[rank].length for rank in sorted(models)}


def _grow(fit: Fit[Model], rank: int | None, model: Model) -> dict[int, Model]:
    """Add atoms, one at a time at first, up to `rank` or until they stop shortening the description."""
    models, misses = {model.rank: model}, 0
    limit, singly = rank or fit.max_rank, False
    while model.rank < limit and (rank or misses < PATIENCE):
        count = 1 if singly else min(max(model.rank // 4, 1), limit - model.rank)
        grown = fit.grown(model, count)
        if count > 1 and CLIFF * grown.noise < model.noise:
            # Spare atoms latch on to outliers and are hard to prune, so take that step again slowly.
            singly = True
            continue
        model = models[grown.rank] = grown
        misses = 0 if shortest(models) is model else misses + 1
    return models
