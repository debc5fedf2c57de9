import numpy as np
import pytest
from scipy import stats

from mdlan_cli.solver.codes.columns import Forecast, Verdict
from mdlan_cli.solver.codes.rows import MARGIN, rows_length
from mdlan_cli.solver.mdlan.posterior import Posterior, Weighing


@pytest.mark.parametrize("rank", [0, 1, 3])
def test_gaussian_rows_have_their_exact_predictions_and_length(rank):
    rng = np.random.default_rng(rank)
    values, offsets, atoms = rng.normal(size=(1, 6)), rng.normal(size=6), rng.normal(size=(6, rank))
    noise, ones = rng.uniform(0.1, 1, (1, 6)), np.ones((1, 6))
    posterior = Posterior.of(values, Weighing(1 / noise, ones, ones[:, :1], ones[:, 0]), offsets, atoms)
    covariance = atoms @ atoms.T + np.diag(noise[0])
    inverse = np.linalg.inv(covariance)
    residual, variance = values - posterior.expected, posterior.doubt + noise
    np.testing.assert_allclose(residual, (values - offsets) @ inverse / np.diag(inverse))
    np.testing.assert_allclose(variance[0], 1 / np.diag(inverse))

    density = stats.norm.pdf(residual, scale=variance**0.5)
    verdict = Verdict(Forecast(variance, noise, ones), residual, residual**2 / variance, ones, ones, density)
    length = (posterior.mean**2).sum() / 2 + rows_length(
        posterior.precision, posterior.gain, 1 / noise, verdict, ones
    )
    assert length - rank * MARGIN == pytest.approx(
        -stats.multivariate_normal.logpdf(values[0], offsets, covariance)
    )
