"""One contract for every method, and planted truth for each comparison method."""

import subprocess
import sys

import numpy as np
import pytest
from scenes import planted, relative_error, rendered_clip

from mdlan_cli import ConvergenceWarning, InputError, decompose
from mdlan_cli.cli import options
from mdlan_cli.solver.baselines import alm, bsgfl, cogent, fgsr, route, subgm
from mdlan_cli.solver.baselines.data import Data
from mdlan_cli.solver.methods import BASELINES, NEED_RANK, SOLVERS
from mdlan_cli.solver.problem import Problem
from mdlan_cli.solver.result import History

every_method = pytest.mark.parametrize("method", SOLVERS)
every_baseline = pytest.mark.parametrize("method", BASELINES)
LOW_RANK, SPARSE = planted(50, 40, 2, 0.03)


def solved(matrix, method, rank, **others):
    return decompose(matrix, method=method, rank=rank if method in NEED_RANK else None, **others)


def test_the_command_line_agrees_with_the_solver_table():
    assert (tuple(SOLVERS), NEED_RANK) == (options.METHODS, options.NEED_RANK)


def test_the_default_method_loads_no_baseline():
    code = "import sys, mdlan_cli; mdlan_cli.decompose([[1, 2], [2, 4]]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert ("solver.mdlan" in loaded, "baselines" in loaded, "scipy" in loaded) == (True, False, False)


@every_method
@pytest.mark.parametrize(("unit", "dtype", "wide"), [(1e-9, "f8", False), (1e9, "f4", True)])
def test_the_contract(method, unit, dtype, wide):
    missing = np.random.default_rng(1).random(SPARSE.shape) < 0.1
    matrix, truth = np.where(missing, np.nan, (LOW_RANK + SPARSE) * unit).astype(dtype), LOW_RANK * unit
    if wide:
        matrix, truth, missing = matrix.T, truth.T, missing.T
    matrix.flags.writeable = False
    seen = []
    result = solved(matrix, method, 2, callback=seen.append)
    assert (result.method, result.converged, result.history) == (method, True, tuple(seen))
    assert result.low_rank.dtype == result.sparse.dtype == dtype
    assert (result.left.shape, result.right.shape) == tuple((size, result.rank) for size in matrix.shape)
    assert relative_error(result.left @ result.right.T, result.low_rank) < 1e-6
    assert relative_error(result.low_rank, truth) < 0.02
    assert relative_error((result.low_rank + result.sparse)[~missing], matrix[~missing]) < 1e-3
    assert not result.sparse[missing].any()


@every_baseline
def test_a_no_data_sentinel_is_just_an_outlier(method):
    matrix = (LOW_RANK + SPARSE).astype(np.float32)
    matrix[3, 4] = -1e30
    result = solved(matrix, method, 2)
    assert relative_error(result.low_rank, LOW_RANK) < 0.02
    assert result.sparse[3, 4] == matrix[3, 4]


@every_baseline
@pytest.mark.parametrize("matrix", [np.zeros((6, 4)), np.full((40, 12), 7), np.array([[1, 2], [2, 4]])])
def test_degenerate_matrices(method, matrix):
    result = solved(matrix, method, 2)
    np.testing.assert_allclose(result.low_rank + result.sparse, matrix, atol=0.02)
    assert result.rank <= np.linalg.matrix_rank(matrix) + 1


@pytest.mark.parametrize(
    ("method", "corruption", "error"),
    [
        ("rpca", 0.1, 1e-6),
        ("pssv", 0.3, 1e-6),
        ("lr-mdl", 0.1, 1e-6),
        ("bsgfl", 0.1, 1e-6),
        ("route", 0.3, 3e-3),
        ("fgsr", 0.3, 1e-6),
        ("subgm", 0.3, 1e-6),
    ],
)
def test_planted_truth(method, corruption, error):
    low_rank, sparse = planted(108, 100, 4, corruption)
    result = solved(low_rank + sparse, method, 4)
    assert (result.rank, result.converged) == (4, True)
    assert relative_error(result.low_rank, low_rank) < error
    assert relative_error(result.sparse, sparse) < 3 * error


def test_cogent_recovers_planted_truth_within_its_budgets():
    budgets = cogent.Budgets(np.linalg.norm(LOW_RANK, "nuc"), np.abs(SPARSE).sum())
    found = cogent.solve(Problem.of(LOW_RANK + SPARSE), None, History(), budgets)
    low_rank = found.left @ found.right.T
    assert relative_error(low_rank, LOW_RANK) < 1e-4
    assert np.linalg.norm(low_rank, "nuc") <= budgets.low_rank * (1 + 1e-6)
    assert np.abs(found.sparse).sum() <= budgets.sparse * (1 + 1e-6)


@pytest.mark.parametrize(("corruption", "distance"), [(0.05, 1e-5), (0.4, 0.05)])
def test_rpca_agrees_with_pyrpca(corruption, distance):
    """Beyond exact recovery the minimum is flat, and the two stop at different points of it."""
    pyrpca = pytest.importorskip("pyrpca")
    matrix, weight = sum(planted(108, 100, 4, corruption)), 108**-0.5

    def objective(low_rank):
        return np.linalg.norm(low_rank, "nuc") + weight * np.abs(matrix - low_rank).sum()

    theirs = pyrpca.rpca_pcp_ialm(matrix, weight, verbose=False)[0]
    ours = decompose(matrix, method="rpca").low_rank
    assert relative_error(ours, theirs) < distance
    assert 0.995 < objective(ours) / objective(theirs) < 1 + 1e-6


@every_baseline
@pytest.mark.parametrize("hidden", [False, True])
def test_the_background_of_a_clip(method, hidden):
    frames, backgrounds, masks = (part[:, ::4, ::4] for part in rendered_clip())
    matrix, truth = (part.reshape(len(frames), -1).T for part in (frames, backgrounds))
    observed = ~np.repeat(masks, 3).reshape(len(frames), -1).T if hidden else None
    result = solved(matrix, method, 1, frame_shape=frames.shape[1:], observed=observed)
    assert relative_error(result.low_rank, truth) < (0.015 if hidden else relative_error(matrix, truth) / 2)


def test_bsgfl_smooths_a_step_as_total_variation_does():
    step = np.repeat([0.0, 1.0], 2)
    pictures = np.tile(step, (2, 3)).T
    smoother = bsgfl._Smoother(Data.of(Problem.of(np.ones((12, 2)))), (3, 4))
    for _ in range(10):
        smoothed = smoother.smoothed(pictures.copy(), 0.2)
    # Each side of the step is two pixels wide, and so moves by half the threshold.
    np.testing.assert_allclose(smoothed, 0.1 + 0.8 * pictures, atol=1e-6)


def test_lr_mdl_reports_the_lengths_it_chose_by():
    lengths = decompose(LOW_RANK + SPARSE, method="lr-mdl").code_lengths
    assert (min(lengths, key=lengths.get), 0 in lengths) == (2, True)


@pytest.mark.parametrize("method", NEED_RANK)
def test_a_needed_rank_is_asked_for(method):
    with pytest.raises(InputError, match=f"{method} cannot choose a rank"):
        decompose(LOW_RANK, method=method)


@pytest.mark.parametrize("method", [method for method in BASELINES if method not in NEED_RANK])
def test_a_rank_is_an_upper_limit_for_the_others(method):
    assert decompose(LOW_RANK + SPARSE, method=method, rank=1).rank == 1


@every_baseline
def test_the_iteration_cap_is_announced(method, monkeypatch):
    for module in (alm, cogent, fgsr, route, subgm):
        monkeypatch.setattr(module, "MAX_ITERATIONS", 2)
    with pytest.warns(ConvergenceWarning, match="iteration cap"):
        assert not solved(LOW_RANK + SPARSE, method, 2).converged
