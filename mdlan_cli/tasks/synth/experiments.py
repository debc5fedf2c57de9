"""The paper's experiments as grids of settings, and running one."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

from ...parallel.processes import in_processes
from ...solver.methods import SOLVERS
from .planting import Setting
from .trials import Outcome, Summary, Trial, run_trial

MAP_CORRUPTIONS = (0.01, 0.11, 0.21, 0.31, 0.41)


@dataclass(frozen=True)
class Experiment:
    """Every method on every combination of the first four fields. Only those in `varied` may list several."""

    rows: tuple[int, ...] = (108,)
    columns: tuple[int, ...] = (100,)
    rank: tuple[int, ...] = (4,)
    corruption: tuple[float, ...] = (0.05,)
    noise: float = 0.0
    methods: tuple[str, ...] = tuple(SOLVERS)
    trials: int = 1
    seed: int = 0
    varied: tuple[str, ...] = ("corruption",)

    def settings(self) -> list[Setting]:
        """Raises InputError if one of them is impossible."""
        grid = product(self.rank, self.rows, self.columns, self.corruption)
        return [Setting(rows, columns, rank, share, self.noise) for rank, rows, columns, share in grid]

    def plan(self) -> list[Trial]:
        grid = product(self.settings(), self.methods, range(self.trials))
        return [Trial(setting, method, self.seed, number) for setting, method, number in grid]


EXPERIMENTS = {
    "trial": Experiment(methods=("mdlan",), varied=("rows", "columns", "rank", "corruption")),
    "table": Experiment(corruption=(0.05, 0.5), trials=10),
    "curves": Experiment(corruption=(0.01, *(step / 20 for step in range(1, 17))), trials=3),
    "map-n": Experiment(
        rows=(4900,),
        columns=(10, 20, 30, 40, 50),
        rank=(2, 4, 6, 8),
        corruption=MAP_CORRUPTIONS,
        methods=("rpca", "mdlan"),
        trials=3,
        varied=("columns", "rank", "corruption"),
    ),
    "map-m": Experiment(
        rows=(100, 1000, 10_000, 100_000),
        columns=(15,),
        rank=(1, 3),
        corruption=MAP_CORRUPTIONS,
        methods=("rpca", "mdlan"),
        trials=3,
        varied=("rows", "rank", "corruption"),
    ),
}


@dataclass(frozen=True)
class Results:
    outcomes: dict[Trial, Outcome]
    summaries: list[Summary]


def run_experiment(experiment: Experiment, count_one: Callable[[], object] = lambda: None) -> Results:
    """`count_one` is called after each trial."""
    plan = experiment.plan()
    outcomes = in_processes(run_trial, plan, count_one)
    summaries = [
        Summary.of(plan[first].setting, plan[first].method, outcomes[first : first + experiment.trials])
        for first in range(0, len(plan), experiment.trials)
    ]
    return Results(dict(zip(plan, outcomes, strict=True)), summaries)
