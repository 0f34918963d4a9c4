"""The transport plan, as a matrix that is never formed."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _indexing, _native
from ._arguments import Array

Indices = NDArray[np.int64]
PointReader = Callable[[ArrayLike], NDArray[Any]]


class Matches(NamedTuple):
    """For each source point, a row of its best targets and a row of the masses sent to them."""

    indices: Indices
    masses: Array


def _as_points(values: ArrayLike) -> NDArray[Any]:
    return _arguments.points("points", values)


class _Coupling:
    """What a plan and its transpose share. Each row stands for one point of a cloud.

    The names of the products are those that SciPy looks for.
    """

    dtype = np.dtype(np.float64)
    ndim = 2
    # Makes NumPy leave `array @ plan` to `__rmatmul__`.
    __array_ufunc__ = None

    def __init__(
        self,
        native: _native.Plan,
        shape: tuple[int, int],
        readers: tuple[PointReader, PointReader] | None,
        method: str,
        factor: float = 1.0,
    ) -> None:
        self._native = native
        self._shape = shape
        self._readers = readers or (_as_points, _as_points)
        self._method = method
        self._factor = factor

    @property
    def method(self) -> str:
        """The operator behind the plan. It differs from the solution's `method` if that was good
        enough for the value, but not for every point."""
        return self._method

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._shape

    def _scaled(self, masses: Array) -> Array:
        return masses if self._factor == 1 else np.multiply(masses, self._factor, out=masses)

    def _product(self, values: ArrayLike, transpose: bool) -> Array:
        array = _arguments.real_array("the other factor", values).astype(np.float64, copy=False)
        outputs, inputs = self.shape[::-1] if transpose else self.shape
        if array.ndim not in (1, 2) or len(array) != inputs:
            raise ValueError(f"the other factor has shape {array.shape}; it needs {inputs} rows")
        if not np.isfinite(array).all():
            raise ValueError("the other factor has a NaN or an infinity; replace it first")
        matrix = array[:, None] if array.ndim == 1 else array
        return self._scaled(self._native.apply(matrix, transpose)).reshape(
            outputs, *array.shape[1:]
        )

    def matvec(self, values: ArrayLike) -> Array:
        """The product with a vector or a matrix; the same as `self @ values`."""
        return self._product(values, transpose=False)

    def rmatvec(self, values: ArrayLike) -> Array:
        """The same as `self.T @ values`."""
        return self._product(values, transpose=True)

    __matmul__ = matmat = matvec
    rmatmat = rmatvec

    def __rmatmul__(self, values: ArrayLike) -> Array:
        return self.rmatvec(_arguments.real_array("the other factor", values).T).T

    def row(self, index: int) -> Array:
        """One row, at the cost of one product. A negative index counts from the end."""
        rows = self.shape[0]
        if not isinstance(index, int | np.integer) or not -rows <= index < rows:
            raise ValueError(f"the row is {index!r}; it must be a whole number below {rows}")
        unit = np.zeros(rows)
        unit[index] = 1
        return self.rmatvec(unit)

    def sum(self, axis: int | None = None, keepdims: bool = False, **options: None) -> Any:
        """The total mass, or the marginals: the columns' for `axis=0`, and the rows' for 1."""
        if axis not in (None, 0, 1, -1, -2) or any(it is not None for it in options.values()):
            raise ValueError("a plan sums over axis 0, 1 or None; for more, use plan.to_dense()")
        transpose = axis in (0, -2)
        sums = self._product(np.ones(self.shape[0 if transpose else 1]), transpose)
        return np.expand_dims(sums, 0 if transpose else 1).sum(axis, keepdims=keepdims)

    def __getitem__(self, key: Any) -> Any:
        """Entries as NumPy would index them, at one product for each row or each column."""
        return _indexing.entries(key, self.shape, self._product, self.to_dense)

    def __mul__(self, other: Any) -> Any:
        """With a positive number, a plan. With an array, a dense array of products."""
        if np.isscalar(other) and 0 < (factor := _arguments.number("the factor", other)) < math.inf:
            return self._times(factor)
        return self.to_dense() * other

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        return self * np.divide(1, other)

    def _times(self, factor: float) -> "_Coupling":
        return Plan(self._native, self._shape, self._readers, self._method, self._factor * factor)

    def _refuse(self, *args: Any) -> NoReturn:
        raise TypeError("a plan is not an array; do that on plan.to_dense() or plan.to_sparse()")

    __add__ = __radd__ = __sub__ = __rsub__ = __pow__ = __neg__ = __iter__ = __setitem__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = _refuse

    def __eq__(self, other: object) -> bool:
        if isinstance(other, int | float | np.number | np.ndarray):
            self._refuse()
        return self is other

    __hash__ = object.__hash__

    def __getattr__(self, name: str) -> NoReturn:
        is_of_arrays = hasattr(np.ndarray, name) and not name.startswith("_")
        advice = "; an array from plan.to_dense() has" if is_of_arrays else ""
        raise AttributeError(f"a plan has no attribute {name!r}{advice}")

    def to_dense(self) -> Array:
        """Every entry. Raises `ValueError` if they exceed the memory budget."""
        return self._scaled(self._native.to_dense()).reshape(self.shape)

    def to_sparse(self, mass: float = 0.999) -> Any:
        """A `scipy.sparse.csr_array` of the fewest entries that hold this share of each row.

        It needs SciPy, and memory in proportion to the result. Raises `ValueError` if that
        exceeds the memory budget: a wide kernel spreads each row over most columns.
        """
        try:
            from scipy.sparse import csr_array
        except ImportError as error:
            raise ImportError("to_sparse needs SciPy; run: pip install scipy") from error
        starts, indices, masses = self._native.to_sparse(_arguments.number("mass", mass))
        # Narrow indices, where they will do, are what scikit-learn and others take.
        index_type = np.int32 if max(len(indices), *self.shape) < 2**31 else np.int64
        parts = self._scaled(masses), indices.astype(index_type), starts.astype(index_type)
        return csr_array(parts, shape=self.shape)

    def sample(
        self, count: int, seed: int | np.random.Generator | None = 0
    ) -> tuple[Indices, Indices]:
        """The rows and the columns of `count` independent pairs, drawn in proportion to their
        entries.

        The default seed gives the same pairs in every call. For new ones each time, as in a
        training loop, pass `seed=None` or a NumPy generator.
        """
        if seed is None or isinstance(seed, np.random.Generator):
            seed = int(np.random.default_rng(seed).integers(2**63))
        return self._native.sample(
            _arguments.whole("count", count, least=0), _arguments.whole("seed", seed, least=0)
        )

    def best_matches(self, count: int = 1) -> Matches:
        """The `count` largest entries of each row, best first, or as many as there are columns of
        positive weight."""
        indices, masses = self._native.best_matches(_arguments.whole("count", count))
        return Matches(
            indices.reshape(self.shape[0], -1), self._scaled(masses).reshape(self.shape[0], -1)
        )

    def barycentric_map(self) -> Array:
        """The mean of the points that each row's point is sent to, one row each."""
        return self.interpolate(1.0)

    def interpolate(self, fraction: float) -> Array:
        """Each row's point, moved `fraction` (0 to 1) of the way to its barycentric image."""
        moved = self._native.interpolate(_arguments.number("fraction", fraction))
        return moved.reshape(self.shape[0], -1)

    def map_points(self, points: ArrayLike) -> Array:
        """The barycentric map at new points, one row each. A single point, given as a
        one-dimensional array, comes back as one."""
        array = self._readers[0](points)
        return self._native.map_points(np.atleast_2d(array)).reshape(*array.shape[:-1], -1)

    def __array__(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a plan is not an array; use plan @ values, or plan.to_dense() for a copy")

    def __reduce__(self) -> NoReturn:
        raise TypeError("a plan cannot be pickled; pickle its solution, or plan.to_sparse()")

    def __repr__(self) -> str:
        return f"{type(self).__name__}(shape={self.shape})"


class Plan(_Coupling):
    """A transport plan in factored form: a row for each point of x, a column for each of y.

    `plan @ values` carries labels or features from y to x, and `plan.T @ values` from x to y.
    Divide by a point's weight to get its average. `scipy.sparse.linalg.aslinearoperator` takes it.
    A balanced plan has exact marginals, up to the rounding error of its operator.
    """

    @property
    def T(self) -> "TransposedPlan":
        """The plan from y back to x, with all the same methods. It shares this one's memory."""
        return TransposedPlan(self)


class TransposedPlan(_Coupling):
    """The transpose of a `Plan`: a row for each point of y, a column for each of x."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(
            plan._native.transposed(),
            plan.shape[::-1],
            plan._readers[::-1],
            plan.method,
            plan._factor,
        )
        self._plan = plan

    @property
    def T(self) -> Plan:
        """The plan itself."""
        return self._plan
