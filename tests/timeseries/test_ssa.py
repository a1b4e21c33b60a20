import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import InputError
from harness.timeseries.ssa import decompose, diagonal_average, embed
from harness.timeseries.ssa_selection import choose_ranks


def by_the_book(series, window, rank, horizon, method):
    """Equations (3.2) to (3.4), with LAPACK's SVD and no short cuts."""
    basis = np.linalg.svd(embed(series, window))[0][:, :rank]
    signal = basis @ basis.T @ embed(series, window)
    slack = 1 - basis[-1] @ basis[-1]
    recurrence = basis[:-1] @ basis[-1] / slack
    if method == "recurrent":
        path = list(diagonal_average(signal))
        for _ in range(horizon):
            path.append(recurrence @ path[1 - window :])
        return path[-horizon:]
    projection = basis[:-1] @ basis[:-1].T + slack * np.outer(recurrence, recurrence)
    columns = list(signal.T)
    for _ in range(horizon + window - 1):
        columns.append(np.vstack([projection, recurrence]) @ columns[-1][1:])
    return diagonal_average(np.array(columns).T)[series.size : series.size + horizon]


def test_the_worked_example_of_the_france_paper():
    found = decompose(np.arange(1.0, 7)[None], 3)
    assert_allclose(found.reconstruct([0])[0], [1.54, 2.17, 2.87, 3.83, 4.99, 6.24], atol=0.01)
    # The paper prints 7.99, from rounded coefficients.
    assert found.forecast(np.array([1]), 1, "recurrent").item() == pytest.approx(8.0906, abs=1e-4)


@pytest.mark.parametrize("method", ["recurrent", "vector"])
def test_a_line_plus_a_wave_is_continued_exactly(method):
    time = np.arange(70.0)
    series = 3 - 0.1 * time + np.sin(time / 2)
    forecast = decompose(series[None, :60], 12).forecast(np.array([4]), 10, method)
    assert_allclose(forecast[0, 0], series[60:], atol=1e-9)


@pytest.mark.parametrize("method", ["recurrent", "vector"])
@pytest.mark.parametrize(
    "length, window, count", [(40, 10, 150), (12, 9, 3), (9, 2, 1), (60, 25, 17)]
)
def test_each_series_at_its_own_rank_follows_the_equations(method, length, window, count):
    random = np.random.default_rng(length)
    series = -5 + random.normal(-0.02, 0.1, (count, length)).cumsum(axis=1)
    ranks = random.integers(1, min(window, 4), (count, 1))
    forecasts = decompose(series, window).forecast(ranks, 6, method)[:, 0]
    expected = [by_the_book(row, window, rank, 6, method) for row, (rank,) in zip(series, ranks)]
    assert_allclose(forecasts, expected, rtol=1e-8)


def test_small_singular_values_survive_a_large_level():
    series = 1e4 + np.random.default_rng(1).normal(0, 1e-3, (5, 50))
    expected = np.linalg.svd(embed(series, 10), compute_uv=False)
    assert_allclose(decompose(series, 10).singular_values(), expected, rtol=1e-6)


def test_groups_sum_to_the_series_and_distinct_waves_are_uncorrelated():
    time = np.arange(47)
    series = (2 * np.sin(2 * np.pi * time / 12) + np.sin(2 * np.pi * time / 4))[None]
    found = decompose(series, 24)
    assert_allclose(found.reconstruct([0, 1]) + found.reconstruct([2, 3]), series, atol=1e-9)
    assert_allclose(found.w_correlations([[0, 1], [2, 3]])[0], np.eye(2), atol=1e-9)


@pytest.mark.parametrize("method", ["recurrent", "vector"])
def test_a_vertical_subspace_gives_no_number(method):
    spike, line = np.eye(20)[-1], np.linspace(1, 2, 20)
    forecasts = decompose(np.array([spike, line]), 5).forecast(np.array([1]), 3, method)
    assert np.isnan(forecasts[0]).all() and np.isfinite(forecasts[1]).all()


def test_validation_finds_the_rank_of_a_clear_signal():
    time = np.arange(80)
    noise = np.random.default_rng(0).normal(0, 0.01, (20, 80))
    assert np.all(choose_ranks(-5 + np.sin(time) + noise, 10, "recurrent") >= 3)
    assert np.median(choose_ranks(-5 + noise, 10, "recurrent")) == 1


@pytest.mark.parametrize(
    "window, rank, remedy",
    [(1, 1, "2 to 19"), (20, 1, "2 to 19"), (5, 5, "1 to 4"), (18, 4, "1 to 3")],
)
def test_a_shape_that_does_not_fit_says_what_would(window, rank, remedy):
    with pytest.raises(InputError, match=remedy):
        decompose(np.ones((1, 20)), window).forecast(np.array([rank]), 1, "vector")
