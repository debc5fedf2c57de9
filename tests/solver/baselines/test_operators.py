import numpy as np
import pytest

from mdlan_cli.solver.baselines.operators import leading_spectrum, shrunk_spectrum, soft, within_l1_ball


@pytest.mark.parametrize("shape", [(30, 8), (8, 30)])
def test_thresholding_agrees_with_an_svd(shape):
    matrix = np.random.default_rng(0).standard_normal(shape)
    u, strengths, vt = np.linalg.svd(matrix, full_matrices=False)
    threshold = strengths[3:5].mean()
    shrunk = shrunk_spectrum(matrix, threshold)
    assert shrunk.rank == 4
    np.testing.assert_allclose(
        shrunk.matrix(matrix), u * np.maximum(strengths - threshold, 0) @ vt, atol=1e-12
    )
    np.testing.assert_allclose(leading_spectrum(matrix, 2).strengths, strengths[:2])


def test_soft_thresholding():
    assert soft(np.array([-3.0, -1, 0.5, 2]), 1).tolist() == [-2, 0, 0, 1]


@pytest.mark.parametrize(("radius", "nearest"), [(0, [0, 0, 0]), (3, [2.5, -0.5, 0]), (9, [4, -2, 1])])
def test_projection_on_the_l1_ball(radius, nearest):
    assert within_l1_ball(np.array([4.0, -2, 1]), radius).tolist() == nearest
