"""The transport plan, as a matrix that is never formed."""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._arguments import Array

Indices = NDArray[np.int64]
PointReader = Callable[[ArrayLike], NDArray[Any]]


class Matches(NamedTuple):
    """For each source point, a row of its best targets and a row of the masses sent to them."""

    indices: Indices
    masses: Array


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
        readers: tuple[PointReader, PointReader],
        method: str,
    ) -> None:
        self._native = native
        self._shape = shape
        self._readers = readers
        self._method = method

    @property
    def method(self) -> str:
        """The operator behind the plan. It differs from the solution's `method` if that was good
        enough for the value, but not for every point."""
        return self._method

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._shape

    def _product(self, values: ArrayLike, transpose: bool) -> Array:
        array = _arguments.real_array("the other factor", values).astype(np.float64, copy=False)
        outputs, inputs = self.shape[::-1] if transpose else self.shape
        if array.ndim not in (1, 2) or len(array) != inputs:
            raise ValueError(f"the other factor has shape {array.shape}; it needs {inputs} rows")
        if not np.isfinite(array).all():
            raise ValueError("the other factor has a NaN or an infinity; replace it first")
        matrix = array[:, None] if array.ndim == 1 else array
        return self._native.apply(matrix, transpose).reshape(outputs, *array.shape[1:])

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

    def to_dense(self) -> Array:
        """Every entry. Raises `ValueError` if they exceed the memory budget."""
        return self._native.to_dense().reshape(self.shape)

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
        return csr_array((masses, indices, starts), shape=self.shape)

    def sample(self, count: int, seed: int = 0) -> tuple[Indices, Indices]:
        """The rows and the columns of `count` independent pairs, drawn in proportion to their
        entries."""
        return self._native.sample(
            _arguments.whole("count", count, least=0), _arguments.whole("seed", seed, least=0)
        )

    def best_matches(self, count: int = 1) -> Matches:
        """The `count` largest entries of each row, best first, or as many as there are columns of
        positive weight."""
        indices, masses = self._native.best_matches(_arguments.whole("count", count))
        return Matches(indices.reshape(self.shape[0], -1), masses.reshape(self.shape[0], -1))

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
            plan._native.transposed(), plan.shape[::-1], plan._readers[::-1], plan.method
        )
        self._plan = plan

    @property
    def T(self) -> Plan:
        """The plan itself."""
        return self._plan
