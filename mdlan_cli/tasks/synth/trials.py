"""One method on one planted matrix, and the means over such trials."""

import statistics
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...errors import MdlanWarning
from ...parallel import serial_blas
from ...solver.api import decompose
from ...solver.baselines import cogent
from ...solver.methods import NEED_RANK
from ...solver.parts import parts_of
from ...solver.problem import Problem
from ...solver.result import History
from .planting import Planted, Setting, plant

# The paper counts a trial as a success below this NRMSE of X.
SUCCESS_NRMSE = 0.01
# What a method is told of the truth, because it cannot run without.
GIVEN = dict.fromkeys(NEED_RANK, "rank") | {"cogent": "norms"}


@dataclass(frozen=True)
class Trial:
    setting: Setting
    method: str
    seed: int
    number: int


@dataclass(frozen=True)
class Outcome:
    """`sparse_nrmse` is None where no outlier was planted."""

    low_rank_nrmse: float
    sparse_nrmse: float | None
    rank_found: int
    nonzeros_found: int
    converged: bool
    cpu_seconds: float


@dataclass(frozen=True)
class Summary:
    """The means of one method at one setting. A deviation is None for a single trial."""

    setting: Setting
    method: str
    given: str | None
    trials: int
    low_rank_nrmse: float
    low_rank_deviation: float | None
    sparse_nrmse: float | None
    sparse_deviation: float | None
    rank_found: float
    nonzeros_found: float
    success_ratio: float
    converged_ratio: float
    cpu_seconds: float

    @classmethod
    def of(cls, setting: Setting, method: str, outcomes: Sequence[Outcome]) -> Self:
        low_rank = [outcome.low_rank_nrmse for outcome in outcomes]
        sparse = [outcome.sparse_nrmse for outcome in outcomes if outcome.sparse_nrmse is not None]
        return cls(
            setting=setting,
            method=method,
            given=GIVEN.get(method),
            trials=len(outcomes),
            low_rank_nrmse=statistics.fmean(low_rank),
            low_rank_deviation=statistics.stdev(low_rank) if len(low_rank) > 1 else None,
            sparse_nrmse=statistics.fmean(sparse) if sparse else None,
            sparse_deviation=statistics.stdev(sparse) if len(sparse) > 1 else None,
            rank_found=statistics.fmean(outcome.rank_found for outcome in outcomes),
            nonzeros_found=statistics.fmean(outcome.nonzeros_found for outcome in outcomes),
            success_ratio=statistics.fmean(error < SUCCESS_NRMSE for error in low_rank),
            converged_ratio=statistics.fmean(outcome.converged for outcome in outcomes),
            cpu_seconds=round(statistics.fmean(outcome.cpu_seconds for outcome in outcomes), 4),
        )


def run_trial(trial: Trial) -> Outcome:
    # A threaded BLAS sums in another order, which would tie the last digits to the number of cores.
    with serial_blas():
        planted = plant(trial.setting, trial.seed, trial.number)
        start = time.process_time()
        low_rank, sparse, rank, converged = solved(planted, trial)
        seconds = time.process_time() - start
        return Outcome(
            low_rank_nrmse=_nrmse(low_rank, planted.low_rank),
            sparse_nrmse=_nrmse(sparse, planted.sparse) if trial.setting.outliers else None,
            rank_found=rank,
            nonzeros_found=int(np.count_nonzero(sparse)),
            converged=bool(converged),
            cpu_seconds=round(seconds, 4),
        )


def solved(planted: Planted, trial: Trial) -> tuple[np.ndarray, np.ndarray, int, bool]:
    if trial.method == "cogent":
        problem = Problem.of(planted.matrix)
        norms = float(np.linalg.norm(planted.low_rank, "nuc")), float(np.abs(planted.sparse).sum())
        factors = cogent.solve(problem, None, History(), cogent.Budgets(*norms))
        parts = parts_of(problem, factors)
        return parts.low_rank, parts.sparse, factors.rank, factors.converged
    rank = trial.setting.rank if trial.method in NEED_RANK else None
    with warnings.catch_warnings(action="ignore", category=MdlanWarning):
        result = decompose(planted.matrix, method=trial.method, rank=rank)
    return result.low_rank, result.sparse, result.rank, result.converged


def _nrmse(found: np.ndarray, truth: np.ndarray) -> float:
    return float(np.linalg.norm(found - truth) / np.linalg.norm(truth))
