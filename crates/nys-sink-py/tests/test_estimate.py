import pickle

import numpy as np
import pytest

import nys_sink
from nys_sink._progress import Progress, ProgressLine

POINTS = 24_000


@pytest.fixture(scope="module")
def clouds():
    random = np.random.default_rng(0)
    return random.normal(size=(POINTS, 6)) + 0.5, 3 * random.random((POINTS, 6)) ** 2


@pytest.mark.parametrize(
    "options",
    [{"eta": 0.5}, {"eta": 0.5, "unbalanced": (5, np.inf)}, {"eta": 1, "cost": "euclidean"}],
)
def test_the_value_and_the_map_are_about_as_far_off_as_they_say(clouds, options):
    x, y = clouds
    a = np.random.default_rng(1).lognormal(size=POINTS) / POINTS
    a[:5] = 0
    b = np.full(POINTS, 1 / POINTS)
    estimate = nys_sink.estimate(x, y, a, b, **options)
    solution = nys_sink.solve(x, y, a, b, **options)
    assert estimate.sample_size < POINTS / 2
    assert estimate.divergence is None
    assert estimate.estimated_error <= estimate.tolerance == solution.tolerance
    assert abs(estimate.regularized_cost - solution.regularized_cost) < 3 * estimate.estimated_error
    squares = ((estimate.barycentric_map() - solution.plan.barycentric_map()) ** 2).sum(axis=1)
    assert 0.5 < np.sqrt(np.average(squares, weights=a)) / estimate.estimated_map_error() < 2


def test_the_divergence_of_equal_clouds_is_zero_and_a_small_one_warns(clouds):
    x, _ = clouds
    assert nys_sink.estimate(x, x, eta=0.5, divergence=True).divergence == 0
    with pytest.warns(nys_sink.ToleranceWarning, match="fewer than two digits"):
        near = nys_sink.estimate(x, x + 0.01, eta=0.5, divergence=True)
    assert abs(near.divergence - 6e-4) < 3 * near.estimated_error


def test_a_relative_tolerance_that_is_given_is_met(clouds):
    estimate = nys_sink.estimate(*clouds, eta=0.2, tolerance=1, relative_tolerance=5e-4)
    assert estimate.estimated_error < 2.5e-4 * estimate.regularized_cost


def test_a_sharp_kernel_is_solved_in_full(clouds):
    x, y = (cloud[:6000] for cloud in clouds)
    estimate = nys_sink.estimate(x, y, eta=50)
    solution = nys_sink.solve(x, y, eta=50)
    assert estimate.sample_size is None
    assert estimate.estimated_map_error() is None
    assert estimate.regularized_cost == solution.regularized_cost
    np.testing.assert_array_equal(estimate.barycentric_map(), solution.plan.barycentric_map())


def test_nothing_in_it_speaks_of_a_proof():
    estimate = nys_sink.estimate([0, 1], [3])
    words = " ".join([*dir(estimate), repr(estimate), estimate.__doc__])
    assert "certif" not in words
    assert "bound" not in words
    with pytest.raises(TypeError, match="store its numbers"):
        pickle.dumps(estimate)


@pytest.mark.parametrize(
    ("seconds", "can_estimate", "mentions"), [(600, True, 1), (5, True, 0), (600, False, 0)]
)
def test_a_long_solve_names_it_once(capsys, seconds, can_estimate, mentions):
    line = ProgressLine(can_estimate)
    for _ in range(2):
        line(
            Progress(
                iterations=1, lower_bound=0, upper_bound=1, tolerance=0.1, seconds_left=seconds
            )
        )
    assert capsys.readouterr().err.count("nys_sink.estimate") == mentions
