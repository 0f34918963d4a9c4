"""The Sinkhorn loss as operations of PyTorch, for autograd and for `torch.func`.

Each takes the weights a and b, of shape (B, N) or None, and the points x and y, of shape (B, N, D).
All are in single or double precision.
"""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
import torch

from . import _arguments
from ._geomloss import Loss, Measures

# a, x, b and y.
Tensors = tuple[Any, Any, Any, Any]


def values(loss: Loss, tensors: Tensors) -> Any:
    """The loss of each problem."""
    return _with_gradients(loss, tensors, [False] * len(tensors))[0]


def potentials(loss: Loss, tensors: Tensors) -> Any:
    return _Potentials.apply(loss, *tensors)


def _with_gradients(loss: Loss, tensors: Tensors, wanted: list[bool]) -> Any:
    """The values, and the gradients that are `wanted` or that autograd is going to ask for."""
    tracked = [torch.is_grad_enabled() and it is not None and it.requires_grad for it in tensors]
    return _Values.apply(loss, tuple(map(max, wanted, tracked)), *tensors)


class _Values(torch.autograd.Function):  # type: ignore[misc]
    """The gradients are found with the values, so that no operator waits for the backward pass.

    They are outputs too. So a second derivative comes back here and raises, and is not taken for 0.
    """

    @staticmethod
    def forward(loss: Loss, wanted: tuple[bool, ...], *tensors: Any) -> Any:
        x = tensors[1]
        if _has_overflowed(loss, tensors):
            undefined = (None if it is None else torch.full_like(it, torch.nan) for it in tensors)
            return x.new_full((len(x),), torch.nan), *undefined
        found, gradients = loss.evaluate(*_measures(*tensors), [*wanted], x.dtype == torch.float64)
        return _like(x, found), *(
            None if gradient is None else _like(tensor, gradient.reshape(tensor.shape))
            for tensor, gradient in zip(tensors, gradients, strict=True)
        )

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], outputs: tuple[Any, ...]) -> None:
        context.loss = inputs[0]
        context.set_materialize_grads(False)
        context.save_for_backward(*inputs[2:], *outputs[1:])

    @staticmethod
    def backward(context: Any, upstream: Any, *of_gradients: Any) -> Any:
        if any(it is not None for it in of_gradients):
            raise RuntimeError("SamplesLoss has no second derivative; detach its gradient")
        saved = context.saved_tensors
        tensors = saved[:4]
        gradients = saved[4:]
        needed = [upstream is not None and it for it in context.needs_input_grad[2:]]
        # One transform of `torch.func` hides from the forward pass what those around it track.
        if any(is_needed and it is None for is_needed, it in zip(needed, gradients, strict=True)):
            gradients = _with_gradients(context.loss, tensors, needed)[1:]
        results = [
            upstream.reshape(-1, *[1] * (it.dim() - 1)) * it if is_needed else None
            for is_needed, it in zip(needed, gradients, strict=True)
        ]
        return None, None, *results

    @staticmethod
    def vmap(info: Any, axes: Any, loss: Loss, wanted: tuple[bool, ...], *tensors: Any) -> Any:
        return _as_one_batch(
            lambda batch: _with_gradients(loss, batch, [*wanted]),
            info.batch_size,
            axes[2:],
            tensors,
        )


class _Potentials(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(loss: Loss, *tensors: Any) -> Any:
        _, x, _, y = tensors
        if _has_overflowed(loss, tensors):
            return tuple(x.new_full(points.shape[:2], torch.nan) for points in (x, y))
        return tuple(_like(x, side) for side in loss.potentials(*_measures(*tensors)))

    @staticmethod
    def setup_context(context: Any, inputs: Any, outputs: Any) -> None:
        """The backward pass needs nothing."""

    @staticmethod
    def backward(context: Any, *upstream: Any) -> NoReturn:
        raise RuntimeError(
            "the potentials of SamplesLoss have no derivative; detach them, or differentiate the "
            "loss"
        )

    @staticmethod
    def vmap(info: Any, axes: Any, loss: Loss, *tensors: Any) -> Any:
        return _as_one_batch(lambda it: potentials(loss, it), info.batch_size, axes[1:], tensors)


def _as_one_batch(call: Callable[[Any], Any], size: int, axes: Any, tensors: Any) -> Any:
    """The outputs of `call` under `vmap`, and the axis of each along which it has mapped."""

    def merged(tensor: Any, axis: int | None) -> Any:
        mapped = tensor.expand(size, *tensor.shape) if axis is None else tensor.movedim(axis, 0)
        return mapped.flatten(0, 1)

    given = zip(tensors, axes, strict=True)
    outputs = call(tuple(None if it is None else merged(it, axis) for it, axis in given))
    return (
        tuple(None if it is None else it.unflatten(0, (size, -1)) for it in outputs),
        tuple(None if it is None else 0 for it in outputs),
    )


def _has_overflowed(loss: Loss, tensors: Any) -> bool:
    return loss.may_overflow and not all(it is None or it.isfinite().all() for it in tensors)


def _measures(a: Any, x: Any, b: Any, y: Any) -> tuple[Measures, Measures]:
    def side(weights: Any, points: Any) -> Measures:
        masses = None if weights is None else _arguments.real_array("the weights", weights)
        return Measures(
            None if masses is None else masses.astype(np.float64),
            _arguments.real_array("the points", points),
        )

    return side(a, x), side(b, y)


def _like(tensor: Any, array: Any) -> Any:
    return torch.from_numpy(array).to(tensor.dtype).to(tensor.device)
