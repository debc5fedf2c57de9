import numpy as np
import pytest
from scenes import planted

import mdlan_cli
from mdlan_cli import ConvergenceWarning, InputError, decompose, parallel
from mdlan_cli.solver import admm
from mdlan_cli.solver.mdlan import column_fit, shared_fit

Y = sum(planted(60, 40, 2, 0.1))
both_methods = pytest.mark.parametrize("method", ["mdlan", "mdlan-admm"])


def test_every_public_name_loads():
    assert [getattr(mdlan_cli, name).__name__ for name in mdlan_cli.__all__] == mdlan_cli.__all__


@both_methods
@pytest.mark.parametrize(("given", "returned"), [("f4", "f4"), ("f8", "f8"), ("i2", "f4"), ("i8", "f8")])
@pytest.mark.parametrize("wide", [False, True])
def test_types_shapes_and_factors(method, given, returned, wide):
    matrix = (1000 * (Y.T if wide else Y)).astype(given)
    matrix.flags.writeable = False
    result = decompose(matrix, method=method)
    assert result.low_rank.dtype == result.sparse.dtype == returned
    assert result.low_rank.shape == result.sparse.shape == matrix.shape
    np.testing.assert_allclose(result.left @ result.right.T, result.low_rank, atol=1e-2)


@both_methods
@pytest.mark.parametrize("rank", [1, 5])
def test_rank_overrides(method, rank):
    assert decompose(Y, method=method, rank=rank).right.shape == (40, rank)


@both_methods
def test_callback_sees_the_history(method):
    seen = []
    result = decompose(Y, method=method, callback=seen.append)
    assert tuple(seen) == result.history
    assert [step.index for step in seen] == list(range(1, result.n_iter + 1))


@both_methods
def test_threads_do_not_change_the_result(method, monkeypatch):
    matrix = sum(planted(30_000, 30, 2, 0.1)).astype(np.float32)
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(parallel.threads, "_threads", threads)
        results.append(decompose(matrix, method=method).low_rank)
    assert np.array_equal(*results)


@both_methods
def test_the_iteration_cap_is_announced(method, monkeypatch):
    monkeypatch.setattr(admm, "MAX_ITERATIONS", 3)
    monkeypatch.setattr(shared_fit, "MAX_SWEEPS", 1)
    monkeypatch.setattr(column_fit, "MAX_SWEEPS", 1)
    with pytest.warns(ConvergenceWarning, match="iteration cap"):
        assert not decompose(Y, method=method).converged


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([[1, 2], [3, np.inf]], {}, r"Y\[1, 1\] is infinite"),
        ([1, 2, 3], {}, "must be a matrix"),
        ([[1], [2]], {}, "2 columns"),
        ([[1, 2], [3]], {}, "differ in length"),
        (Y + 0j, {}, "real numbers"),
        (Y * np.nan, {}, "Every entry"),
        (Y, {"method": "pca"}, "no method 'pca'"),
        (Y, {"rank": 41}, "from 1 to 40"),
        (Y, {"rank": 1.5}, "whole number"),
        (Y, {"frame_shape": (7, 9)}, "product of 60"),
        (Y, {"observed": np.ones((2, 2), bool)}, "observed must"),
    ],
)
def test_bad_arguments_are_named(matrix, options, message):
    with pytest.raises(InputError, match=message):
        decompose(matrix, **options)
