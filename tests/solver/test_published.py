"""Tables as they are published: skewed, with repeated rows, codes for no data, and extreme numbers."""

import warnings

import numpy as np
import pandas as pd
import pytest
from tables import Table, low_rank, spoiled

from mdlan_cli import InputError, MdlanWarning, decompose
from mdlan_cli.solver.fills import filled
from mdlan_cli.solver.mdlan import sampling
from mdlan_cli.solver.repeats import Repeats
from mdlan_cli.solver.sentinels import sentinels

pytestmark = pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")


def skewed(rows, columns, logged):
    """The table on the scale where it is linear, and as given, with its first columns exponentiated."""
    table = spoiled(1.5 * low_rank(rows, columns, 2))
    return table, np.hstack([np.exp(table.values[:, :logged]), table.values[:, logged:] + 30])


@pytest.mark.parametrize(("shape", "logged"), [((200, 10), 10), ((200, 10), 4), ((30, 400), 400)])
def test_columns_that_span_orders_of_magnitude_are_fitted_in_logs(shape, logged, monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", 100)
    monkeypatch.setattr(sampling, "SAMPLE_ENTRIES", 1000)
    table, values = skewed(*shape, logged)
    result = decompose(values)
    errors = np.hstack([np.log(np.abs(result.expected[:, :logged])), result.expected[:, logged:] - 30])
    assert np.median(np.abs(errors - table.truth)[table.gaps]) < 0.07
    flagged = result.sparse != 0
    assert flagged[~table.outliers].mean() < 0.005
    assert flagged[table.outliers & (table.values > table.truth)].mean() > 0.9
    np.testing.assert_allclose(result.left @ result.right.T, result.low_rank, rtol=1e-6)
    np.testing.assert_allclose(result.sparse[flagged], (values - result.low_rank)[flagged])
    again = result.apply(values[:5])
    np.testing.assert_allclose(again.expected, result.expected[:5], rtol=0.02)
    np.testing.assert_array_equal(again.right, result.right)


def test_a_linear_table_of_positives_stays_linear():
    result = decompose(spoiled(low_rank(200, 10, 2) + 12).values)
    assert result.expected is result.low_rank


@pytest.mark.parametrize("shape", [(60, 8), (25, 30)])
def test_repeated_rows_change_nothing(shape):
    values = spoiled(low_rank(*shape, 2)).in_mixed_units().values
    rows = np.r_[: shape[0], :20, :5]
    once, repeated = decompose(values), decompose(values[rows])
    assert repeated.code_lengths == once.code_lengths
    for part in ("expected", "sparse", "row_scores"):
        np.testing.assert_array_equal(getattr(repeated, part), getattr(once, part)[rows])


def test_copies_with_other_gaps_are_one_row():
    values = low_rank(50, 8, 2)
    copies = np.vstack([values, values[:3]])
    copies[0, :2] = copies[50, 2:4] = np.nan
    np.testing.assert_array_equal(Repeats.of(copies, ~np.isnan(copies)).distinct, values)


def test_ratings_that_agree_by_chance_are_no_copies():
    assert Repeats.of(np.random.default_rng(0).integers(1, 6, (500, 4)), None) is None


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_row_that_is_extreme_along_an_atom_ranks_first(noise):
    truth = low_rank(200, 12, 2)
    truth[7] *= 8 / np.sqrt(np.mean(truth[7] ** 2))
    result = decompose(spoiled(truth, noise=noise, outliers=0, gaps=0).values)
    assert result.row_scores.argmax() == 7
    assert np.median(result.row_scores) < 1.2


@pytest.mark.parametrize(("code", "share"), [(-200, 0.6), (-999, 0.05), (9999, 0.05), (-1, 0.2), (0, 0.1)])
def test_a_code_for_no_data_is_named(code, share):
    frame = pd.DataFrame(spoiled(low_rank(150, 6, 1), outliers=0).values * 10 + 100, columns=[*"abcdef"])
    frame.loc[: share * 150, "c"] = code
    with pytest.warns(MdlanWarning, match=f"^{code} looks like a code.* column 'c'.*--missing {code},"):
        decompose(frame)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1, 2, 3, 4], [-999]),
        ([1, 2, 3, 4], [9]),
        ([1, 2, 3, 4, 5], [-9, -8]),
        ([1, 2, 3, 4, 5], [-9, 98, 99]),
    ],
)
def test_several_codes_and_those_beside_a_short_scale_are_named(values, codes):
    column = np.array([*values * 20, *codes * 5, -9999])[:, None]
    assert set(sentinels(column, None)) == set(map(str, codes))


def test_ordinary_heaps_are_no_codes():
    rng = np.random.default_rng(0)
    columns = [
        np.maximum(rng.normal(size=300), 0),
        np.minimum(rng.normal(90, 10, 300), 99),
        rng.integers(-1, 8, 300),
        rng.integers(-1, 2, 300),
        rng.normal(50, 3, 300) * (rng.random(300) < 0.05),
        rng.integers(0, 2, 300) * 99,
        rng.choice([1, 2, 3, 4, 5, 6, 7, 8, 24], 300),
    ]
    assert sentinels(np.column_stack(columns), None) == {}


def test_an_empty_column_is_named():
    frame = pd.DataFrame(low_rank(40, 6, 1)).assign(depth=np.nan)
    with pytest.warns(MdlanWarning, match="No value is present in column 'depth'"):
        decompose(frame)


@pytest.mark.parametrize(
    ("column", "estimates", "fills"),
    [
        ([1, 2, 3, 4, 5] * 4, [0.2, 2.6, 7], [1, 3, 5]),
        ([0, 2.5, 5] * 4, [1.4, 3.6], [2.5, 2.5]),
        ([3, 17, 40, 180], [-5, 20.4, 200.7], [3, 20, 201]),
        ([0.25, 0.5, 0.97], [0.123, 1.2], [0.12, 1]),
        ([-1.5, 0.1, 2.2, 4, 4], [-3.33, 5], [-3.3, 4]),
        (np.array([53.2, 58.3, 7.7]) / 100, [0.61991], [0.62]),
        ([-7, -3, -2], [1], [-2]),
    ],
)
def test_a_fill_is_a_value_that_its_column_could_hold(column, estimates, fills):
    # The outlier at the head sets no limit.
    matrix = np.array([[-999.125, *column, *[np.nan] * len(fills)]]).T
    expected = np.array([[0, *column, *estimates]]).T
    assert filled(matrix, expected, matrix < -999)[:, 0].tolist() == [-999.125, *column, *fills]


def test_very_precise_spectra_are_fitted():
    rng, orders = np.random.default_rng(0), np.arange(1, 13)
    truth = 3 + rng.normal(size=(60, 12)) / orders**5 @ np.cos(np.outer(orders, np.linspace(0, 3, 25)))
    table = Table(truth, truth.round(7), truth < -99)
    assert table.error(decompose(table.values).expected) < 1e-4


@pytest.mark.parametrize("seed", range(12))
def test_no_finite_matrix_breaks_the_linear_algebra(seed):
    rng = np.random.default_rng(seed)
    values = low_rank(*rng.choice([3, 12, 30], 2), 2, seed)
    values = [
        np.exp(60 * values),
        np.maximum(values, 0) * 10 ** rng.uniform(-12, 12, (len(values), 1)),
        values * 10 ** rng.uniform(-150, 150, values.shape[1]),
        np.where(rng.random(values.shape) < 0.3, 1e308, values.round()),
    ][seed % 4]
    with warnings.catch_warnings(action="ignore"):
        assert np.isfinite(decompose(values).expected).all()


@pytest.mark.parametrize("size", [1e-320, 1e306])
def test_values_at_the_limit_of_floating_point_are_refused(size):
    with pytest.raises(InputError, match="another unit"):
        decompose(low_rank(12, 5, 1) * size)
