import pickle

import numpy as np
import ot
import pytest
import scipy.sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist
from scipy.special import xlogy

import nys_sink
from nys_sink import gromov_wasserstein as align


def clouds(n, m, seed=0):
    random = np.random.default_rng(seed)
    x, y = random.normal(size=(n, 2)) * [2, 1], random.random((m, 3)) ** 2 * [6, 3, 1]
    a, b = random.random(n) + 0.1, random.random(m) + 0.1
    return x, y, a / a.sum(), b / b.sum()


def lopsided(count, seed):
    return np.random.default_rng(seed).random((count, 3)) ** [2, 3, 2] * [3, 2, 1]


def distortion(of_x, of_y, plan):
    rows, columns = plan.sum(1), plan.sum(0)
    squares = rows @ of_x**2 @ rows + columns @ of_y**2 @ columns
    return squares - 2 * np.sum(of_x @ plan @ of_y * plan)


def quadratic_kl(masses, weights):
    return masses.sum() * xlogy(masses, masses / weights).sum() + 0.5 * (
        weights.sum() ** 2 - masses.sum() ** 2
    )


def geodesics(points, neighbours):
    distances = cdist(points, points)
    is_near = distances <= np.sort(distances)[:, [neighbours]]
    return shortest_path(scipy.sparse.csr_array(distances * is_near), directed=False)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("alpha", [1, 0.3])
@pytest.mark.parametrize("reg", [0, 0.5])
def test_small_problems_match_pot_from_the_same_start(seed, alpha, reg):
    x, y, a, b = clouds(30, 41, seed)
    costs = np.random.default_rng(seed).random((30, 41))
    matrices = cdist(x, x), cdist(y, y)
    features = costs if alpha < 1 else None
    found = align(
        x,
        y,
        a,
        b,
        structure="euclidean",
        features=features,
        alpha=alpha,
        reg=reg,
        start="independent",
    )
    if reg:
        plan = ot.gromov.entropic_fused_gromov_wasserstein(
            costs, *matrices, a, b, epsilon=reg, alpha=alpha, tol=1e-12
        )
    else:
        plan = ot.gromov.fused_gromov_wasserstein(costs, *matrices, a, b, alpha=alpha)
    assert found.converged
    np.testing.assert_allclose(found.plan.to_dense(), plan, atol=1e-6)
    objective = alpha * distortion(*matrices, plan) + (1 - alpha) * np.sum(costs * plan)
    assert found.objective == pytest.approx(objective, rel=1e-5)


@pytest.mark.parametrize("structure", ["sqeuclidean", "euclidean", "geodesic", "precomputed"])
@pytest.mark.parametrize("reg", [0, None])
def test_the_objective_of_a_large_problem_is_the_plans_under_the_true_costs(structure, reg):
    x, y, a, b = clouds(700, 520)
    costs = {
        "geodesic": lambda it: geodesics(it, 30),
        "precomputed": lambda it: cdist(it, it, "cityblock"),
    }.get(structure, lambda it: cdist(it, it, structure))
    spaces = (costs(x), costs(y)) if structure == "precomputed" else (x, y)
    found = align(*spaces, a, b, structure=structure, reg=reg, relative_to="mean")
    assert found.units[:2] == pytest.approx((costs(x).mean(), costs(y).mean()), rel=1e-6)
    plan = found.plan.to_dense()
    truth = distortion(costs(x) / found.units[0], costs(y) / found.units[1], plan)
    # The graph's edges are in single precision.
    assert abs(found.objective - truth) <= found.objective_error + 1e-6 * (structure == "geodesic")
    assert found.objective_error < 0.01 * truth
    assert found.converged
    assert max(found.embedding_errors) < 0.05
    np.testing.assert_allclose(plan.sum(1), a, rtol=1e-3)


@pytest.mark.parametrize("cost", ["sqeuclidean", "cosine", "kl"])
@pytest.mark.parametrize("count", [40, 500])
def test_features_cost_what_their_matrix_does(cost, count):
    x, y, a, b = clouds(count, count + 9)
    of_x, of_y = (np.floor(np.abs(it[:, :2] @ [[3, 1, 0], [0, 2, 5]])) + 1 for it in (x, y))
    if cost == "kl":
        p, q = ((it + 0.01) / (it + 0.01).sum(1, keepdims=True) for it in (of_x, of_y))
        matrix = xlogy(p, p).sum(1, keepdims=True) - p @ np.log(q).T
    else:
        matrix = cdist(of_x, of_y, cost)
    options = {"relative_to": "max", "reg": 0.003, "start": "independent", "tolerance": 1e-4}
    found = align(x, y, a, b, features=(of_x, of_y), feature_cost=cost, **options)
    same = align(x, y, a, b, features=matrix, **options)
    assert found.units[2] == pytest.approx(matrix.max())
    assert found.objective == pytest.approx(same.objective, rel=1e-3)


@pytest.mark.parametrize("count", [30, 450])
@pytest.mark.parametrize("penalties", [(0.5, 2.0), (np.inf, 0.5), (0.5, np.inf)])
def test_an_unbalanced_plan_is_a_stationary_point_of_the_stated_objective(count, penalties):
    x, y, a, b = clouds(count, count + 5)
    a, reg = 1.5 * a, 0.1
    found = align(x, y, a, b, unbalanced=penalties, reg=reg, relative_to="mean", tolerance=1e-5)
    of_x, of_y = (cdist(it, it, "sqeuclidean") for it in (x, y))

    def objective(plan):
        sides = zip(penalties, (plan.sum(1), plan.sum(0)), (a, b), strict=True)
        paid = sum(rho * quadratic_kl(sums, it) for rho, sums, it in sides if rho < np.inf)
        return distortion(of_x / of_x.mean(), of_y / of_y.mean(), plan) + paid

    def minimised(plan):
        return objective(plan) + reg * quadratic_kl(plan, np.outer(a, b))

    plan = found.plan.to_dense()
    assert found.converged
    assert found.objective == pytest.approx(objective(plan), rel=1e-4)
    assert found.mass == pytest.approx(plan.sum(), rel=1e-4)
    for change in (np.ones((1, 1)), x[:, :1] + y[:, 0], x[:, 1:] * y[:, 0]):
        for step in (-0.01, 0.01):
            moved = plan * np.exp(step * change)
            moved *= (a / moved.sum(1))[:, None] if penalties[0] == np.inf else 1
            moved *= b / moved.sum(0) if penalties[1] == np.inf else 1
            assert minimised(moved) > minimised(plan) - 1e-6


def test_a_turned_and_mirrored_sample_is_found_and_a_symmetric_one_has_a_rival():
    x, y = lopsided(3000, 0), lopsided(2500, 1)
    turn = np.linalg.qr(np.random.default_rng(2).normal(size=(5, 3)))[0].T
    found = align(x, y @ turn + 7)
    assert np.linalg.norm(found.plan.barycentric_map() - 7 - x @ turn, axis=1).mean() < 0.25
    assert found.rival_gap is None
    ellipse = np.random.default_rng(3).normal(size=(2, 900, 2)) * [2, 1]
    assert 0 <= align(*ellipse).rival_gap < 0.1


@pytest.mark.parametrize(
    ("cost", "penalty", "memory"),
    [(None, 0.05, None), ("sqeuclidean", 0.05, None), ("kl", 0.05, None), ("kl", 0.1, 1e7)],
)
def test_a_small_penalty_moves_as_much_mass_between_large_clouds_as_their_matrices_do(
    cost, penalty, memory
):
    x, y = lopsided(450, 0), lopsided(420, 1)
    options = {"unbalanced": penalty, "reg": 0.02, "relative_to": "mean", "start": "independent"}
    of_x, of_y = x + 0.1, y + 0.1
    matrix = cdist(of_x, of_y, "sqeuclidean")
    if cost == "kl":
        p, q = ((it + 0.01) / (it + 0.01).sum(1, keepdims=True) for it in (of_x, of_y))
        matrix = xlogy(p, p).sum(1, keepdims=True) - p @ np.log(q).T
    fused = {} if cost is None else {"features": (of_x, of_y), "feature_cost": cost, "alpha": 0.9}
    found = align(x, y, max_memory=memory, **fused, **options)
    same = align(x, y, features=matrix, alpha=found.alpha, **options)
    assert found.mass == pytest.approx(same.mass, rel=0.01)
    assert 0 < found.mass < 0.7


def test_one_outlier_does_not_blur_the_plan_of_the_others():
    bulk = lopsided(600, 0)
    alone, beside = (
        np.median(np.linalg.norm(align(x, x[::-1]).plan.barycentric_map() - x, axis=1))
        for x in (bulk, np.vstack([bulk, [60, 0, 0]]))
    )
    assert beside < 1.3 * alone


def test_two_orders_of_one_similarity_matrix_are_matched():
    points = np.random.default_rng(0).random((500, 2))
    matrix, order = np.exp(-5 * cdist(points, points)), np.random.default_rng(1).permutation(500)
    found = align(matrix[order][:, order], matrix, structure="precomputed", reg=0)
    assert (found.plan.best_matches().indices[:, 0] == order).mean() > 0.99


def test_equal_points_and_equal_features_leave_the_plan_open():
    x, y, a, b = clouds(20, 9)
    for found in (
        align(0 * x + 0.1, y, a, b),
        align(x, y, a, b, features=(0 * x + 0.1, 0 * y[:, :2] + 0.3), alpha=0),
    ):
        np.testing.assert_allclose(found.plan.to_dense(), np.outer(a, b), rtol=1e-6)
    with pytest.raises(ValueError, match="rescale"):
        align(1e-90 * x, 1e-90 * y)


def test_each_kind_of_start_picks_its_own_mirror_image():
    x = np.linspace(-1, 1, 20)
    flipped = np.eye(20)[::-1]
    earlier = align(x, x, reg=0, start=flipped)
    starts = [flipped, scipy.sparse.csr_array(flipped), [[0, 19]], ([0, 3], [19, 16])]
    for start in [*starts, earlier, earlier.plan]:
        matches = align(x, x, reg=0, start=start).plan.best_matches().indices[:, 0]
        assert matches.tolist() == list(range(20))[::-1]
    assert align(x, x, reg=0, start=[[0, 0]]).plan.best_matches().indices[3] == 3


def test_a_graph_in_pieces_is_joined_by_its_shortest_edges():
    line = np.concatenate([np.arange(5), 20 + np.arange(5), 50 + np.arange(6)]) ** 1.1
    found = align(line, -line, structure="geodesic", neighbours=2, reg=0, relative_to="max")
    assert found.pieces == (3, 3)
    assert found.units[0] == pytest.approx(line.max())
    assert found.objective < 1e-9


@pytest.mark.parametrize("count", [30, 600])
@pytest.mark.parametrize("options", [{}, {"reg": 0}, {"unbalanced": 3}])
def test_the_plan_has_every_output_and_survives_pickling(count, options):
    x, y, a, b = clouds(count, count - 7)
    a[0] = 0
    found = align(x, y, a, b, relative_to="mean", **options)
    plan = found.plan.to_dense()
    images = plan[1:] @ y / plan[1:].sum(1, keepdims=True)
    for it in (found, pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(found))))):
        assert it.to_dict() == found.to_dict()
        assert np.abs(it.plan.to_dense() - plan).sum() < 3e-3
        np.testing.assert_allclose(it.plan.barycentric_map()[1:], images, atol=0.01)
        np.testing.assert_allclose(it.plan.map_points(x[3] + 1e-9), images[2], atol=0.01)
        assert np.isfinite(it.plan.barycentric_map()).all()
        assert it.plan.T.map_points(y[:4]).shape == (4, 2)
        assert it.plan.to_sparse().shape == plan.shape
        assert len(it.plan.sample(5)[0]) == 5
    with pytest.raises(ValueError, match="dimension"):
        found.plan.interpolate(0.5)


def test_a_reg_that_rounding_defeats_is_refused():
    x = [[-32768.0], [-0.0625], [1.8125], [901120.0]]
    y = [[27904.0], [768.0], [576.0], [0.0], [0.0]]
    with pytest.raises(ValueError, match="raise reg"):
        align(x, y, reg=98)
    np.testing.assert_allclose(align(x, y, reg=1e10).plan.to_dense().sum(1), 0.25, rtol=1e-4)


def test_a_light_outlier_whose_mass_rounding_would_multiply_is_refused():
    x = [[1654784.0], [516096.0]]
    y = [[-0.001373291015625], [-4.8125], [0.0005035400390625]]
    with pytest.raises(ValueError, match="far outliers"):
        align(x, y, [0.00083160400390625, 446464.0], [3.0, 786432.0, 6.31600802e-315])


@pytest.mark.parametrize("reg", [None, 0.01])
def test_nearly_all_mass_on_one_point_leaves_the_objective_within_its_error(reg):
    x = np.array([[-0.01318359375], [544.0]])
    found = align(x, x, [3456.0, 2.875], [7296.0, 0.189453125], reg=reg)
    plan, costs = found.plan.to_dense(), (x - x.T) ** 2
    objective = np.einsum("ikjl,ij,kl", (costs[:, :, None, None] - costs) ** 2, plan, plan)
    assert abs(found.objective - objective) <= found.objective_error
    # The default follows the costs, though only the light point has any.
    assert reg or found.reg > 1e-6 * objective


def test_all_pairs_are_the_single_alignments():
    matrices = [cdist(it, it) for it in (lopsided(20 + seed, seed) for seed in range(4))]
    options = {"structure": "precomputed", "reg": 0}
    objectives, converged = nys_sink.gromov_pairwise(matrices, **options)
    assert converged.all()
    assert np.abs(objectives.diagonal()).max() < 1e-9
    single = align(matrices[1], matrices[3], **options)
    assert objectives[3, 1] == objectives[1, 3] == single.objective
    with pytest.raises(ValueError, match="no points"):
        single.plan.barycentric_map()


def test_limits_end_it_with_a_warning_or_a_remedy():
    x, y, _, _ = clouds(900, 800)
    with pytest.warns(nys_sink.ToleranceWarning, match="not converged"):
        assert align(x, y, max_iterations=1).stop_reason == "iteration_limit"
    with pytest.raises(ValueError, match="more time"):
        align(x, y, time_limit=1e-9)
    with pytest.raises(ValueError, match="memory"):
        align(x, y, structure="euclidean", max_memory=1e5)
    seen = []
    align(x, y, progress=seen.append)
    assert seen[-1].problems_done > 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"alpha": 0.5}, "give features"),
        ({"reg": -1}, "zero or more"),
        ({"reg": 0, "unbalanced": 1}, "small positive reg"),
        ({"structure": "cosine"}, "precomputed"),
        ({"structure": "precomputed"}, "a row and a column for each"),
        ({"features": (np.ones((3, 2)), np.ones((5, 2)))}, "one for each point"),
        ({"features": (np.ones((4, 2)), np.ones((5, 3)))}, "features that both have"),
        ({"features": (-np.ones(4), np.ones(5)), "feature_cost": "kl"}, "takes counts"),
        ({"features": (np.zeros(4), np.ones(5)), "feature_cost": "cosine"}, "no cosine"),
        ({"features": np.full((4, 5), np.inf)}, "finite cost"),
        ({"feature_cost": "kl"}, "no features"),
        ({"neighbours": 3}, "only geodesic"),
        ({"start": ((0, 1), (2, 3))}, "a list of pairs"),
        ({"start": [[0, 9]]}, "row numbers from 0"),
        ({"start": np.zeros((4, 5))}, "mass of the start"),
        ({"start": np.ones((3, 5))}, "rows in the start"),
    ],
)
def test_bad_input_is_refused_by_name(options, words):
    with pytest.raises(ValueError, match=words):
        align(*clouds(4, 5), **options)
