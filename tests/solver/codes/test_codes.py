import numpy as np
import pytest
from scipy import integrate, special, stats

from mdlan_cli.solver.codes.atoms import lg_length, predicted_lengths, prediction_error
from mdlan_cli.solver.codes.distributions import Magnitudes, lg_log_density, log_normal_cdf
from mdlan_cli.solver.codes.persistence import persistence
from mdlan_cli.solver.codes.pooling import pooled
from mdlan_cli.solver.codes.residuals import Mixture
from mdlan_cli.solver.codes.units import Units


def test_log_normal_cdf_agrees_with_scipy():
    x = np.concatenate([-np.geomspace(1e-3, 1e8, 300), np.linspace(-40, 40, 300)])
    np.testing.assert_allclose(log_normal_cdf(x), special.log_ndtr(x), rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize(("scale", "deviation"), [(1, 1), (5, 0.3), (0.5, 2)])
@pytest.mark.parametrize("x", [0.0, 1.3, -6.0])
def test_lg_is_the_convolution_of_laplace_and_gauss(x, scale, deviation):
    def integrand(t):
        return stats.laplace.pdf(t, scale=scale) * stats.norm.pdf(x - t, scale=deviation)

    expected = integrate.quad(integrand, -40, 40, points=[0, x])[0]
    assert np.exp(lg_log_density(np.array([x]), scale, deviation)[0]) == pytest.approx(expected, rel=1e-6)


def test_laplacian_values_cost_their_entropy():
    values = np.random.default_rng(0).laplace(0, 20, 50_000)
    assert lg_length(values, noise=0, step=1) == pytest.approx(1 + np.log(40), abs=0.02)


def test_zeros_cost_little_but_never_less_than_nothing():
    assert 0 < lg_length(np.zeros(10), noise=0, step=1) < 0.1


def test_predictor_on_a_worked_example():
    picture = np.array([[1.0, 2, 4], [3, 5, 9]])
    assert prediction_error(picture).tolist() == [[1, 1, 2], [2, 1, 2]]


def test_mixture_finds_the_planted_noise_and_outliers():
    rng = np.random.default_rng(0)
    residuals = np.where(rng.random(100_000) < 0.3, rng.laplace(0, 5, 100_000), rng.normal(0, 0.1, 100_000))
    mixture = Mixture.fit(Magnitudes.of(residuals), step=1e-6)
    assert (mixture.noise, mixture.outlier_scale, mixture.outlier_share) == pytest.approx(
        (0.1, 5, 0.3), rel=0.03
    )
    assert np.subtract(*mixture.log_densities(np.array(mixture.cutoff))) == pytest.approx(0, abs=1e-9)


def test_smooth_pictures_make_cheaper_atoms():
    ramp, flat = np.add.outer(np.arange(20.0), np.arange(30.0)).reshape(-1, 1), np.ones((5, 1))
    assert predicted_lengths(ramp, flat, (20, 30)) < 0.3 * predicted_lengths(ramp, flat, None)


@pytest.mark.parametrize("share", [0.3, 0.8])
def test_persistence_is_measured_and_goes_with_the_order(share):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(500, 60))
    for column in range(1, 60):
        noise[:, column] += share * noise[:, column - 1]
    assert persistence(noise, 10) == pytest.approx(share, abs=0.03)
    assert persistence(noise[:, rng.permutation(60)], 10) == 0
    assert persistence(rng.normal(size=(500, 60)) + rng.normal(size=(500, 1)), 10) == 0


def test_pooling_keeps_real_differences_and_drops_chance_ones():
    chance, precisions = np.random.default_rng(0).normal(0, 0.1, 200), np.full(200, 100.0)
    assert pooled(3 + chance, precisions).values == pytest.approx(3, abs=0.05)
    assert pooled(30 * chance, precisions).values == pytest.approx(30 * chance, abs=0.02)
    assert not pooled(chance, precisions, optional=True).values.any()


def test_units_ignore_sentinels_and_the_floor_is_the_rounding_noise():
    values = np.random.default_rng(0).normal(50, 4, (20_000, 2)).round()
    values[::100, 1] = -9999
    units = Units.of(values, 1e-6, 1)
    assert (units.centre.tolist(), units.unit) == ([50, 50], pytest.approx(4, rel=0.1))
    assert units.floor * units.unit == pytest.approx(12**-0.5, rel=0.1)
