"""Tables as they come: in mixed units, with zeros, counts, blocks and gaps."""

import numpy as np
import pytest
from tables import Table, low_rank, spoiled

from mdlan_cli import MdlanWarning, decompose
from mdlan_cli.solver.mdlan import sampling, shortcut

pytestmark = pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")
shapes = pytest.mark.parametrize(("shape", "seed"), [((150, 12), 0), ((100, 20), 1), ((40, 90), 2)])


def assert_fits(table, rank, error=0.1, **options):
    result = decompose(table.values, **options)
    assert (result.rank, result.converged) == (rank, True)
    assert table.error(result.low_rank) < error
    assert table.f_measure(result.sparse) > 0.9
    np.testing.assert_allclose(result.left @ result.right.T, result.low_rank, rtol=1e-9)
    return result


@shapes
def test_a_columns_unit_changes_nothing(shape, seed):
    values, units = spoiled(low_rank(*shape, 2, seed), seed).values, np.ones(shape[1])
    units[seed] = 10.0 ** np.random.default_rng(seed).choice([-6, -2, 3, 9])
    plain, changed = decompose(values), decompose(values * units)
    assert changed.rank == plain.rank == 2
    assert (np.abs(changed.low_rank / units - plain.low_rank) < plain.column_noise).all()
    np.testing.assert_allclose(changed.column_noise / units, plain.column_noise, rtol=0.05)


@shapes
def test_the_columns_order_changes_nothing(shape, seed):
    values = spoiled(low_rank(*shape, 2, seed), seed, gaps=0.1 * (seed % 2)).in_mixed_units(seed).values
    order = np.random.default_rng(seed).permutation(shape[1])
    plain, shuffled = decompose(values), decompose(values[:, order])
    np.testing.assert_allclose(shuffled.low_rank, plain.low_rank[:, order], rtol=1e-6)
    assert np.array_equal(shuffled.sparse != 0, plain.sparse[:, order] != 0)


@shapes
def test_offsets_are_one_atom_and_move_nothing_else(shape, seed):
    table = spoiled(low_rank(*shape, 2, seed), seed).in_mixed_units(seed)
    result = assert_fits(table, 3, 0.15)
    assert (result.left[:, 0] == 1).all()
    assert min(result.code_lengths, key=result.code_lengths.get) == 3
    shifts = 50 * table.truth.std(axis=0) * np.random.default_rng(seed).normal(size=shape[1])
    moved = decompose(table.values + shifts)
    assert (np.abs(moved.low_rank - shifts - result.low_rank) < 0.1 * result.column_noise).all()


def test_positive_factors_need_no_offsets():
    rng = np.random.default_rng(0)
    assert_fits(spoiled(rng.random((200, 3)) @ rng.random((3, 20)), noise=0.01), 3)


@pytest.mark.parametrize("rank", [1, 3, 5])
def test_an_imposed_rank_counts_the_offsets(rank):
    table = spoiled(low_rank(100, 12, 2)).in_mixed_units()
    result = decompose(table.values, rank=rank)
    assert result.right.shape == (12, rank)
    assert table.error(result.low_rank) < (1.1 if rank == 1 else 0.15)


def test_each_columns_noise_is_measured():
    noise = np.geomspace(0.02, 0.5, 20)
    result = assert_fits(spoiled(low_rank(400, 20, 2), noise=noise), 2)
    np.testing.assert_allclose(result.column_noise[5:], noise[5:], rtol=0.2)
    assert result.noise == np.median(result.column_noise)


@pytest.mark.parametrize(("noise", "outliers", "error"), [(0, 0.05, 1e-6), (0.02, 0.3, 0.03)])
def test_mixed_units_cost_no_robustness(noise, outliers, error):
    table = spoiled(low_rank(120, 40, 2), noise=noise, outliers=outliers)
    assert_fits(table.in_mixed_units(offsets=0), 2, error)


def test_a_sentinel_is_an_outlier_in_any_unit():
    table = spoiled(low_rank(150, 15, 2)).in_mixed_units()
    lost = np.random.default_rng(0).random(table.truth.shape) < 0.03
    with pytest.warns(MdlanWarning, match="code for no data"):
        assert_fits(Table(table.truth, np.where(lost, -1e300, table.values), table.outliers | lost), 3, 0.15)


@pytest.mark.parametrize("shape", [(900, 12), (30, 500)])
def test_a_table_larger_than_the_sample(shape, monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", 100)
    monkeypatch.setattr(sampling, "SAMPLE_ENTRIES", 1000)
    assert_fits(spoiled(low_rank(*shape, 2)).in_mixed_units(), 3, 0.2)


@pytest.mark.parametrize("unit", [1, 100])
def test_a_large_matrix_keeps_the_shared_code_only_if_its_columns_are_alike(unit, monkeypatch):
    monkeypatch.setattr(shortcut, "LARGE", 1000)
    table, units = spoiled(low_rank(200, 30, 2), gaps=0), np.append(unit, np.ones(29))
    result = assert_fits(Table(table.truth * units, table.values * units, table.outliers), 2)
    assert result.column_noise[0] / result.column_noise[1] == pytest.approx(unit, rel=0.3 * (unit > 1))


def test_no_row_of_three_hides_its_outlier():
    truth = np.outer(np.random.default_rng(0).normal(size=200), [1, 0.8, -1])
    assert_fits(spoiled(truth, gaps=0).in_mixed_units(), 2, 0.15)


def test_nine_entries_in_ten_are_missing():
    assert_fits(spoiled(low_rank(250, 120, 2), noise=0.05, gaps=0.9), 2, 0.2)


def test_a_constant_column_is_filled_with_its_value():
    values = spoiled(low_rank(120, 12, 2)).values
    values[:, 0] = np.where(np.isnan(values[:, 0]), np.nan, 7)
    result = decompose(values)
    np.testing.assert_allclose(result.low_rank[:, 0], 7, rtol=1e-5)
    assert not result.sparse[:, 0].any()


def test_spikes_on_a_flat_matrix_are_outliers():
    table = spoiled(np.full((60, 12), 5.0), noise=0, outliers=0.05, gaps=0)
    np.testing.assert_allclose(decompose(table.values).sparse, table.values - 5, atol=1e-3)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_blocks_are_atoms_and_not_outliers(noise):
    assert_fits(spoiled(5 * np.kron(np.eye(4), np.ones((30, 8))), noise=noise), 4)


def test_the_noise_does_not_collapse_on_to_zeros():
    values = np.maximum(spoiled(low_rank(200, 20, 2), outliers=0, gaps=0).values, -0.5) + 0.5
    result = decompose(values)
    assert result.noise > 0.05
    assert np.count_nonzero(result.sparse) < 0.01 * values.size
    assert np.linalg.norm(result.low_rank - values) < 0.2 * np.linalg.norm(values)


def test_counts_are_closer_to_their_rates_after_the_fit():
    rng = np.random.default_rng(0)
    rates = rng.gamma(1, 0.7, (200, 2)) @ rng.gamma(1, 0.7, (2, 40))
    counts = rng.poisson(rates)
    result = decompose(counts)
    assert np.linalg.norm(result.low_rank - rates) < 0.45 * np.linalg.norm(counts - rates)
    assert np.count_nonzero(result.sparse) < 0.005 * counts.size


def test_noise_may_grow_with_the_expected_value():
    rng = np.random.default_rng(1)
    truth = np.outer(np.geomspace(50, 5000, 80), rng.uniform(0.5, 1.5, 8))
    spikes = rng.random(truth.shape) < 0.02
    values = truth * rng.lognormal(0, 0.1, truth.shape) * (1 + 7 * spikes)
    # On a log scale, the columns' factors are offsets. Below zero, only the growth of the noise is left.
    assert_fits(Table(truth, values, spikes), 2)
    assert_fits(Table(truth - 9000, values - 9000, spikes), 2)


def test_a_few_large_rows_are_no_outliers():
    rng = np.random.default_rng(0)
    truth = np.outer(rng.standard_t(2, 200), [1, 0.7, 1.3, 0.9])
    assert np.count_nonzero(decompose(truth + 0.2 * rng.normal(size=truth.shape) + 9).sparse) < 3


def test_curves_that_start_late_are_filled_within_their_range():
    rng, time = np.random.default_rng(0), np.arange(24.0)
    curves = rng.uniform(1, 5, (80, 1)) / (1 + np.exp((time - rng.uniform(3, 21, (80, 1))) / 3))
    curves += 0.1 * rng.normal(size=curves.shape) * (rng.random((80, 1)) < 0.25)
    gaps = (time < 9) & (rng.random((80, 1)) < 0.2)
    fills = decompose(np.where(gaps, np.nan, curves.round(3))).low_rank
    assert -1 < fills.min() < fills.max() < 6
    assert np.abs(fills - curves)[gaps].mean() < 0.5 * np.abs(np.median(curves, axis=0) - curves)[gaps].mean()


def test_noise_that_lasts_from_column_to_column_buys_few_atoms():
    truth, noise = low_rank(200, 60, 2), np.random.default_rng(0).normal(0, 0.1, (200, 60))
    for column in range(1, 60):
        noise[:, column] += 0.7 * noise[:, column - 1]
    assert decompose(truth + noise).rank == 2


def test_outliers_that_last_for_many_columns_buy_no_atoms():
    rng = np.random.default_rng(0)
    scene, noise = np.outer(rng.uniform(50, 200, 6000), np.ones(100)), rng.normal(size=(6000, 100))
    for column in range(1, 100):
        noise[:, column] += 0.5 * noise[:, column - 1]
    covered = np.abs(np.arange(100) - rng.uniform(0, 100, (6000, 1))) < 10
    result = decompose(scene + noise + covered * rng.laplace(0, 8, (6000, 1)))
    assert result.rank == 1
