"""Optimal plans and assignments, against POT and SciPy."""

import pickle
import re
import warnings
from fractions import Fraction

import numpy as np
import ot
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import nys_sink

COSTS = ["sqeuclidean", "euclidean", "cosine"]


def random_cloud(random, size, dimension):
    kind = random.integers(4)
    if kind == 0:  # Ties and duplicates
        return random.integers(1, 6, (size, dimension)).astype(float)
    if kind == 1:
        return random.standard_t(2, (size, dimension))
    return random.normal(random.normal(), 1, (size, dimension))


def random_weights(random, size):
    kind = random.integers(4)
    if kind == 0:
        return 10 ** random.uniform(-20, 0, size)
    if kind == 1:
        return np.append(random.integers(0, 4, size - 1), 1.0)
    return np.ones(size)


def assert_optimal(solution, costs, a, b):
    a, b = a / a.sum(), b / b.sum()
    finite = np.where(np.isfinite(costs), costs, 0)
    plan = solution.plan.to_sparse(1)
    dense = plan.toarray()
    assert solution.optimal and solution.status == "certified"
    assert plan.nnz < np.count_nonzero(a) + np.count_nonzero(b)
    assert np.allclose(dense.sum(1), a, rtol=1e-12, atol=0)
    assert np.allclose(dense.sum(0), b, rtol=1e-12, atol=0)
    assert not dense[np.isinf(costs)].any()
    assert solution.exact_cost == pytest.approx((dense * finite).sum(), rel=1e-12, abs=1e-15)

    f, g = solution.potentials
    rounding = 1e-11 * (np.abs(finite).max() + 1e-3)
    reduced = costs - f[:, None] - g
    assert reduced[a > 0][:, b > 0].min() >= -rounding and reduced[dense > 0].max() <= rounding
    assert reduced[a > 0].min() >= -rounding and reduced[:, b > 0].min() >= -rounding

    truth = ot.emd2(a, b, np.where(np.isfinite(costs), costs, 1e3), numItermax=10**8)
    assert solution.exact_cost == pytest.approx(truth, rel=1e-9, abs=1e-13)
    assert solution.exact_upper_bound - solution.exact_lower_bound <= 1e-9 * abs(truth) + rounding


@pytest.mark.parametrize("seed", range(120))
def test_clouds_get_an_optimal_vertex(seed):
    random = np.random.default_rng(seed)
    dimension, cost = random.choice([1, 2, 3, 12]), random.choice(COSTS)
    sizes = random.integers(1, random.choice([12, 700]), 2)
    x, y = (random_cloud(random, size, dimension) for size in sizes)
    a, b = (random_weights(random, size) for size in sizes)
    solution = nys_sink.wasserstein(x, y, a, b, cost=cost, tolerance=0)
    assert_optimal(solution, cdist(x, y, cost), a, b)


@pytest.mark.parametrize("seed", range(60))
def test_matrices_get_an_optimal_vertex(seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(2, random.choice([12, 800]), 2)
    a, b = (random_weights(random, size) for size in sizes)
    levels = random.choice([3, 10**6])
    costs = random.integers(0, levels, sizes) / levels - random.choice([0, 0.3])
    # The pairs of one feasible plan stay allowed, with those that rounding may call for.
    ends = [np.cumsum(weights) / weights.sum() for weights in (a, b)]
    starts = [np.append(0, it[:-1]) for it in ends]
    overlaps = np.minimum.outer(*ends) - np.maximum.outer(*starts)
    costs[(random.random(sizes) < random.choice([0, 0.5, 0.9])) & (overlaps < -1e-9)] = np.inf
    assert_optimal(nys_sink.solve_matrix(costs, a, b, exact=True, tolerance=0), costs, a, b)


@pytest.mark.parametrize("size", [20, 400])
@pytest.mark.parametrize("huge", [1e4, 1e9, 1e20, 1e300])
def test_huge_entries_leave_the_small_ones_their_digits(size, huge):
    random = np.random.default_rng(0)
    costs = random.random((size, size))
    costs[(random.random(costs.shape) < 0.8) & ~np.eye(size, dtype=bool)] = np.inf
    truth = costs[linear_sum_assignment(costs)].mean()
    solution = nys_sink.solve_matrix(np.minimum(costs, huge), exact=True)
    assert solution.exact_cost == pytest.approx(truth, rel=1e-12)
    assert solution.exact_upper_bound - solution.exact_lower_bound < 1e-9 * truth


@pytest.mark.parametrize("size", [5, 400])
def test_a_huge_entry_is_used_if_it_must_be(size):
    costs = np.random.default_rng(0).random((size, size))
    costs[:2, 1:] = 1e9
    truth = costs[linear_sum_assignment(costs)].mean()
    assert nys_sink.solve_matrix(costs, exact=True).exact_cost == pytest.approx(truth, rel=1e-14)


@pytest.mark.parametrize("size", [50, 210, 600])
@pytest.mark.parametrize("far", [1e3, 1e7])
def test_an_outlier_leaves_the_cost_its_digits(size, far):
    x, y = np.random.default_rng(0).normal(size=(2, size, 2))
    x[0] = y[0] = far
    costs = cdist(x, y, "sqeuclidean")
    truth = costs[linear_sum_assignment(costs)].mean()
    assert nys_sink.wasserstein(x, y).exact_cost == pytest.approx(truth, rel=1e-12)


def test_single_precision_weights_may_miss_a_plan_by_their_rounding():
    costs = [[1, np.inf], [2, np.inf], [np.inf, 1]]
    a, b = np.float32([0.1, 0.2, 0.7]), np.float32([0.3, 0.7])
    assert nys_sink.solve_matrix(costs, a, b, exact=True).exact_cost == pytest.approx(1.2)
    with pytest.raises(ValueError, match="allow more pairs"):
        nys_sink.solve_matrix(costs, a, np.float32([0.30001, 0.7]), exact=True)


def test_equal_clouds_cost_exactly_nothing():
    assert nys_sink.wasserstein([0.3, 0.7, 5], [5, 0.7, 0.3]).exact_cost == 0
    x = np.random.default_rng(0).normal(size=(900, 3))
    solution = nys_sink.wasserstein(x, x[::-1])
    assert solution.exact_cost == solution.exact_lower_bound == 0


@pytest.mark.parametrize("size", [30, 400])
@pytest.mark.parametrize("cost", COSTS)
def test_every_output_is_that_of_the_vertex(size, cost):
    random = np.random.default_rng(1)
    x, y = random.normal(size=(size, 3)), random.normal(size=(size + 7, 3))
    a = np.append(0, random.random(size - 1))
    solution = nys_sink.wasserstein(x, y, a, cost=cost, tolerance=0)
    costs = cdist(x, y, cost)
    truth = ot.emd(a / a.sum(), [], costs)
    nearest = (costs - solution.potentials.target).argmin(1)
    for plan in (solution.plan, pickle.loads(pickle.dumps(solution)).plan):
        assert plan.method == "simplex"
        assert np.allclose(plan.to_dense(), truth, atol=1e-14)
        assert np.allclose(plan @ y, truth @ y) and np.allclose(plan.T @ x, truth.T @ x)
        assert np.allclose(plan.barycentric_map()[1:], (truth @ y)[1:] / truth.sum(1)[1:, None])
        assert np.allclose(plan.T.barycentric_map(), truth.T @ x * len(y))
        assert (truth[plan.sample(200)] > 0).all()
        indices, masses = plan.best_matches(6)
        assert np.allclose(masses, -np.sort(-truth)[:, :6], atol=1e-14)
        assert np.allclose(np.take_along_axis(truth, indices, 1), masses, atol=1e-14)
        assert all(len(set(row)) == 6 for row in indices)
        assert np.array_equal(plan.barycentric_map()[0], y[nearest[0]])
        assert np.array_equal(plan.map_points(x[:1])[0], y[nearest[0]])

    move, change = 1e-7 * random.normal(size=x.shape), 1e-7 * random.random(size)
    gradients = solution.gradients()
    predicted = (gradients.source_coordinates * move).sum() + gradients.source_weights @ change
    moved = nys_sink.wasserstein(x + move, y, a + change, cost=cost, tolerance=0)
    assert moved.exact_cost - solution.exact_cost == pytest.approx(predicted, rel=1e-3)


def test_batches_and_matrices_of_distances_are_optimal_too():
    random = np.random.default_rng(2)
    clouds = [random.normal(size=(size, 4)) for size in (5, 40, 300, 320)] + [np.eye(4) * 1000]
    truth = [[ot.emd2([], [], cdist(x, y, "sqeuclidean")) for y in clouds] for x in clouds]
    for options in ({}, {"tolerance": 0}):
        matrix = nys_sink.pairwise(clouds, quantity="exact_cost", **options)
        assert matrix.certified.all()
        assert np.allclose(matrix.values, truth, rtol=1e-10 if options else 1e-2, atol=1e-12)
    assert all(
        it.optimal for it in nys_sink.solve_batch(clouds, clouds[::-1], exact=True, tolerance=0)
    )


def test_a_time_limit_leaves_true_bounds_and_advice_that_applies():
    x, y = np.random.default_rng(3).normal(size=(2, 300, 2))
    with pytest.warns(nys_sink.ToleranceWarning, match="raise it or the tolerance$"):
        stopped = nys_sink.wasserstein(x, y, tolerance=0, time_limit=1e-9)
    assert not stopped.optimal and stopped.status == "uncertified"
    assert (
        stopped.exact_lower_bound <= float(nys_sink.wasserstein(x, y)) <= stopped.exact_upper_bound
    )


def test_only_exact_transport_takes_a_tolerance_of_zero():
    with pytest.raises(ValueError, match="tolerance"):
        nys_sink.solve([0, 1], [2, 3], tolerance=0)


@pytest.mark.parametrize("seed", range(40))
def test_assignments_match_scipy(seed):
    random = np.random.default_rng(seed)
    sizes = random.integers(1, random.choice([10, 600]), 2)
    sizes[1] = random.choice(sizes)
    x, y = (random_cloud(random, size, 2) for size in sizes)
    cost = random.choice(COSTS)
    costs = cdist(x, y, cost)
    max_cost = random.choice([None, np.quantile(costs, 0.05)])
    gains = costs if max_cost is None else np.minimum(costs - max_cost, 0)
    for rows, columns in (
        nys_sink.assignment(x, y, cost=cost, max_cost=max_cost),
        nys_sink.assignment_matrix(costs, max_cost=max_cost),
    ):
        assert (np.diff(rows) > 0).all() and len(set(columns)) == len(rows)
        assert max_cost is not None or len(rows) == min(sizes)
        found = (costs[rows, columns] - (max_cost or 0)).sum()
        assert found == pytest.approx(
            gains[linear_sum_assignment(gains)].sum(), rel=1e-10, abs=1e-12
        )


def test_an_assignment_that_cannot_be_made_is_refused():
    costs = [[1, np.inf], [2, np.inf]]
    with pytest.raises(ValueError, match="give a max_cost"):
        nys_sink.assignment_matrix(costs)
    with pytest.raises(TypeError, match="negate"):
        nys_sink.assignment_matrix(costs, maximize=True)
    assert np.array_equal(nys_sink.assignment_matrix(costs, max_cost=5), [[0], [0]])
    with pytest.raises(ValueError, match="finite"):
        nys_sink.assignment_matrix(costs, max_cost=np.nan)
    with pytest.raises(ValueError, match="time_limit"):
        nys_sink.assignment(np.eye(300), np.ones((300, 300)).cumsum(0), time_limit=1e-9)


def test_an_empty_side_has_an_empty_assignment():
    none, some = np.zeros((0, 3)), np.ones((2, 3))
    for pairs in [
        nys_sink.assignment_matrix(none),
        nys_sink.assignment_matrix(none.T),
        nys_sink.assignment(none, some),
        nys_sink.assignment(some, none),
    ]:
        assert [(it.shape, it.dtype) for it in pairs] == [((0,), np.int64)] * 2


def test_a_search_for_digits_that_is_cut_short_keeps_what_it_gained():
    x, y = np.random.default_rng(0).random((2, 3000, 2))
    options = {"tolerance": 0.01, "method": "dense"}
    first = nys_sink.wasserstein(x, y, **options)
    with pytest.warns(nys_sink.ToleranceWarning):
        later = nys_sink.wasserstein(
            x, y, relative_tolerance=1e-3, max_iterations=first.iterations + 150, **options
        )
    widths = [it.exact_upper_bound - it.exact_lower_bound for it in (first, later)]
    assert later.stop_reason == "iteration_limit" and widths[1] < 0.5 * widths[0]
    assert (
        later.exact_lower_bound
        <= nys_sink.wasserstein(x, y, tolerance=0).exact_cost
        <= later.exact_upper_bound
    )


def test_costs_that_no_regularised_solve_resolves_still_get_their_optimum():
    random = np.random.default_rng(0)
    sentinels = random.random((400, 400))
    sentinels[:2, 1:] = 1e15
    rows, columns = nys_sink.assignment_matrix(sentinels)
    barred = np.where(sentinels == 1e15, 1e3, sentinels)
    assert barred[rows, columns].sum() == pytest.approx(barred[linear_sum_assignment(barred)].sum())

    u, v = random.random((2, 400))
    separable = nys_sink.solve_matrix(np.add.outer(u, v), exact=True, tolerance=0)
    assert separable.optimal and float(separable) == pytest.approx(u.mean() + v.mean(), rel=1e-13)

    x, y = random.random((2, 300, 2))
    far = nys_sink.wasserstein(x, y + 1e5, tolerance=0)
    shift = ((y.mean(0) + 1e5 - x.mean(0)) ** 2).sum() - ((y.mean(0) - x.mean(0)) ** 2).sum()
    assert far.exact_cost - shift == pytest.approx(float(nys_sink.wasserstein(x, y)), abs=1e-4)


@pytest.mark.parametrize("shape", [(2, 1), (20, 17), (17, 20), (400, 397)])
@pytest.mark.parametrize("max_cost", [1e16, 1e300])
def test_a_huge_max_cost_is_as_none(shape, max_cost):
    costs = np.random.default_rng(0).random(shape)
    found = nys_sink.assignment_matrix(costs, max_cost=max_cost)
    assert np.array_equal(found, linear_sum_assignment(costs))


@pytest.mark.parametrize("size", [1, 2, 4096, 4097])
def test_points_on_a_line_that_differ_in_their_last_digits_keep_their_order(size):
    random = np.random.default_rng(size)
    x, y = (1 + random.permutation(size) * 2.0**-52 for _ in range(2))
    x[0] = y[0] = -1e6
    plan = nys_sink.solve(x, y, exact=True, tolerance=0).plan.to_dense()
    np.testing.assert_array_equal(plan.argmax(1)[np.argsort(x)], np.argsort(y))


def test_an_outlier_on_a_line_leaves_the_potentials_their_digits():
    x, y = np.random.default_rng(0).random((2, 20, 1))
    x[0] = y[0] = -1e8
    solution = nys_sink.wasserstein(x, y)
    f, g = solution.potentials
    assert f.mean() + g.mean() == pytest.approx(solution.exact_cost, rel=1e-12)
    assert (cdist(x, y, "sqeuclidean") - f[:, None] - g).min() > -1e-14


def test_a_matrix_without_negative_entries_has_no_negative_bound():
    costs = np.random.default_rng(0).random((300, 300))
    np.fill_diagonal(costs, 0)
    solution = nys_sink.solve_matrix(costs, exact=True, method="dense", tolerance=1e-3)
    assert solution.exact_lower_bound == 0 <= solution.exact_cost


def test_a_grid_beyond_the_memory_budget_is_refused():
    x, y = np.random.default_rng(0).random((2, 500, 3))
    with pytest.raises(ValueError, match="budget"):
        nys_sink.solve(x, y, eta=3000, method="grid", max_memory=20e6)


def test_a_budget_that_exact_transport_cannot_keep_to_gets_a_warning_with_one_that_it_can():
    x, y = np.random.default_rng(0).random((2, 3000, 3))
    with pytest.warns(RuntimeWarning, match="memory budget") as caught:
        solution = nys_sink.solve(x, y + 1, exact=True, tolerance=0.05, max_memory=1e6)
    assert solution.status == "certified" and caught[0].filename == __file__
    megabytes = int(re.search(r"(\d+) MB", str(caught[0].message))[1])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        nys_sink.solve(x, y + 1, exact=True, tolerance=0.05, max_memory=megabytes * 1e6)


@pytest.mark.parametrize("least", [6.3e-322, 1e-310, 1e-300])
def test_a_cost_of_next_to_nothing_is_preferred_to_ordinary_ones(least):
    costs = np.array([[425984.0, 397312.0, least]])
    assert nys_sink.assignment_matrix(costs)[1].tolist() == [2]


@pytest.mark.parametrize("distance", [7.8e-308, 1e-170, 3e-161])
def test_the_bounds_hold_a_distance_whose_square_underflows(distance):
    solution = nys_sink.solve([[distance, 0.0]], [[0.0, 0.0]], cost="euclidean", exact=True)
    assert solution.exact_lower_bound <= distance <= solution.exact_upper_bound


def test_costs_over_many_decades_beside_forbidden_pairs_get_their_assignment():
    random = np.random.default_rng(0)
    costs = -np.exp(10 * random.normal(size=(400, 400)))
    costs[random.random(costs.shape) < 0.9] = np.inf
    found = costs[nys_sink.assignment_matrix(costs)].sum()
    assert found == pytest.approx(costs[linear_sum_assignment(costs)].sum(), rel=1e-14)


@pytest.mark.parametrize("size", [2, 20, 400])
def test_a_matrix_of_row_and_column_terms_has_a_default_tolerance(size):
    u, v = np.random.default_rng(0).random((2, size))
    solution = nys_sink.solve_matrix(np.add.outer(u, v))
    assert solution.status == "certified"
    exact = nys_sink.solve_matrix(np.add.outer(u, v), exact=True)
    values = [solution.regularized_cost, exact.exact_cost]
    assert values == pytest.approx([u.mean() + v.mean()] * 2, rel=1e-12)


@pytest.mark.parametrize("size", [7, 400])
def test_the_bounds_of_a_vertex_cover_its_rounding(size):
    costs = np.random.default_rng(0).random((size, size))
    truth = sum(map(Fraction, costs[linear_sum_assignment(costs)])) / size
    solution = nys_sink.solve_matrix(costs, exact=True, tolerance=0)
    assert Fraction(solution.exact_cost) != truth
    assert Fraction(solution.exact_lower_bound) <= truth <= Fraction(solution.exact_upper_bound)
