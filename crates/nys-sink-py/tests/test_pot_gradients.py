"""Tensors through `nys_sink.pot`, with each gradient checked by finite differences."""

import pytest
import torch

import nys_sink.pot as ot

TIGHT = {"numItermax": 100_000, "stopThr": 1e-13}
SOLVE = {"reg": 0.3, "tol": 1e-13}
CALLS = {
    "emd2": lambda a, b, costs: ot.emd2(a, b, costs),
    "sinkhorn": lambda a, b, costs: ot.sinkhorn(a, b, costs, 0.3, **TIGHT),
    "sinkhorn2": lambda a, b, costs: ot.sinkhorn2(a, b, costs, 0.3, **TIGHT),
    "solve": lambda a, b, costs: ot.solve(costs, a, b, **SOLVE).value,
    "solve, entropy": lambda a, b, costs: ot.solve(costs, a, b, reg_type="entropy", **SOLVE).value,
}


def inputs(dtype=torch.float64):
    generator = torch.Generator().manual_seed(0)
    shapes = (5,), (6,), (5, 2), (6, 2)
    return [
        (0.2 + torch.rand(it, generator=generator, dtype=dtype)).requires_grad_() for it in shapes
    ]


def check(function, arguments):
    assert torch.autograd.gradcheck(function, arguments, eps=1e-6, atol=1e-6, rtol=1e-4)


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cosine"])
@pytest.mark.parametrize("name", CALLS)
def test_balanced(name, metric):
    def of_samples(a, b, x, y):
        return CALLS[name](2 * a / a.sum(), 2 * b / b.sum(), ot.dist(x, y, metric))

    check(of_samples, inputs())


@pytest.mark.parametrize("reg_type", ["kl", "entropy"])
@pytest.mark.parametrize("penalty", [(0.5, 2), (float("inf"), 1)])
def test_with_penalties(reg_type, penalty):
    def outputs(a, b, x, y):
        found = ot.solve_sample(x, y, a, b, unbalanced=penalty, reg_type=reg_type, **SOLVE)
        return found.value, found.value_linear, found.plan

    check(outputs, inputs())


def test_fused_alignment():
    def objective(a, b, x, y):
        costs = ot.dist(x, y), ot.dist(x), ot.dist(y)
        return ot.fused_gromov_wasserstein2(*costs, a / a.sum(), b / b.sum(), alpha=0.2)

    check(objective, inputs())


@pytest.mark.parametrize("name", CALLS)
def test_results_have_the_type_of_the_tensors(name):
    _, _, x, y = inputs(torch.float32)
    found = CALLS[name](ot.unif(5, type_as=x), ot.unif(6, type_as=x), ot.dist(x, y))
    assert found.dtype == torch.float32 and found.requires_grad


def test_a_result_keeps_the_gradient_mode_of_its_solve():
    _, _, x, y = inputs()
    tracked = ot.solve_sample(x, y, reg=0.3)
    with torch.no_grad():
        untracked = ot.solve_sample(x, y, reg=0.3)
        assert tracked.value.requires_grad and tracked.marginal_a.requires_grad
    assert not untracked.value.requires_grad
    envelope = ot.solve_sample(x, y, reg=0.3, grad="envelope")
    assert envelope.value.requires_grad and not envelope.plan.requires_grad


def test_a_derivative_that_we_lack_raises():
    _, _, x, y = inputs()
    found = ot.solve_sample(x, y, reg=0.3)
    (gradient,) = torch.autograd.grad(found.value, x, create_graph=True)
    with pytest.raises(RuntimeError, match="second derivatives"):
        gradient.square().sum().backward()
    with pytest.raises(RuntimeError, match="potentials"):
        found.potential_a.var().backward()
