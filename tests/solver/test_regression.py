import numpy as np
import pytest

from mdlan_cli.solver.regression import weighted_fit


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
