"""GeomLoss's Sinkhorn loss for PyTorch, converged. The work is done on the CPU.

>>> import torch
>>> from nys_sink.torch import SamplesLoss
>>> x = torch.zeros(1, 2, requires_grad=True)
>>> SamplesLoss(blur=0.1)(x, torch.ones(1, 2)).backward()
>>> x.grad
tensor([[-1., -1.]])
"""

from typing import Any

from ._geomloss import Loss

try:
    import torch
except ImportError as error:
    raise ImportError("nys_sink.torch needs PyTorch; run: pip install 'nys-sink[torch]'") from error

from . import _autograd

__all__ = ["SamplesLoss"]


class SamplesLoss(torch.nn.Module):  # type: ignore[misc]
    """The Sinkhorn loss between weighted clouds, with the arguments and the values of GeomLoss's.

    Call it as `loss(x, y)` or `loss(a, x, b, y)`, on clouds of shape (N, D) or batches of shape
    (B, N, D). The result has the type and the device of `x`, but the work is done on the CPU, on
    as many threads as PyTorch uses. Gradients flow to both clouds and both weights.

    Under autocast the result is at least float32. There, and for float16 points, an infinity or a
    NaN in the input gives NaN, so that a `GradScaler` can skip the step. Elsewhere it raises.

    Args:
        loss: only "sinkhorn".
        p: the cost is |x - y|^p / p, for 1 or 2.
        blur: the regularisation is blur^p.
        reach: the penalty of unbalanced transport is reach^p.
        debias: whether to return the Sinkhorn divergence.
        potentials: return the two dual potentials in place of the loss.
        tolerance: the error that the loss is certified to. The default is a thousandth of the
            clouds' spread, and a millionth in float64.
        warm_start: whether each call starts from the solutions of the one before, and keeps the
            term of an unchanged cloud against itself. It pays where the clouds move a little from
            call to call. A result then depends on the earlier calls, within the tolerance.

    `diameter`, `scaling`, `truncate`, `kernel`, `cluster_scale`, `verbose`, `backend` and the
    labels of clusters only tune GeomLoss, and are ignored.
    """

    # For a module that was pickled without them.
    warm_start = False
    cost: object = None

    def __init__(
        self,
        loss: str = "sinkhorn",
        p: int = 2,
        blur: float = 0.05,
        reach: float | None = None,
        diameter: float | None = None,
        scaling: float = 0.5,
        truncate: float | None = 5,
        cost: object = None,
        kernel: object = None,
        cluster_scale: float | None = None,
        debias: bool = True,
        potentials: bool = False,
        verbose: bool = False,
        backend: str = "auto",
        *,
        tolerance: float | None = None,
        warm_start: bool = False,
    ) -> None:
        super().__init__()
        self.loss = loss
        self.p = p
        self.blur = blur
        self.reach = reach
        self.diameter = diameter
        self.scaling = scaling
        self.truncate = truncate
        self.cost = cost
        self.kernel = kernel
        self.cluster_scale = cluster_scale
        self.debias = debias
        self.potentials = potentials
        self.verbose = verbose
        self.backend = backend
        self.tolerance = tolerance
        self.warm_start = warm_start
        self._checked()

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts afresh."""
        return {name: value for name, value in vars(self).items() if name != "_starts"}

    def _checked(self, may_overflow: bool = False) -> Loss:
        """Made for each call, since a schedule may change the attributes between them."""
        if self.loss != "sinkhorn":
            raise ValueError(
                f'the loss {self.loss!r} is not offered; use "sinkhorn", or GeomLoss itself'
            )
        if self.cost is not None:
            raise ValueError(
                "a cost of your own is not offered; set p, or use nys_sink.pot.solve on its matrix"
            )
        return Loss(
            p=self.p,
            blur=self.blur,
            reach=self.reach,
            debias=bool(self.debias),
            tolerance=self.tolerance,
            may_overflow=may_overflow,
            threads=torch.get_num_threads(),
            starts=self.__dict__.setdefault("_starts", []) if self.warm_start else None,
        )

    def forward(self, *arguments: Any) -> Any:
        a, x, b, y = _unpack(arguments)
        if x.dim() not in (2, 3) or x.shape[:-2] != y.shape[:-2] or x.dim() != y.dim():
            raise ValueError(
                f"x has shape {tuple(x.shape)} and y {tuple(y.shape)}; give (N, D) and (M, D), or "
                "(B, N, D) and (B, M, D)"
            )
        tensors = (*_batched("a", a, "x", x), *_batched("b", b, "y", y))
        is_autocast = _is_autocast(x.device.type)
        loss = self._checked(may_overflow=is_autocast or torch.float16 in (x.dtype, y.dtype))
        dtype = x.dtype if x.is_floating_point() and not is_autocast else tensors[1].dtype
        if self.potentials:
            return tuple(side.to(dtype) for side in _autograd.potentials(loss, tensors))
        values = _autograd.values(loss, tensors).to(dtype)
        return values if x.dim() == 3 else values[0]


def _is_autocast(device: str) -> bool:
    if hasattr(torch.amp, "is_autocast_available"):
        return bool(torch.amp.is_autocast_available(device) and torch.is_autocast_enabled(device))
    # Before PyTorch 2.4.
    return bool(torch.is_autocast_cpu_enabled() if device == "cpu" else torch.is_autocast_enabled())


def _unpack(arguments: tuple[Any, ...]) -> tuple[Any, Any, Any, Any]:
    """a, x, b and y, of which the weights may be None."""
    match arguments:
        case (x, y):
            a = b = None
        case (a, x, b, y) | (_, a, x, _, b, y):
            pass
        case _:
            raise ValueError(f"the loss got {len(arguments)} arguments; give x, y or a, x, b, y")
    for name, value in {"a": a, "x": x, "b": b, "y": y}.items():
        if not isinstance(value, torch.Tensor) and (value is not None or name in "xy"):
            raise ValueError(f"{name} is a {type(value).__name__}; pass torch.as_tensor({name})")
        if value is not None and value.layout != torch.strided:
            raise ValueError(f"{name} is a sparse tensor; pass {name}.to_dense()")
    return a, x, b, y


def _batched(weights_name: str, weights: Any, name: str, points: Any) -> tuple[Any, Any]:
    """With an axis for the batch, and in single precision at least."""
    batch = _widened(points if points.dim() == 3 else points[None])
    if weights is None:
        return None, batch
    if weights.shape not in (points.shape[:-1], (*points.shape[:-1], 1)):
        raise ValueError(
            f"{weights_name} has shape {tuple(weights.shape)} and {name} {tuple(points.shape)}; "
            "give one weight for each point"
        )
    return _widened(weights).reshape(batch.shape[:-1]), batch


def _widened(tensor: Any) -> Any:
    least = torch.float32 if tensor.is_floating_point() else torch.get_default_dtype()
    return tensor.to(torch.promote_types(tensor.dtype, least))
