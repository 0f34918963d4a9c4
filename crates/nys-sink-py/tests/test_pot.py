"""`nys_sink.pot` against POT itself, call by call."""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import ot as pot
import pytest
import scipy.sparse

import nys_sink
import nys_sink.pot as ot

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:ot", "ignore::RuntimeWarning:ot")
TIGHT = {"numItermax": 100_000, "stopThr": 1e-12}


def assert_close(found, expected, share=1e-7):
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max())


def assert_same(call, share=1e-7):
    """`call` takes either module."""
    found, expected = call(ot), call(pot)
    assert type(found) is type(expected)
    assert_close(found, expected, share)


@pytest.fixture(params=[1, 2.5], ids=["unit mass", "other mass"])
def weighted(problem, request):
    x, y, a, b = problem
    return request.param * a, request.param * b, pot.dist(x, y)


@pytest.mark.parametrize("module", ["", "lp", "bregman", "unbalanced", "gromov", "utils"])
def test_arguments_have_the_names_and_the_order_of_pots(module):
    ours, theirs = (getattr(it, module) if module else it for it in (ot, pot))
    for name in ours.__all__:
        if inspect.isfunction(function := getattr(ours, name)):
            own = list(inspect.signature(function).parameters)
            wanted = [it for it in inspect.signature(getattr(theirs, name)).parameters]
            own, wanted = ([it for it in side if it != "kwargs"] for side in (own, wanted))
            given = own.index("args") if "args" in own else None
            assert own[:given] == wanted[:given], name


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cosine", "cityblock"])
def test_distances(problem, metric):
    x, y, _, _ = problem
    assert_same(lambda it: it.dist(x, y, metric))
    assert_same(lambda it: it.dist(x, metric=metric))
    assert_same(lambda it: it.unif(7))


@pytest.mark.parametrize("shape", [(1, 1, 1), (0, 4, 2), (4, 0, 2), (700, 900, 16), (30, 20, 17)])
@pytest.mark.parametrize("order", "CF")
def test_distances_of_any_shape_and_layout(shape, order):
    random = np.random.default_rng(0)
    x, y = (random.normal(size=(rows, shape[2])).copy(order)[::-1] for rows in shape[:2])
    np.testing.assert_allclose(ot.dist(x, y), ((x[:, None] - y) ** 2).sum(2), rtol=1e-12)


def test_exact_transport_keeps_the_mass(weighted):
    assert_same(lambda it: it.emd(*weighted))
    assert_same(lambda it: it.emd2(*weighted))
    assert_same(lambda it: it.emd2([], [], weighted[2], numItermax=1e7))
    found, expected = (it.emd(*weighted, log=True)[1] for it in (ot, pot))
    assert found.keys() == expected.keys()
    for key in ("u", "v", "cost"):
        assert_close(found[key], expected[key])


def test_the_duals_hold_between_empty_bins_and_equal_clouds_cost_nothing(problem):
    x, y, a, b = problem
    a[:30] = b[40:] = 0
    costs = ot.dist(x, y)
    _, log = ot.emd(a / a.sum(), b / b.sum(), costs, log=True)
    assert (log["u"][:, None] + log["v"] - costs).max() < 1e-12
    assert ot.emd2([], [], ot.dist(x, x)) == 0


def test_several_targets(weighted):
    a, b, costs = weighted
    targets = np.column_stack([b, b[::-1]])
    assert_same(lambda it: it.emd2(a, targets, costs))
    assert_same(lambda it: it.sinkhorn2(a, targets, costs, 0.1))


def test_unequal_masses_are_refused_as_by_pot(weighted):
    a, b, costs = weighted
    with pytest.raises(AssertionError, match="same sum"):
        ot.emd(a, 2 * b, costs)


def test_sparse_costs_give_a_sparse_plan(weighted):
    a, b, costs = weighted
    found = ot.emd(a, b, scipy.sparse.coo_array(costs))
    assert_close(found.toarray(), pot.emd(a, b, costs))


@pytest.mark.parametrize("method", ["sinkhorn", "sinkhorn_log", "sinkhorn_stabilized"])
def test_entropic_transport(weighted, method):
    assert_same(lambda it: it.sinkhorn(*weighted, 0.05, method))
    assert_same(lambda it: it.sinkhorn2(*weighted, 0.05, method))
    found, expected = (it.sinkhorn(*weighted, 0.05, method, log=True)[1] for it in (ot, pot))
    assert found.keys() == expected.keys()


def test_the_scalings_in_the_log_give_the_plan_and_a_warm_start(weighted):
    plan, log = ot.sinkhorn(*weighted, 0.05, log=True)
    assert_close(log["u"][:, None] * np.exp(-weighted[2] / 0.05) * log["v"], plan)
    _, again = ot.sinkhorn(
        *weighted, 0.05, log=True, warmstart=(np.log(log["u"]), np.log(log["v"]))
    )
    assert again["niter"] < log["niter"] / 3


def test_a_small_reg_gives_a_plan_where_pots_default_underflows(weighted):
    plan = ot.sinkhorn(*weighted, 1e-4, numItermax=1e5)
    assert_close(plan.sum(1), weighted[0])
    assert (plan * weighted[2]).sum() == pytest.approx(pot.emd2(*weighted), rel=1e-3)


def test_a_solve_that_is_cut_short_warns(weighted):
    for call in (ot.sinkhorn, ot.sinkhorn2):
        with pytest.warns(nys_sink.ToleranceWarning, match="iteration limit"):
            call(*weighted, 1e-3, numItermax=2)


def test_samples(problem):
    x, y, a, b = problem
    for name in ("empirical_sinkhorn", "empirical_sinkhorn2", "empirical_sinkhorn_divergence"):
        assert_same(lambda it, name=name: getattr(it.bregman, name)(x, y, 0.1, a, b, "euclidean"))


@pytest.mark.parametrize("reg_type", ["kl", "entropy"])
@pytest.mark.parametrize("penalty", [1, (0.5, 4), (np.inf, 2)])
def test_penalties(weighted, reg_type, penalty):
    a, b, costs = weighted
    arguments = (a, 1.3 * b, costs, 0.1, penalty)
    assert_same(lambda it: it.sinkhorn_unbalanced(*arguments, reg_type=reg_type, **TIGHT))
    assert_same(lambda it: it.sinkhorn_unbalanced2(*arguments, reg_type=reg_type, **TIGHT))


def test_the_total_cost_under_penalties_is_the_objective_of_the_plan(weighted):
    a, b, costs = weighted
    plan, log = ot.sinkhorn_unbalanced(a, b, costs, 0.1, (0.5, 4), log=True, **TIGHT)

    def entropy(p, q):
        return (p * np.log(p / q) - p + q).sum()

    objective = (plan * costs).sum() + 0.1 * entropy(plan, np.outer(a, b))
    objective += 0.5 * entropy(plan.sum(1), a) + 4 * entropy(plan.sum(0), b)
    assert log["total_cost"] == pytest.approx(objective, rel=1e-8)


@pytest.mark.parametrize("options", [{}, {"reg": 0.1}, {"reg": 0.1, "reg_type": "entropy"}])
def test_solve(problem, options):
    x, y, a, b = problem
    expected = pot.solve_sample(x, y, a, b, **options)
    for found in (ot.solve(ot.dist(x, y), a, b, **options), ot.solve_sample(x, y, a, b, **options)):
        for name in ("value", "value_linear", "plan", "marginal_a", "marginal_b"):
            assert_close(getattr(found, name), getattr(expected, name))


def test_alignments(problem):
    x, y, a, b = problem
    within = pot.dist(x), pot.dist(y)
    between = pot.dist(x, y)
    assert_same(lambda it: it.gromov_wasserstein2(*within, a, b), 1e-3)
    assert_same(lambda it: it.fused_gromov_wasserstein(between, *within, a, b, alpha=0.3))
    assert_same(
        lambda it: it.gromov.entropic_gromov_wasserstein2(*within, a, b, epsilon=0.02), 1e-2
    )
    fused = "entropic_fused_gromov_wasserstein"
    assert_same(lambda it: getattr(it.gromov, fused)(between, *within, a, b, epsilon=0.02), 1e-2)
    found, expected = (
        it.fused_gromov_wasserstein2(between, *within, log=True)[1] for it in (ot, pot)
    )
    assert found.keys() == expected.keys()
    assert_close(found["quad_loss"], expected["quad_loss"])


def test_barycentres(problem):
    line = np.linspace(0, 1, 40)
    bumps = np.exp(-((line[:, None] - [0.2, 0.7]) ** 2) / 0.01)
    bumps /= bumps.sum(0)
    costs = pot.dist(line[:, None])
    # Under unequal shares, POT's default method disagrees with this one.
    options = {"weights": np.array([0.3, 0.7]), "method": "sinkhorn_log", "stopThr": 1e-9}
    assert_same(lambda it: it.barycenter(bumps, costs, 0.003, **options), 1e-5)
    images = np.array([np.outer(bump, bump[::-1]) for bump in bumps.T])
    assert_same(lambda it: it.bregman.convolutional_barycenter2d(images, 0.01, stopThr=1e-9), 1e-5)
    x, y, a, b = problem
    assert_same(lambda it: it.lp.free_support_barycenter([x, y], [a, b], x[:20]))
    assert_same(
        lambda it: it.bregman.free_support_sinkhorn_barycenter([x, y], [a, b], x[:20], 0.05), 1e-5
    )


def test_other_names_and_options_go_to_pot(weighted):
    a, b, costs = weighted
    assert ot.sliced_wasserstein_distance is pot.sliced_wasserstein_distance
    assert ot.partial is pot.partial
    assert ot.bregman.screenkhorn is pot.bregman.screenkhorn
    assert isinstance(ot.solve(costs, a, b, reg=1, reg_type="L2"), pot.utils.OTResult)


def test_without_pot_they_are_refused_by_name(weighted, monkeypatch):
    for name in [it for it in sys.modules if it.partition(".")[0] == "ot"]:
        monkeypatch.setitem(sys.modules, name, None)
    a, b, costs = weighted
    with pytest.raises(AttributeError, match=r"ot\.partial.*pip install pot"):
        _ = ot.partial
    with pytest.raises(NotImplementedError, match="reg_type 'L2'"):
        ot.solve(costs, a, b, reg=1, reg_type="L2")
    with pytest.raises(NotImplementedError, match="the option colour"):
        ot.sinkhorn(a, b, costs, 1, colour="red")


def test_importing_and_solving_load_neither_pot_nor_pytorch():
    code = (
        "import sys, nys_sink.pot as ot; ot.emd([], [], [[1]]); "
        "assert not {'ot', 'torch'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_modules_that_we_lack_are_imported_from_pot():
    from nys_sink.pot.da import SinkhornTransport
    from nys_sink.pot.lp.emd_wrap import emd_c

    assert SinkhornTransport is pot.da.SinkhornTransport and emd_c is pot.lp.emd_wrap.emd_c
    assert pot.da.__spec__.name == "ot.da"
    with pytest.raises(ModuleNotFoundError, match=r"ot\.nothing"):
        import nys_sink.pot.nothing  # noqa: F401


@pytest.mark.parametrize("stray", [1e4, np.nan])
@pytest.mark.parametrize("row", range(3))
def test_a_stray_point_spoils_no_other_distance(stray, row):
    x = np.insert(np.float32([[0, 0], [1, 0]]), row, stray, axis=0)
    found = ot.dist(x, np.float32([[0, 1], [1, 1]]))
    assert np.delete(found, row, axis=0).tolist() == [[1, 2], [2, 1]]


def test_a_result_can_be_pickled(weighted):
    a, b, costs = weighted
    found = ot.solve(costs, a, b, reg=np.array([0.1]))
    copy = pickle.loads(pickle.dumps(found))
    assert copy.value == found.value and np.array_equal(copy.potential_a, found.potential_a)
