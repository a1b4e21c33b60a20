import numpy as np
from numpy.testing import assert_allclose

from harness.timeseries import components, splines

X = np.linspace(0, 1, 60)
NOWHERE = np.zeros(60, dtype=bool)


def test_smoothing_recovers_a_curve_and_predicts_what_has_no_weight():
    truth = np.sin(5 * X)[:, None]
    noisy = truth + np.random.default_rng(0).normal(0, 0.1, (60, 20))
    weights = np.ones_like(noisy)
    noisy[30, :10], weights[30, :10], noisy[12, 3] = 50, 0, np.nan
    errors = splines.smooth(X, noisy, weights, 20, NOWHERE) - truth
    assert np.sqrt(np.mean(errors**2)) < 0.05 and np.abs(errors[30]).max() < 0.15


def test_the_constraint_holds_where_asked_and_only_there():
    curve = np.sin(7 * X)[:, None] + np.random.default_rng(1).normal(0, 0.02, (60, 1))
    slopes = np.diff(splines.smooth(X, curve, np.ones_like(curve), 20, X > 0.55)[:, 0])
    assert slopes[X[:-1] > 0.55].min() > -1e-9 and slopes[X[:-1] < 0.5].min() < -0.05


def test_interpolation_is_exact_for_cubics():
    points, grid = np.array([0, 1, 2.5, 3, 5, 8.0]), np.linspace(0, 8, 33)
    assert_allclose(splines.interpolation_matrix(points, grid) @ points**3, grid**3, atol=1e-9)


def test_the_leading_direction_is_that_of_the_svd_with_or_without_a_dominant_one():
    random = np.random.default_rng(2)
    for strength in (0, 1, 30):
        matrix = random.normal(size=(20, 30)) + strength * np.outer(X[:20], X[:30])
        assert (
            abs(components.leading_direction(matrix) @ np.linalg.svd(matrix)[0][:, 0]) > 1 - 1e-12
        )


def test_robust_components_set_aside_exactly_the_planted_curves():
    random = np.random.default_rng(3)
    curves = np.outer(1 + X, np.linspace(-1, 1, 40)) + random.normal(0, 0.02, (60, 40))
    curves[:, [7, 21]] += 2 * np.exp(-(((X[:, None] - 0.3) / 0.1) ** 2))
    found = components.robust(curves, 1)
    assert np.flatnonzero(found.weights == 0).tolist() == [7, 21]
    assert found.basis[:, 0] @ (1 + X) / np.linalg.norm(1 + X) > 0.999


def test_a_rising_curve_does_not_dip_between_its_points():
    """Held at the points alone, it would; points with no weight show what lies between."""
    x = np.arange(0, 30.1, 0.1)
    curve, weights = (x / 10 + np.sin(x))[:, None], 1.0 * (np.arange(x.size) % 10 == 0)[:, None]
    fine = splines.smooth(x, curve, weights, 24, rising=x > 9.95)
    coarse = splines.smooth(x[::10], curve[::10], weights[::10], 24, rising=x[::10] > 9.95)
    assert_allclose(coarse, fine[::10], atol=1e-6)
    assert np.diff(fine[100:, 0]).min() > -1e-4
