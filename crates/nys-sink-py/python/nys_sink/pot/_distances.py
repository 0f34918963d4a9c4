"""Matrices of distances, which for large clouds are not formed until they have to be.

POT's solvers take a matrix, and ours are near-linear only on the points. So a large matrix keeps
its points through what people do between `dist` and a solver: scaling, `max`, `mean` and squaring.
"""

import math
import operator
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .. import _arguments, _native
from ._arrays import Kind, gradient_mode, is_tensor, needs_gradient
from ._fallback import evaluated, require
from ._metrics import METRICS, distance_matrix

# From this many entries on, a matrix is lazy. Below, a solve on it takes under a second anyway.
_LEAST_LAZY = 4_000_000

# The metric that each power of a metric is.
_POWERS = {("euclidean", 2.0): "sqeuclidean", ("sqeuclidean", 0.5): "euclidean"}


def distances(x: Any, y: Any, metric: str) -> Any:
    """Without `y`, those within `x`."""
    require(isinstance(metric, str) and metric in METRICS, f"the metric {metric!r}")
    kind = Kind.of(x, y, widest=True)
    is_same = y is None or y is x
    x = kind.array(x)
    y = x if is_same else kind.array(y)
    if x.ndim != 2 or y.ndim != 2 or x.shape[1] != y.shape[1]:
        raise ValueError(
            f"the clouds have the shapes {tuple(x.shape)} and {tuple(y.shape)}; give both a row "
            "for each point, and the same columns"
        )
    if len(x) * len(y) < _LEAST_LAZY:
        return distance_matrix(x, y, metric)
    return lazy_distances(x, y, metric, 1.0)


def lazy_distances(x: Any, y: Any, metric: str, scale: float) -> "LazyDistances":
    # Copies, since the caller may change the points. Tensors take the present gradient mode.
    own = x + 0
    kind = _lazy_tensor() if is_tensor(x) else _LazyArray
    return kind(own, own if y is x else y + 0, metric, scale)


def _positive(value: Any) -> float | None:
    """The number that `value` is, if it is one that a matrix can be scaled by."""
    is_number = isinstance(value, int | float) or getattr(value, "shape", None) == ()
    if (
        not is_number
        or needs_gradient(value)
        or np.iscomplexobj(value if np.isscalar(value) else 0)
    ):
        return None
    return float(value) if 0 < value < math.inf else None


def lazy(matrix: Any) -> "LazyDistances | None":
    """The matrix, if it still stands for its points."""
    return matrix if isinstance(matrix, LazyDistances) and matrix.formed is None else None


class LazyDistances:
    """`scale` times the distances between `x` and `y`.

    Any other use forms the true array, and it stands for that from then on, edits included.
    """

    ndim = 2
    __hash__ = None  # type: ignore[assignment]

    def __init__(self, x: Any, y: Any, metric: str, scale: float) -> None:
        vars(self).update(x=x, y=y, metric=metric, scale=scale, formed=None)

    def block(self, rows: Any, columns: Any) -> Any:
        return self.scale * distance_matrix(self.x[rows], self.y[columns], self.metric)

    def evaluate(self) -> Any:
        if self.formed is None:
            with gradient_mode(True):
                matrix = distance_matrix(self.x, self.y, self.metric)
                vars(self)["formed"] = matrix if self.scale == 1 else self.scale * matrix
        return self.formed

    @property
    def shape(self) -> Any:
        return (
            type(self.x.shape)((len(self.x), len(self.y)))
            if self.formed is None
            else self.formed.shape
        )

    @property
    def _model(self) -> Any:
        """An array of the same kind."""
        if self.formed is not None:
            return self.formed
        return self.y if getattr(self.y, "requires_grad", False) else self.x

    dtype = property(lambda self: self._model.dtype)
    device = property(lambda self: self._model.device)
    requires_grad = property(lambda self: self._model.requires_grad)
    is_sparse = property(lambda self: self._model.is_sparse)

    def __getattr__(self, name: str) -> Any:
        # A test for an attribute that arrays lack must not form it.
        if name.startswith("__") or not hasattr(self.x, name):
            raise AttributeError(name)
        return getattr(self.evaluate(), name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.evaluate(), name, value)

    def __len__(self) -> int:
        return int(self.shape[0])

    def __repr__(self) -> str:
        if self.formed is not None:
            return repr(self.formed)
        return f"LazyDistances(shape={self.shape}, metric={self.metric!r}, scale={self.scale})"

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self.formed is None:
            return lazy_distances, (self.x, self.y, self.metric, self.scale)
        return evaluated, (self.formed + 0,)

    def copy(self, *args: Any, **kwargs: Any) -> Any:
        return self.evaluate().copy(*args, **kwargs) if args or kwargs else self._operate("mul", 1)

    def _statistic(self, name: str, *args: Any, **kwargs: Any) -> Any:
        has_options = any(option is not None for option in (*args, *kwargs.values()))
        if self.formed is not None or has_options or needs_gradient(self):
            return getattr(self.evaluate(), name)(*args, **kwargs)
        x, y = _arguments.points("x1", self.x), _arguments.points("x2", self.y)
        return Kind.of(self.x).array(self.scale * _native.cost_statistic(x, y, self.metric, name))

    def max(self, *args: Any, **kwargs: Any) -> Any:
        return self._statistic("max", *args, **kwargs)

    def mean(self, *args: Any, **kwargs: Any) -> Any:
        return self._statistic("mean", *args, **kwargs)

    def _changed(self, operation: str, other: Any) -> tuple[str, float] | None:
        """The metric and the scale after an operation with a number, if there are such."""
        number = _positive(other)
        if self.formed is not None or number is None:
            return None
        if operation == "pow":
            metric = self.metric if number == 1 else _POWERS.get((self.metric, number))
            return None if metric is None else (metric, self.scale**number)
        scale = {"mul": self.scale * number, "truediv": self.scale / number}.get(operation)
        return None if scale is None or not 0 < scale < math.inf else (self.metric, scale)

    def _operate(self, operation: str, other: Any) -> Any:
        if changed := self._changed(operation, other):
            return lazy_distances(self.x, self.y, *changed)
        return getattr(operator, f"__{operation}__")(self.evaluate(), evaluated(other))

    def _operate_reflected(self, operation: str, other: Any) -> Any:
        if operation == "mul":
            return self._operate(operation, other)
        return getattr(operator, f"__{operation}__")(evaluated(other), self.evaluate())

    def _operate_in_place(self, operation: str, other: Any) -> Any:
        if changed := self._changed(operation, other):
            vars(self).update(metric=changed[0], scale=changed[1])
            return self
        return getattr(operator, f"__i{operation}__")(self.evaluate(), evaluated(other))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        array = np.asarray(self.evaluate(), dtype)
        return array.copy() if copy else array

    def _call(self, function: Callable[..., Any], name: str, args: Any, kwargs: Any) -> Any:
        """A function of NumPy's or PyTorch's, which has this matrix among its arguments."""
        others = [argument for argument in args if argument is not self]
        is_first = bool(args) and args[0] is self
        if not kwargs and self.formed is None and len(others) + 1 == len(args):
            if not others and name in ("max", "amax", "mean"):
                return self._statistic(name.removeprefix("a"))
            if not others and name in ("square", "sqrt"):
                return self._operate("pow", 2 if name == "square" else 0.5)
            if not others and name in ("shape", "ndim"):
                return getattr(self, name)
            operation = _OPERATIONS.get(name)
            if len(others) == 1 and operation and (is_first or operation == "mul"):
                return self._operate(operation, others[0])
        return function(*evaluated(tuple(args)), **evaluated(kwargs))

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **kwargs: Any) -> Any:
        name = ufunc.__name__ if method == "__call__" else method
        return self._call(getattr(ufunc, method), name, args, kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return self._call(function, function.__name__, args, kwargs)

    @classmethod
    def __torch_function__(
        cls, function: Any, types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        for argument in args:
            if isinstance(argument, LazyDistances):
                return argument._call(function, function.__name__, args, kwargs or {})
        return function(*evaluated(tuple(args)), **evaluated(kwargs or {}))


class _LazyArray(LazyDistances):
    size = property(lambda self: math.prod(self.shape))

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """So that `isinstance` takes it for an array, as POT and others need."""
        return np.ndarray


@cache
def _lazy_tensor() -> type[LazyDistances]:
    """A true subclass of `Tensor`, since PyTorch reads the memory of whatever claims to be one."""
    torch = sys.modules["torch"]

    def new(kind: Any, x: Any, y: Any, *_: Any) -> Any:
        shape = len(x), len(y)
        return torch.Tensor._make_wrapper_subclass(kind, shape, dtype=x.dtype, device=x.device)

    def dispatch(kind: Any, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        """A few functions get here without `__torch_function__`, and so below autograd."""
        if any(isinstance(it, LazyDistances) and needs_gradient(it) for it in args):
            raise TypeError("this would drop the gradient of a lazy matrix M; give it M.clone()")
        return function(*evaluated(tuple(args)), **evaluated(kwargs or {}))

    methods = {
        "__new__": new,
        "__torch_dispatch__": classmethod(dispatch),
        "__hash__": torch.Tensor.__hash__,
        "__deepcopy__": lambda self, _: self * 1,
    }
    return type("LazyDistances", (LazyDistances, torch.Tensor), methods)


# NumPy's and PyTorch's names for the operators that can leave a matrix lazy.
_OPERATIONS = {
    "multiply": "mul",
    "mul": "mul",
    "divide": "truediv",
    "true_divide": "truediv",
    "div": "truediv",
    "power": "pow",
    "pow": "pow",
}


def _add_operators() -> None:
    """Python looks operators up in the class, where `__getattr__` cannot supply them."""

    def add(name: str, method: Callable[..., Any], operation: str) -> None:
        setattr(LazyDistances, name, lambda self, *args: method(self, operation, *args))

    def forward(self: LazyDistances, name: str, *args: Any) -> Any:
        return getattr(self.evaluate(), name)(*evaluated(args))

    for name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul"):
        add(f"__{name}__", LazyDistances._operate, name)
        add(f"__r{name}__", LazyDistances._operate_reflected, name)
        add(f"__i{name}__", LazyDistances._operate_in_place, name)
    for name in ("lt", "le", "eq", "ne", "gt", "ge"):
        add(f"__{name}__", LazyDistances._operate, name)
    for name in ("neg", "pos", "abs", "bool", "iter", "contains", "getitem", "setitem"):
        add(f"__{name}__", forward, f"__{name}__")


_add_operators()
