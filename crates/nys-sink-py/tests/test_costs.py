import pickle

import numpy as np
import ot
import pytest

import nys_sink


@pytest.mark.parametrize("cost", ["sqeuclidean", "euclidean", "cosine"])
def test_each_cost_and_its_matrix_give_pots_plan_and_exact_cost(problem, cost):
    x, y, a, b = problem
    costs = ot.dist(x, y, metric=cost)
    expected = ot.sinkhorn(a, b, costs, 0.05, stopThr=1e-13, numItermax=100_000)
    for found in [
        nys_sink.solve(*problem, cost=cost, reg=0.05),
        nys_sink.solve_matrix(costs, a, b, reg=0.05),
        nys_sink.solve_matrix(np.asfortranarray(costs), a, b, reg=0.05),
        nys_sink.solve_matrix(np.repeat(costs, 2, axis=1)[:, ::2], a, b, reg=0.05),
    ]:
        for it in (found, pickle.loads(pickle.dumps(found))):
            assert np.abs(it.plan.to_dense() - expected).sum() < 1e-7

    optimum = ot.emd2(a, b, costs)
    for found in [
        nys_sink.wasserstein(*problem, cost=cost),
        nys_sink.solve_matrix(costs, a, b, exact=True),
    ]:
        assert found.exact_lower_bound <= optimum <= found.exact_upper_bound
        assert found.exact_upper_bound - found.exact_lower_bound <= found.tolerance
        assert float(found) == found.exact_cost
        for it in (found, pickle.loads(pickle.dumps(found))):
            paid = (it.plan.to_dense() * costs).sum()
            assert paid == pytest.approx(found.exact_upper_bound, abs=1e-3 * found.tolerance)


def test_the_gradient_in_the_matrix_is_the_plan(problem):
    x, y, a, b = problem
    costs = ot.dist(x, y) - 1
    step = 1e-4 * np.random.default_rng(1).normal(size=costs.shape)
    options = {"reg": 0.1, "unbalanced": (1, 5), "tolerance": 1e-10}
    low, middle, high = (
        nys_sink.solve_matrix(costs + k * step, a, b, **options) for k in (-1, 0, 1)
    )
    slope = (high.regularized_cost - low.regularized_cost) / 2
    assert slope == pytest.approx((middle.plan.to_dense() * step).sum(), abs=1e-9)
    assert middle.gradients().source_coordinates.shape == (70, 0)


def test_blur_means_what_it_does_in_geomloss(problem):
    assert nys_sink.solve(*problem, cost="euclidean", blur=0.25).eta == 4


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: nys_sink.solve_matrix([[0, 1], [np.nan, 2]]), "row 1, column 0"),
        (lambda: nys_sink.solve_matrix([[0, np.inf], [1, 2]], [3, 1]), "infeasible"),
        (lambda: nys_sink.solve_matrix([1, 2]), "a row for each source"),
        (lambda: nys_sink.solve_matrix([[1, 2]], b=[1]), "^b: "),
        (lambda: nys_sink.solve_matrix([[1, 2]]).plan.barycentric_map(), "no points"),
        (lambda: nys_sink.solve_matrix([[1, 2]]).plan.map_points([0]), "no points"),
        (lambda: nys_sink.solve([[1, 1]], [[1, 0], [0, 0]], cost="cosine"), "row 1 .* the target"),
        (lambda: nys_sink.solve([1], [2], cost="manhattan"), "sqeuclidean, euclidean, cosine"),
        (lambda: nys_sink.wasserstein([1], [2], reg=1), "picks eta"),
    ],
)
def test_mistakes_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
