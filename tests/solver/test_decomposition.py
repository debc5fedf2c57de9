"""What a result offers beyond its two parts, and what `decompose` takes and says."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from scenes import planted, relative_error
from tables import low_rank, spoiled

from mdlan_cli import InputError, MdlanWarning, decompose

TABLE = spoiled(low_rank(240, 12, 2)).in_mixed_units()
FRAME = pd.DataFrame(TABLE.values, columns=list("abcdefghijkl"))
EXACT = low_rank(40, 10, 2)


@pytest.fixture(scope="module")
def fit():
    return decompose(FRAME[:160])


def test_scores_rank_the_outliers_first(fit):
    outliers, gaps = TABLE.outliers[:160], TABLE.gaps[:160]
    assert fit.scores[outliers].min() > fit.scores[~outliers].max()
    assert np.sqrt(np.mean(fit.scores[~outliers & ~gaps] ** 2)) == pytest.approx(1, abs=0.1)
    assert not fit.scores[gaps].any()
    assert fit.row_scores[outliers.any(axis=1)].min() > fit.row_scores[~outliers.any(axis=1)].max()


@pytest.mark.parametrize("wide", [False, True])
def test_scores_under_one_noise_level(wide):
    matrix = spoiled(low_rank(60, 30, 2), noise=0, outliers=0, gaps=0).values
    matrix = matrix.T if wide else matrix
    matrix[7, 3] += 1
    result = decompose(matrix)
    assert np.unravel_index(result.scores.argmax(), matrix.shape) == (7, 3)
    assert (result.row_scores.shape, result.row_scores.argmax()) == ((len(matrix),), 7)
    assert result.column_noise.tolist() == [result.noise] * matrix.shape[1]


def test_new_rows_are_filled_and_judged_as_well_as_the_fitted(fit):
    new = pickle.loads(pickle.dumps(fit)).apply(TABLE.values)
    np.testing.assert_allclose(new.low_rank[:160], fit.low_rank, rtol=1e-3)
    assert TABLE.error(new.low_rank, np.s_[160:]) < 0.1
    assert np.array_equal(new.sparse[160:] != 0, TABLE.outliers[160:])
    np.testing.assert_array_equal(new.right, fit.right)
    np.testing.assert_allclose(fit.transform(TABLE.values[200:201]), new.left[200:201], atol=0.02)


def test_an_empty_row_gets_the_offsets(fit):
    np.testing.assert_allclose(fit.apply([[np.nan] * 12]).low_rank[0], fit.right[:, 0])


@pytest.mark.parametrize("method", ["mdlan", "mdlan-admm", "rpca"])
@pytest.mark.parametrize("fitted", [60, 150])
def test_new_rows_of_a_planted_matrix_come_back(method, fitted):
    truth, sparse = planted(200, 80, 3, 0.05)
    result = decompose((truth + sparse)[:fitted], method=method)
    coefficients = result.transform((truth + sparse)[fitted:])
    assert coefficients.shape == (200 - fitted, result.rank)
    assert relative_error(coefficients @ result.right.T, truth[fitted:]) < 1e-3


def test_named_columns_may_come_in_any_order(fit):
    np.testing.assert_array_equal(fit.transform(FRAME[FRAME.columns[::-1]]), fit.transform(FRAME))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (TABLE.values[:, :5], "has 5 columns, but the fit has 12"),
        (TABLE.values[0], r"one row as \[row\]"),
        (FRAME.drop(columns="c"), "lacks columns that the fit has: 'c'"),
        (FRAME.assign(z=1), "columns that the fit lacks: 'z'"),
    ],
)
def test_other_columns_are_refused(fit, rows, message):
    with pytest.raises(InputError, match=message):
        fit.transform(rows)


@pytest.mark.parametrize(("dtype", "gap"), [("Float64", pd.NA), (object, None), (float, np.nan)])
def test_a_data_frame_may_have_gaps(dtype, gap):
    frame = pd.DataFrame(EXACT).astype(dtype)
    frame.iloc[3, 4] = gap
    np.testing.assert_allclose(decompose(frame).low_rank, EXACT, atol=1e-4)


def test_nullable_integers_and_booleans_are_numbers():
    counts = np.outer(np.arange(40) % 2, np.arange(1, 7))
    frame = pd.DataFrame(counts).astype("Int64").astype({0: "boolean"})
    np.testing.assert_allclose(decompose(frame).low_rank, counts, atol=1e-3)


@pytest.mark.parametrize("other", ["North", "12", pd.Timestamp("2020-01-01")])
def test_a_column_of_anything_else_is_refused_by_name(other):
    with pytest.raises(InputError, match="these columns do not: 'station'"):
        decompose(pd.DataFrame(EXACT).assign(station=other))


@pytest.mark.parametrize("kind", [scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_a_sparse_matrix_is_taken(kind):
    np.testing.assert_allclose(decompose(kind(EXACT)).low_rank, EXACT, atol=1e-4)


@pytest.mark.parametrize(
    ("offset", "rank", "held"), [(0, 0, "zero"), (50, 1, "only each column's usual value")]
)
def test_finding_nothing_is_announced(offset, rank, held):
    noise = np.random.default_rng(0).normal(offset, 1, (200, 10)) * np.geomspace(1, 1000, 10)
    with pytest.warns(MdlanWarning, match=f"No low-rank structure.* is {held}"):
        assert decompose(noise).rank == rank


def test_a_majority_of_outliers_is_announced():
    noisy = spoiled(low_rank(60, 40, 2), gaps=0).values
    with pytest.warns(MdlanWarning, match=r"Most entries \(\d+%\).*counted the noise"):
        decompose(noisy, method="rpca")


@pytest.mark.filterwarnings("error::mdlan_cli.MdlanWarning")
def test_an_exact_recovery_from_a_majority_of_outliers_is_not_doubted():
    truth, sparse = planted(108, 100, 2, 0.7)
    assert relative_error(decompose(truth + sparse).low_rank, truth) < 1e-4
