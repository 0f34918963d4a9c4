"""Each cost with each kind of marginal, of data and of call: right, or refused by name.

`docs/values.md` has the table that these tests follow.
"""

import pickle
from functools import cache

import dense_reference as dense
import numpy as np
import ot
import pytest
import scipy.sparse
import torch
from dense_reference import BALANCED
from scipy.optimize import linear_sum_assignment

import nys_sink
from nys_sink.torch import SamplesLoss

ETA = 8.0
TOLERANCE = 1e-5
# In the reference's L1 or L2 norm; the plan is settled to 1e-3 of each marginal.
OUTPUT_ERROR = 5e-3
POINT_COSTS = ["sqeuclidean", "cosine", "euclidean"]
MARGINALS = {
    "balanced": BALANCED,
    "penalty": (2.0, 2.0),
    "two penalties": (0.5, 5.0),
    "exact source": (np.inf, 1.0),
    "exact target": (1.0, np.inf),
}
each_point_cost = pytest.mark.parametrize("cost", POINT_COSTS)
each_cost = pytest.mark.parametrize("cost", [*POINT_COSTS, "matrix"])
each_marginal = pytest.mark.parametrize("marginals", MARGINALS)
each_symmetric_marginal = pytest.mark.parametrize("marginals", ["balanced", "penalty"])
each_data = pytest.mark.parametrize("data", ["clean", "untidy"])


@cache
def clouds(data):
    """The untidy ones have equal points, a stray, an empty axis, and light and zero weights."""
    random = np.random.default_rng(3)
    x, y = random.normal(0.5, 0.4, (60, 3)), random.normal(0.8, 0.3, (70, 3))
    a, b = random.uniform(0.5, 1.5, 60) / 50, random.uniform(0.5, 1.5, 70) / 80
    if data == "untidy":
        x[20:45], y[30:55] = x[random.integers(0, 20, 25)], y[random.integers(0, 30, 25)]
        x[59] += 3
        x[:, 2] = y[:, 2] = 0.25
        a[45:55] *= 1e-12
        a[55] = b[69] = 0
    return x, y, a, b


def matrix(cost, data):
    x, y = clouds(data)[:2]
    if cost != "matrix":
        return dense.costs(cost, x, y)
    return abs(x[:, None] - y).sum(-1) - x[:, :1]


@cache
def reference(cost, marginals, data):
    return dense.solve(matrix(cost, data), *clouds(data)[2:], ETA, MARGINALS[marginals])


def options(marginals):
    penalties = {} if marginals == "balanced" else {"unbalanced": MARGINALS[marginals]}
    return {"eta": ETA, "tolerance": TOLERANCE, **penalties}


def solve(cost, data, **settings):
    x, y, a, b = clouds(data)
    if cost == "matrix":
        return nys_sink.solve_matrix(matrix(cost, data), a, b, **settings)
    return nys_sink.solve(x, y, a, b, cost=cost, **settings)


def assert_near(found, right):
    assert np.linalg.norm(found - right) <= OUTPUT_ERROR * np.linalg.norm(right)


def coordinate_gradient(cost, x, y, plan):
    return np.einsum("ij,ijk->ik", plan, dense.slopes(cost, x, y))


def check_solution(solution, cost, marginals, data):
    right = reference(cost, marginals, data)
    x, y, _, b = clouds(data)
    shift = solution.regularized_cost - solution.sinkhorn_distance
    assert solution.status == "certified"
    assert solution.lower_bound - 1e-10 <= right.value - shift <= solution.upper_bound + 1e-10
    assert abs(solution.regularized_cost - right.value) <= TOLERANCE

    plan = solution.plan
    for found in [plan.to_dense(), plan @ np.eye(len(y)), plan.T.to_dense().T]:
        assert_near(found, right.plan)
    assert_near(plan.to_sparse(0.9999).toarray(), right.plan)
    assert_near(plan.row(7), right.plan[7])
    best = right.rows[np.arange(len(x)), plan.best_matches(1).indices[:, 0]]
    assert np.allclose(best, right.rows.max(1), rtol=OUTPUT_ERROR)
    drawn = np.histogram2d(*plan.sample(200_000), bins=5, range=[(0, 60), (0, 70)])[0]
    blocks = right.plan.reshape(5, 12, 5, 14).sum((1, 3))
    assert np.allclose(drawn / drawn.sum(), blocks / blocks.sum(), atol=0.005)
    assert_near(solution.potentials.source, right.source_potentials)
    assert_near(solution.gradients().source_weights, right.source_weight_gradient)

    if cost == "matrix":
        with pytest.raises(ValueError, match="matrix"):
            plan.barycentric_map()
        return
    assert_near(plan.barycentric_map(), right.rows @ y)
    assert_near(plan.map_points(x), right.rows @ y)
    assert_near(
        plan.T.barycentric_map()[b > 0], (right.plan.T @ x)[b > 0] / right.plan.sum(0)[b > 0, None]
    )
    gradients = solution.gradients()
    assert_near(gradients.source_coordinates, coordinate_gradient(cost, x, y, right.plan))
    assert_near(gradients.target_coordinates, coordinate_gradient(cost, y, x, right.plan.T))


@each_cost
@each_marginal
@each_data
@pytest.mark.parametrize("method", ["auto", "streamed", "sparse"])
def test_each_output_of_a_solve_and_of_its_pickle(cost, marginals, data, method):
    solution = solve(cost, data, method=method, **options(marginals))
    copy = pickle.loads(pickle.dumps(solution))
    check_solution(solution, cost, marginals, data)
    check_solution(copy, cost, marginals, data)


@each_cost
@each_marginal
@pytest.mark.parametrize("method", ["grid", "local", "nystrom"])
def test_fast_operators_serve_the_squared_and_the_cosine_cost(cost, marginals, method):
    settings = {"method": method, **options(marginals)}
    if cost in ("euclidean", "matrix"):
        with pytest.raises(ValueError, match="only the squared and the cosine cost"):
            solve(cost, "untidy", **settings)
    else:
        check_solution(solve(cost, "untidy", **settings), cost, marginals, "untidy")


@each_point_cost
@each_marginal
def test_batches_and_matrices(cost, marginals):
    kinds = ["clean", "untidy"]
    xs, ys, a, b = zip(*map(clouds, kinds), strict=True)
    settings = {"cost": cost, **options(marginals)}
    for data, solution in zip(kinds, nys_sink.solve_batch(xs, ys, a, b, **settings), strict=True):
        check_solution(solution, cost, marginals, data)
    found = nys_sink.pairwise(xs, ys, "regularized_cost", weights=a, other_weights=b, **settings)
    right = [reference(cost, marginals, data).value for data in kinds]
    assert np.allclose(np.diag(found.values), right, rtol=0, atol=TOLERANCE)


@cache
def divergence(cost, marginals, data):
    """Its value, and its gradients in x and in a."""
    x, y, a, b = clouds(data)
    cross = reference(cost, marginals, data)
    own, other = (
        dense.solve(dense.costs(cost, z, z), c, c, ETA, MARGINALS[marginals], is_symmetric=True)
        for z, c in [(x, a), (y, b)]
    )
    excess = 0 if marginals == "balanced" else a.sum() - b.sum()
    return (
        cross.value - own.value / 2 - other.value / 2 + excess**2 / (2 * ETA),
        coordinate_gradient(cost, x, y, cross.plan) - coordinate_gradient(cost, x, x, own.plan),
        cross.source_weight_gradient - own.source_weight_gradient + excess / ETA,
    )


@each_point_cost
@each_symmetric_marginal
@each_data
def test_the_divergence(cost, marginals, data):
    x, y, a, b = clouds(data)
    value, in_points, in_weights = divergence(cost, marginals, data)
    settings = {"cost": cost, "divergence": True, **options(marginals)}
    single = nys_sink.solve(x, y, a, b, **settings)
    (batched,) = nys_sink.solve_batch([x], [y], [a], [b], **settings)
    for found in [single, pickle.loads(pickle.dumps(single)), batched]:
        assert found.divergence_lower_bound - 1e-10 <= value <= found.divergence_upper_bound + 1e-10
        assert_near(found.divergence_gradients().source_coordinates, in_points)
        assert_near(found.divergence_gradients().source_weights, in_weights)
        check_solution(found, cost, marginals, data)
    found = nys_sink.pairwise([x, y], weights=[a, b], cost=cost, **options(marginals))
    assert np.allclose(found.values, [[0, value], [value, 0]], rtol=0, atol=TOLERANCE)


@pytest.mark.parametrize("cost", ["sqeuclidean", "euclidean"])
@each_symmetric_marginal
@each_data
def test_the_loss(cost, marginals, data):
    value, in_points, _ = divergence(cost, marginals, data)
    x, y, a, b = (torch.tensor(it) for it in clouds(data))
    # GeomLoss divides the cost by p, and takes lengths for the regularisation and the penalty.
    p = 2 if cost == "sqeuclidean" else 1
    reach = None if marginals == "balanced" else (MARGINALS[marginals][0] / p) ** (1 / p)
    if reach is None:
        a, b = a / a.sum(), b / b.sum()
    loss = SamplesLoss(p=p, blur=(p * ETA) ** (-1 / p), reach=reach)(a, x.requires_grad_(), b, y)
    loss.backward()
    assert abs(p * loss.item() - value) <= TOLERANCE
    assert_near(p * x.grad.numpy(), in_points)


@each_cost
@each_data
def test_exact_transport(cost, data):
    x, y, a, b = clouds(data)
    costs = matrix(cost, data)
    optimum = ot.emd2(a / a.sum(), b / b.sum(), costs)
    single = solve(cost, data, exact=True)
    solutions = [single, pickle.loads(pickle.dumps(single))]
    if cost != "matrix":
        solutions += nys_sink.solve_batch([x], [y], [a], [b], cost=cost, exact=True)
        found = nys_sink.pairwise([x, y], quantity="exact_cost", weights=[a, b], cost=cost)
        assert found.lower_bounds[0, 1] <= optimum <= found.upper_bounds[0, 1]
    for found in solutions:
        assert found.status == "certified"
        assert found.exact_lower_bound <= optimum <= found.exact_upper_bound
        plan = found.plan.to_dense()
        assert np.allclose(plan.sum(1), a / a.sum(), atol=1e-7)
        assert np.allclose(plan.sum(0), b / b.sum(), atol=1e-7)
        assert optimum - 1e-6 <= (plan * costs).sum() <= optimum + found.tolerance


@each_cost
@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"exact": True, "unbalanced": 1.0}, "unbalanced"),
        ({"exact": True, "divergence": True}, "divergence"),
        ({"divergence": True, "unbalanced": (1.0, 2.0)}, "divergence"),
        ({"divergence": True, "unbalanced": (1.0, np.inf)}, "divergence"),
    ],
)
def test_what_has_no_meaning_is_refused(cost, settings, cause):
    with pytest.raises(ValueError, match=cause):
        solve(cost, "clean", **settings)


def test_a_matrix_has_no_divergence():
    with pytest.raises(ValueError, match="matrix"):
        solve("matrix", "clean", divergence=True)


@each_cost
@each_marginal
def test_a_warm_start_from_any_other_kind_of_problem_changes_no_output(cost, marginals):
    for start in (
        solve(cost, "clean", **options(marginals)),
        solve("euclidean", "untidy", **options("two penalties")),
        solve("matrix", "untidy", exact=True, tolerance=0),
    ):
        solution = solve(cost, "untidy", warm_start=start, **options(marginals))
        check_solution(solution, cost, marginals, "untidy")


@each_marginal
@each_data
def test_a_sparse_matrix(marginals, data):
    costs = matrix("matrix", data)
    listed = scipy.sparse.coo_array((costs.ravel(), np.indices(costs.shape).reshape(2, -1)))
    solution = nys_sink.solve_matrix(listed, *clouds(data)[2:], **options(marginals))
    for found in (solution, pickle.loads(pickle.dumps(solution))):
        check_solution(found, "matrix", marginals, data)


@each_cost
@each_data
def test_assignment(cost, data):
    costs = matrix(cost, data)
    x, y = clouds(data)[:2]
    found = (
        nys_sink.assignment_matrix(costs)
        if cost == "matrix"
        else nys_sink.assignment(x, y, cost=cost)
    )
    assert costs[found].sum() == pytest.approx(costs[linear_sum_assignment(costs)].sum())


@each_point_cost
@pytest.mark.parametrize("marginals", ["balanced", "penalty", "exact source"])
def test_an_estimate_from_samples(cost, marginals):
    x, y = np.random.default_rng(0).random((2, 16_000, 12))
    settings = options(marginals) | {"cost": cost, "eta": 2, "tolerance": 0.003}
    found = nys_sink.estimate(x, y**2, **settings)
    right = nys_sink.solve(x, y**2, **settings | {"tolerance": 1e-4})
    assert found.sample_size is not None
    assert abs(found.regularized_cost - right.regularized_cost) <= 3 * found.estimated_error + 1e-4


@each_marginal
def test_images_on_their_lattice(marginals):
    random = np.random.default_rng(0)
    (x, a), (y, b) = (nys_sink.from_density(random.random(it)) for it in ((48, 50), (52, 45)))
    settings = options(marginals) | {"eta": 1, "tolerance": 1e-4}
    found = nys_sink.solve(x, y, a / a.sum(), b / b.sum(), **settings)
    right = nys_sink.solve(x, y, a / a.sum(), b / b.sum(), method="streamed", **settings)
    assert found.lower_bound <= right.upper_bound and right.lower_bound <= found.upper_bound
    assert found.status == "certified"
    np.testing.assert_allclose(
        found.plan.barycentric_map(), right.plan.barycentric_map(), atol=0.02
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda x, y: nys_sink.estimate(x, y, exact=True), "exact"),
        (lambda x, y: nys_sink.assignment(x, y, unbalanced=1), "unbalanced"),
        (lambda x, y: nys_sink.gromov_wasserstein(x, y, reg=0, unbalanced=1), "reg"),
        (lambda x, y: nys_sink.gromov_wasserstein(x, y, client=1), "client"),
        (lambda x, y: nys_sink.barycenter([x, y], cost="euclidean"), "cost"),
        (lambda x, y: nys_sink.barycenter([x, y], unbalanced=1), "unbalanced"),
    ],
)
def test_what_the_other_problems_lack_is_refused(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call(*clouds("clean")[:2])
