"""The matrix that `nys_sink.pot.dist` gives for large clouds."""

import copy
import pickle

import numpy as np
import ot as pot
import pytest
import torch

import nys_sink
import nys_sink.pot as ot

X, Y = np.random.default_rng(0).random((2, 2000, 2))
TRUE = pot.dist(X, Y)


def in_place(matrix):
    matrix /= matrix.max()
    matrix *= 3
    return matrix


def edited(matrix):
    matrix[:, 0] += 5
    np.fill_diagonal(matrix, 9)
    matrix[matrix > 6] = 7
    return matrix


@pytest.mark.parametrize(
    "change",
    [
        lambda it: it / it.max(),
        lambda it: 2 * it / np.mean(it),
        lambda it: np.float64(3) * np.sqrt(it) / np.max(it),
        lambda it: (it**0.5 * 2) ** 2,
        lambda it: pickle.loads(pickle.dumps(copy.deepcopy(it).copy())),
        in_place,
    ],
)
def test_scaling_and_powers_keep_the_points(change):
    found = change(ot.dist(X, Y))
    assert found.formed is None and found.shape == TRUE.shape
    np.testing.assert_allclose(np.asarray(found), change(TRUE.copy()), atol=1e-9)


@pytest.mark.parametrize(
    "use",
    [
        lambda it: it + 1,
        lambda it: -1 * it,
        lambda it: it**2,
        lambda it: 1 / (1 + it.T),
        lambda it: it.max(axis=0),
        lambda it: np.exp(-it)[3],
        lambda it: np.median(it),
        lambda it: np.concatenate([it, it])[::50],
        lambda it: X.T @ it,
        edited,
    ],
)
def test_any_other_use_is_that_of_the_true_array(use):
    np.testing.assert_allclose(use(ot.dist(X, Y)), use(TRUE.copy()), atol=1e-9)


def test_solvers_see_the_scale_and_every_edit():
    x = X.copy()
    matrix = ot.dist(x, Y)
    x += 1
    exact = pot.emd2([], [], TRUE, numItermax=10**7)
    assert ot.emd2([], [], matrix / 4) == pytest.approx(exact / 4, rel=1e-9)
    entropic = pot.sinkhorn2([], [], 3 * TRUE, 0.3)
    assert ot.sinkhorn2([], [], 3 * matrix, 0.3) == pytest.approx(entropic, rel=1e-6)
    assert isinstance(ot.sinkhorn([], [], matrix, 0.1), np.ndarray)
    assert matrix.formed is None
    view = matrix[:]
    view += 1
    assert ot.emd2([], [], matrix) == pytest.approx(exact + 1, rel=1e-9)


def test_pots_own_functions_take_it():
    weights = ot.unif(len(X))
    expected = pot.sinkhorn2(weights, weights, TRUE, 1)
    assert pot.sinkhorn2(weights, weights, ot.dist(X, Y), 1) == pytest.approx(expected)


def test_a_plan_beyond_the_memory_budget_stays_an_operator():
    x, y = np.random.default_rng(0).random((2, 300_000, 2))
    plan = ot.sinkhorn(np.ones(len(x)), np.ones(len(y)), ot.dist(x, y), 0.5)
    assert isinstance(plan, nys_sink.Plan)
    np.testing.assert_allclose(plan.sum(1), 1, rtol=1e-4)


@pytest.mark.parametrize(
    "loss",
    [
        lambda it, costs: it.emd2([], [], costs, numItermax=10**7),
        lambda it, costs: it.solve(costs, reg=0.1).value,
    ],
)
def test_gradients_reach_the_points(loss):
    x, y = torch.tensor(X, requires_grad=True), torch.tensor(Y)
    (found,), (expected,) = (
        torch.autograd.grad(loss(it, it.dist(x, y) / 2), x) for it in (ot, pot)
    )
    torch.testing.assert_close(found, expected, rtol=0, atol=1e-4 * expected.abs().max())


def test_a_lazy_tensor_is_a_tensor_to_pytorch_and_to_pot():
    x, y = torch.tensor(X), torch.tensor(Y)
    matrix = ot.dist(x, y)
    matrix = matrix / torch.max(matrix)
    assert matrix.formed is None and matrix.shape == TRUE.shape and torch.is_tensor(matrix)
    expected = torch.tensor(TRUE / TRUE.max())
    for use in (
        torch.as_tensor,
        lambda it: torch.as_tensor(it, dtype=torch.float32),
        torch.exp,
        lambda it: it.T[3],
        copy.deepcopy,
    ):
        torch.testing.assert_close(use(matrix * 1) + 0, use(expected))
    weights = ot.unif(len(X), type_as=x)
    torch.testing.assert_close(
        *(pot.sinkhorn2(weights, weights, it, 1) for it in (matrix, expected))
    )


def test_a_lazy_tensor_keeps_the_gradient_mode_in_which_it_was_made():
    x = torch.tensor(X, requires_grad=True)
    matrix = ot.dist(x, torch.tensor(Y))
    with pytest.raises(TypeError, match="drop the gradient"):
        torch.as_tensor(matrix, dtype=torch.float32)
    with torch.no_grad():
        assert not (matrix / 2).requires_grad
        matrix.median()
    assert matrix.sum().requires_grad
