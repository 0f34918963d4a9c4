"""POT answers in the kind of array that it was given: NumPy's or PyTorch's, and of its type."""

import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .. import _arguments
from .._arguments import Array
from ._fallback import require

# The gradients in some inputs, from the gradient in an output.
Pullback = Callable[[Any], Sequence[Any]]

_OTHER_LIBRARIES = ("jax", "jaxlib", "cupy", "tensorflow")


def is_tensor(value: object) -> bool:
    # A tensor can exist only if its owner has imported torch.
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def needs_gradient(*values: Any) -> bool:
    return any(getattr(value, "requires_grad", False) for value in values) and bool(
        sys.modules["torch"].is_grad_enabled()
    )


def gradient_mode(is_enabled: bool) -> AbstractContextManager[Any]:
    """For a result that is made on first use, which may be under `no_grad`."""
    torch = sys.modules.get("torch")
    return nullcontext() if torch is None else torch.set_grad_enabled(is_enabled)


def refusing(message: str) -> Pullback:
    """That of an output whose gradient we lack, and which must not be taken for a constant."""

    def refuse(gradient: Any) -> Sequence[Any]:
        raise RuntimeError(f"nys_sink.pot has no {message}, or call POT itself")

    return refuse


def number(name: str, value: Any) -> float:
    require(not needs_gradient(value), f"a gradient in {name}")
    return _arguments.number(name, value)


def is_given(weights: Any) -> bool:
    """None and an empty list both stand for equal weights."""
    return weights is not None and len(weights) > 0


def columns(weights: Any) -> list[Any] | None:
    """The histograms in `weights`, if it has a column for each of several."""
    array = weights if is_tensor(weights) or not is_given(weights) else np.asarray(weights)
    return list(array.T) if getattr(array, "ndim", 1) == 2 else None


@dataclass(frozen=True)
class Kind:
    """A floating-point type of NumPy's or, with a device, of PyTorch's."""

    dtype: Any
    device: Any = None

    @staticmethod
    def of(*values: Any, widest: bool = False) -> "Kind":
        """That of the first array among `values`, or the widest of all. Tensors go first."""
        # The usual case, for which the rest would take a tenth of a small solve.
        if all(type(it) is np.ndarray and it.dtype == np.float64 for it in values):
            return _DOUBLE
        arrays = [it for it in values if hasattr(it, "dtype") and it.shape[:1] != (0,)]
        for array in arrays:
            library = type(array).__module__.partition(".")[0]
            require(library not in _OTHER_LIBRARIES, f"arrays of {library}")
        if tensors := [array for array in arrays if is_tensor(array)]:
            types = [tensor.dtype for tensor in tensors if tensor.dtype.is_floating_point]
            device = tensors[0].device
            fallback = sys.modules["torch"].get_default_dtype()
        else:
            types = [array.dtype for array in arrays if getattr(array.dtype, "kind", "") == "f"]
            device = None
            fallback = np.dtype(np.float64)
        if widest:
            types.sort(key=lambda dtype: -dtype.itemsize)
        return Kind(types[0] if types else fallback, device)

    def array(self, values: Any) -> Any:
        """A number becomes a scalar of NumPy's, or a tensor with no axes."""
        if self.device is None:
            return np.asarray(values, self.dtype)[()]
        return sys.modules["torch"].as_tensor(values, dtype=self.dtype, device=self.device)

    def stack(self, arrays: list[Any], axis: int = 0) -> Any:
        return (np if self.device is None else sys.modules["torch"]).stack(arrays, axis)

    def sparse(self, matrix: Any) -> Any:
        """From a sparse matrix of SciPy's."""
        listed = matrix.tocoo()
        if self.device is None:
            return listed.astype(self.dtype)
        places = np.array([listed.row, listed.col])
        return sys.modules["torch"].sparse_coo_tensor(
            places, self.array(listed.data), listed.shape, check_invariants=True
        )

    def differentiable(self, values: Any, inputs: Sequence[Any], pullback: Pullback) -> Any:
        """As `array`, but with gradients in those of the `inputs` that need them."""
        if not needs_gradient(*inputs):
            return self.array(values)
        return _function().apply(self.array(values), pullback, *inputs)


_DOUBLE = Kind(np.dtype(np.float64))


def numbers(values: Any) -> Array:
    """In double precision, without gradients."""
    if is_tensor(values):
        values = values.detach().cpu().double().numpy()
    return np.asarray(values, np.float64)


@cache
def _function() -> Any:
    """Made on first use, since PyTorch may not be installed."""
    torch = sys.modules["torch"]

    def forward(context: Any, output: Any, pullback: Pullback, *inputs: Any) -> Any:
        context.pullback = pullback
        context.save_for_backward(*(it if is_tensor(it) else None for it in inputs))
        return output.clone()

    def backward(context: Any, upstream: Any) -> tuple[Any, ...]:
        inputs = context.saved_tensors
        second = refusing("second derivatives; detach the gradient")

        def result(tensor: Any, gradient: Any) -> Any:
            kind = Kind.of(tensor)
            if hasattr(gradient, "tocoo"):
                gradient = kind.sparse(gradient)
            return kind.differentiable(gradient, (upstream, *inputs), second)

        gradients = context.pullback(numbers(upstream))
        each = zip(context.needs_input_grad[2:], inputs, gradients, strict=True)
        return None, None, *(result(*pair) if is_needed else None for is_needed, *pair in each)

    methods = {"forward": staticmethod(forward), "backward": staticmethod(backward)}
    return type("Transport", (torch.autograd.Function,), methods)
