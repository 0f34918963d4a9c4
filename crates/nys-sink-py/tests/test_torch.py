import subprocess
import sys

import geomloss
import pytest
import torch

from nys_sink.torch import SamplesLoss

KINDS = [
    {"p": p, "blur": 0.2, "reach": reach, "debias": debias}
    for p in (1, 2)
    for reach in (None, 0.6)
    for debias in (True, False)
]


def measures(*batch, sizes=(9, 7), masses=(2.0, 2.0), dtype=torch.float64):
    """a, x, b and y."""
    torch.manual_seed(0)
    tensors = []
    for size, mass, shift in zip(sizes, masses, (0.0, 0.3), strict=True):
        weights = torch.rand(*batch, size, dtype=torch.float64) + 0.5
        tensors.append(mass * weights / weights.sum(-1, keepdim=True))
        tensors.append(torch.rand(*batch, size, 2, dtype=torch.float64) + shift)
    return [tensor.to(dtype).requires_grad_() for tensor in tensors]


def converged(**options):
    return geomloss.SamplesLoss("sinkhorn", scaling=0.999, **options)


def masses_for(options):
    return (2.0, 2.0) if options["reach"] is None else (2.0, 1.3)


@pytest.mark.parametrize("options", KINDS, ids=str)
def test_values_and_potentials_are_those_of_geomloss(options):
    tensors = measures(2, masses=masses_for(options))
    ours, theirs = SamplesLoss(**options)(*tensors), converged(**options)(*tensors)
    torch.testing.assert_close(ours, theirs, rtol=1e-3, atol=0)

    (f, g), (their_f, their_g) = (
        loss(potentials=True, **options)(*tensors) for loss in (SamplesLoss, converged)
    )
    # In a balanced problem, a constant can pass between the two.
    shift = 0 if options["reach"] else (f - their_f).mean(1, keepdim=True)
    torch.testing.assert_close((f - shift, g + shift), (their_f, their_g), rtol=0, atol=2e-3)


@pytest.mark.parametrize("options", KINDS, ids=str)
def test_all_four_gradients_match_finite_differences(options):
    tensors = measures(2, sizes=(5, 4), masses=masses_for(options))
    assert torch.autograd.gradcheck(SamplesLoss(**options), tensors)


@pytest.mark.parametrize("batch", [(), (3,)])
def test_gradients_in_single_precision_are_those_of_geomloss(batch):
    _, x, _, y = measures(*batch, sizes=(150, 110), dtype=torch.float32)
    ours, theirs = SamplesLoss(blur=0.1)(x, y), converged(blur=0.1)(x, y)
    assert ours.shape == theirs.shape == batch
    torch.testing.assert_close(ours, theirs, rtol=1e-3, atol=0)
    for cloud in (x, y):
        found, expected = (
            torch.autograd.grad(loss.sum(), cloud, retain_graph=True)[0] for loss in (ours, theirs)
        )
        assert (found - expected).norm() < 0.01 * expected.norm()


@pytest.mark.parametrize("needed", range(4))
def test_a_gradient_is_the_same_when_it_alone_is_needed(needed):
    tensors = measures()
    expected = torch.autograd.grad(SamplesLoss(blur=0.2)(*tensors), tensors)[needed]
    alone = [tensor if k == needed else tensor.detach() for k, tensor in enumerate(tensors)]
    SamplesLoss(blur=0.2)(*alone).backward()
    torch.testing.assert_close(alone[needed].grad, expected)


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16, torch.float32])
def test_results_have_the_type_of_the_input(dtype):
    tensors = measures(2, dtype=dtype)
    loss = SamplesLoss(blur=0.2, backend="online", scaling=0.9, diameter=3)(*tensors)
    loss.sum().backward()
    assert {loss.dtype, *(tensor.grad.dtype for tensor in tensors)} == {dtype}
    expected = SamplesLoss(blur=0.2)(*measures(2))
    torch.testing.assert_close(loss.double(), expected, rtol=0.03, atol=0)


def test_a_derivative_that_is_not_offered_raises():
    _, x, _, y = measures()
    loss = SamplesLoss()(x**2, y)
    (gradient,) = torch.autograd.grad(loss, x, create_graph=True)
    with pytest.raises(RuntimeError, match="second derivative"):
        (loss + gradient.square().sum()).backward()
    with pytest.raises(RuntimeError, match="potentials"):
        SamplesLoss(potentials=True)(x, y)[0].sum().backward()


def test_what_is_not_offered_is_refused_by_name():
    a, x, b, y = measures(2)
    for call, words in [
        (lambda: SamplesLoss("energy"), "'energy'"),
        (lambda: SamplesLoss(p=3), "p is 3"),
        (lambda: SamplesLoss(cost="Norm2(X-Y)"), "cost of your own"),
        (lambda: SamplesLoss()(a, x, 2 * b, y), "set reach"),
        (lambda: SamplesLoss()(x, y[0]), "shape"),
        (lambda: SamplesLoss()(x, y / 0), r"y\[0\]: .*inf"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()


def test_the_package_alone_imports_no_extra():
    code = "import sys, nys_sink; assert not {'torch', 'distributed', 'scipy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("options", [KINDS[0], KINDS[-1]], ids=str)
def test_the_transforms_of_torch_func_agree_with_autograd(options):
    loss = SamplesLoss(**options)
    a, x, b, y = tensors = measures(3)
    values = loss(*tensors)
    expected = torch.autograd.grad(values.sum(), tensors)
    given = [tensor.detach() for tensor in tensors]
    grad, vmap = torch.func.grad, torch.func.vmap
    every = (0, 1, 2, 3)

    torch.testing.assert_close(vmap(loss)(*given), values)
    torch.testing.assert_close(torch.autograd.grad(vmap(loss)(*tensors).sum(), tensors), expected)
    torch.testing.assert_close(grad(lambda *it: loss(*it).sum(), every)(*given), expected)
    torch.testing.assert_close(vmap(grad(loss, every))(*given), expected)
    torch.testing.assert_close(grad(lambda *it: vmap(loss)(*it).sum(), every)(*given), expected)
    for jacobian in (
        torch.func.jacrev(lambda it: loss(a, it, b, y))(x),
        torch.autograd.functional.jacobian(lambda it: loss(a, it, b, y), x, vectorize=True),
    ):
        torch.testing.assert_close(jacobian.sum(0), expected[1])

    all_pairs = vmap(vmap(loss, (None, 1)), (0, None))(x, y.transpose(0, 1))
    torch.testing.assert_close(all_pairs[2, 1], loss(x[2], y[1]))
    potentials = SamplesLoss(potentials=True, **options)
    torch.testing.assert_close(vmap(potentials)(x, y)[0][:, 0], potentials(x, y)[0])


def test_an_outer_transform_gets_a_gradient_that_the_inner_one_does_not_track():
    _, x, _, y = measures()
    loss = SamplesLoss(blur=0.2)
    value = torch.func.grad_and_value(lambda x, y: loss(x, 2 * y))
    found = torch.func.grad(lambda y: value(x.detach(), y)[1])(y.detach())
    torch.testing.assert_close(found, torch.autograd.grad(loss(x, 2 * y), y)[0])
    with pytest.raises(RuntimeError, match="second derivative"):
        torch.func.grad(lambda x: torch.func.grad(loss)(x, y.detach()).sum())(x.detach())


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
def test_under_autocast_the_loss_is_in_single_precision(dtype):
    x = torch.zeros(1, 1, dtype=dtype, requires_grad=True)
    with torch.autocast("cpu", dtype):
        loss = SamplesLoss()(x, torch.full_like(x, 400))
    loss.backward()
    assert (loss.dtype, loss.item(), x.grad.item()) == (torch.float32, 80_000, -400)


@pytest.mark.parametrize(("size", "scale"), [(1e6, 1.0), (1.0, 1e38)], ids=["forward", "backward"])
def test_a_step_that_overflows_is_skipped(size, scale):
    torch.manual_seed(0)
    network = torch.nn.Linear(2, 2)
    optimizer = torch.optim.SGD(network.parameters(), lr=0.1)
    scaler = torch.amp.GradScaler("cpu", init_scale=scale)
    before = network.weight.clone()
    with torch.autocast("cpu", torch.float16):
        loss = SamplesLoss()(network(size * torch.randn(8, 2)), torch.randn(8, 2))
    scaler.scale(loss).backward()
    scaler.step(optimizer)
    scaler.update()
    assert torch.equal(network.weight, before) and scaler.get_scale() < scale


def test_every_argument_is_an_attribute_and_none_is_ignored_once_set():
    _, x, _, y = measures()
    theirs = geomloss.SamplesLoss()
    for name in ("diameter", "scaling", "truncate", "cost", "kernel", "cluster_scale", "backend"):
        assert getattr(SamplesLoss(), name) == getattr(theirs, name)
    for name, value, words in (("loss", "energy", "'energy'"), ("cost", "X*Y", "your own")):
        loss = SamplesLoss()
        setattr(loss, name, value)
        with pytest.raises(ValueError, match=words):
            loss(x, y)
