"""Planted matrices come back, with their rank, and nobody is told it."""

import numpy as np
import pytest
from scenes import planted, relative_error

from mdlan_cli import decompose

pytestmark = pytest.mark.filterwarnings("ignore:Most entries", "ignore:No low-rank")
both_methods = pytest.mark.parametrize("method", ["mdlan", "mdlan-admm"])


def assert_recovers(matrix, truth, rank, tolerance=1e-6, **options):
    result = decompose(matrix, **options)
    assert (result.rank, result.converged) == (rank, True)
    assert relative_error(result.low_rank, truth) < tolerance
    return result


@both_methods
@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_table_one_in_any_unit(method, unit):
    low_rank, sparse = planted(108, 100, 4, 0.05)
    result = assert_recovers((low_rank + sparse) * unit, low_rank * unit, 4, method=method)
    assert relative_error(result.sparse, sparse * unit) < 1e-5
    assert min(result.code_lengths, key=result.code_lengths.get) == 4
    assert {3, 5} <= result.code_lengths.keys()


def test_admm_at_forty_percent():
    low_rank, sparse = planted(108, 100, 4, 0.4)
    assert_recovers(low_rank + sparse, low_rank, 4, 1e-4, method="mdlan-admm")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "case",
    [(108, 100, 4, 0.7), (4900, 10, 2, 0.1), (20_000, 60, 5, 0.3), (40, 3000, 3, 0.2), (30, 30, 2, 0.05)],
)
def test_default_is_exact(case, seed):
    low_rank, sparse = planted(*case, seed)
    assert_recovers(low_rank + sparse, low_rank, case[2])


@pytest.mark.parametrize("seed", range(2))
def test_four_entries_in_five_are_outliers(seed):
    low_rank, sparse = planted(108, 100, 4, 0.8, seed)
    assert_recovers(low_rank + sparse, low_rank, 4)


@pytest.mark.parametrize("rank", [9, 13, 19])
def test_a_rank_that_growth_steps_over(rank):
    low_rank, sparse = planted(300, 300, rank, 0.1)
    assert_recovers(low_rank + sparse, low_rank, rank)


def test_a_rank_near_the_number_of_columns():
    low_rank, _ = planted(1000, 5, 3, 0)
    assert_recovers(low_rank, low_rank, 3)


def test_dense_noise_is_in_neither_part():
    low_rank, sparse = planted(300, 100, 3, 0.2)
    noisy = low_rank + sparse + np.random.default_rng(1).normal(0, 0.01, sparse.shape)
    result = assert_recovers(noisy, low_rank, 3, 0.02)
    assert result.noise == pytest.approx(0.01, rel=0.1)
    assert np.count_nonzero(result.sparse[sparse == 0]) < 0.005 * sparse.size
    assert result.sparse[np.abs(sparse) > 0.1].all()


@pytest.mark.parametrize("shape", [(300, 100), (9000, 12), (60, 60)])
def test_pure_noise_has_no_atom(shape):
    assert decompose(np.random.default_rng(0).standard_normal(shape)).rank == 0


@both_methods
@pytest.mark.parametrize("marking", ["nan", "observed", "masked"])
def test_missing_entries_are_filled_in(method, marking):
    low_rank, sparse = planted(200, 80, 3, 0.05)
    missing = np.random.default_rng(1).random(sparse.shape) < 0.25
    spoiled = np.where(missing, np.nan if marking == "nan" else np.inf, low_rank + sparse)
    matrix = np.ma.masked_array(spoiled, missing) if marking == "masked" else spoiled
    observed = ~missing if marking == "observed" else None
    result = assert_recovers(matrix, low_rank, 3, 1e-3, method=method, observed=observed)
    assert not result.sparse[missing].any()


def test_missing_entries_beyond_the_sample():
    low_rank, sparse = planted(9000, 60, 3, 0.05)
    observed = np.random.default_rng(1).random(sparse.shape) > 0.4
    assert_recovers(low_rank + sparse, low_rank, 3, observed=observed)


def test_mostly_empty_rows_do_not_hide_the_rest():
    low_rank, sparse = planted(9000, 50, 3, 0.1)
    filled = np.arange(9000)[:, None] % 10 == 0
    assert_recovers((low_rank + sparse) * filled, low_rank * filled, 3)


@both_methods
def test_a_no_data_sentinel_is_just_an_outlier(method):
    low_rank, sparse = planted(108, 100, 4, 0.05)
    matrix = (low_rank + sparse).astype(np.float32)
    matrix[3, 4] = np.finfo(np.float32).min
    assert_recovers(matrix, low_rank, 4, 1e-4, method=method)


@both_methods
@pytest.mark.parametrize("level", [0, 7])
def test_constant_matrices(method, level):
    result = decompose(np.full((40, 12), level), method=method)
    np.testing.assert_allclose(result.low_rank, level, atol=1e-6)
    assert result.rank == bool(level)
    assert np.abs(result.sparse).max() < 1e-6


@pytest.mark.parametrize("rank", [None, 6])
@pytest.mark.parametrize("seed", range(4))
def test_rows_with_fewer_entries_than_atoms_stay_in_bounds(rank, seed):
    rng = np.random.default_rng(seed)
    Y = (rng.random((300, 3)) @ rng.random((3, 8))).astype(np.float32)
    Y[rng.random(Y.shape) < 0.1] *= 0.3
    Y[rng.random(Y.shape) < 0.3] = np.nan
    assert np.abs(decompose(Y, rank=rank).low_rank).max() < 1000
