"""What people do with a plan in the belief that it is an array."""

import numpy as np
import pytest

import nys_sink


@pytest.fixture(params=["plan", "transpose"])
def plan(problem, request):
    found = nys_sink.solve(*problem, reg=0.05).plan
    return found if request.param == "plan" else found.T


@pytest.mark.parametrize(
    "use",
    [
        lambda it: it.sum(),
        lambda it: it.sum(0),
        lambda it: it.sum(axis=-1, keepdims=True),
        lambda it: np.sum(it, axis=1),
        lambda it: it[0, 0],
        lambda it: it[-1],
        lambda it: it[:, 3],
        lambda it: it[5:60, ::2],
        lambda it: it[[1, 2, 2], [4, 0, 9]],
        lambda it: it[np.arange(it.shape[0]) % 3 == 0],
        lambda it: np.arange(it.shape[1]) * it,
        lambda it: (it * np.ones(it.shape)).sum(),
        lambda it: (3 * it / 2).T @ np.ones(it.shape[0]),
    ],
)
def test_it_gives_what_the_array_would(plan, use):
    found, expected = use(plan), use(plan.to_dense())
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-10)


@pytest.mark.parametrize(
    "use", [lambda it: it + 1, lambda it: it > 0, lambda it: it != 0, lambda it: it.argmax(1), list]
)
def test_the_rest_names_to_dense(plan, use):
    with pytest.raises((TypeError, AttributeError), match="to_dense"):
        use(plan)


def test_only_a_fixed_seed_repeats_its_pairs(plan):
    generator = np.random.default_rng(0)
    for seed, repeats in ((0, True), (None, False), (generator, False)):
        assert np.array_equal(plan.sample(50, seed), plan.sample(50, seed)) == repeats


def test_small_sparse_plans_have_narrow_indices(plan):
    matrix = plan.to_sparse()
    assert matrix.indices.dtype == matrix.indptr.dtype == np.int32


def test_pots_order_of_arguments_points_to_solve_matrix(problem):
    x, y, a, b = problem
    with pytest.raises(ValueError, match="solve_matrix"):
        nys_sink.solve(x @ y.T, a, b)
