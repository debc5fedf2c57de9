import numpy as np
import pytest

from mdlan_cli.solver.regression import robust_fit, weighted_fit


@pytest.mark.parametrize("rank", [1, 2, 9, 14])
def test_weighted_fit_is_ridge_regression(rank):
    rng = np.random.default_rng(rank)
    values, weights, basis = rng.normal(size=(7, 90)), rng.random((7, 90)), rng.normal(size=(90, rank))
    fitted = np.zeros((7, rank))
    for _ in range(6):
        fitted = weighted_fit(values, weights, basis, 0.5, fitted)
    for y, w, found in zip(values, weights, fitted, strict=True):
        expected = np.linalg.solve(basis.T * w @ basis + 0.5 * np.eye(rank), basis.T @ (w * y))
        np.testing.assert_allclose(found, expected, atol=1e-7)


def test_a_robust_fit_ignores_a_third_of_its_points():
    rng = np.random.default_rng(0)
    basis, truth = rng.normal(size=(300, 3)), rng.normal(size=(3, 2))
    values = basis @ truth + 20 * (np.arange(300) < 100)[:, None]
    found = robust_fit(basis, values, np.zeros((3, 2)), [5, 2, 1, 0.5], np.full(3, 1e-9))
    assert np.abs(found - truth).max() < 1e-4
