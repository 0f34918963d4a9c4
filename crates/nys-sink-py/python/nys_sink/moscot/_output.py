"""A coupling as moscot's analyses use it, without its matrix."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from moscot.base.output import BaseDiscreteSolverOutput, MatrixSolverOutput
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .. import _stored
from .._arguments import Array
from .._gromov.alignment import Alignment
from .._plan import Plan
from .._solution import Solution
from ._costs import dense
from ._settings import refuse

# Of the pickled state, which `docs/formats.md` describes.
VERSION = 1

# A search for the entries above a threshold takes this many of each row, and then this many times
# more until it has them all. A judgement: few passes, and little more memory than the result.
_FIRST_COUNT = 64
_GROWTH = 8


def check_device(device: Any) -> None:
    if device is not None and not str(getattr(device, "platform", device)).startswith("cpu"):
        refuse(f"device={device!r}")


class Output(BaseDiscreteSolverOutput):  # type: ignore[misc]
    """`result` is the `Solution` or the `Alignment`, in units of `scale_cost`."""

    # moscot declares these abstract. Each instance has its own.
    cost: float = np.nan
    converged: bool = False
    potentials: tuple[Array, Array] | None = None

    def __init__(
        self,
        result: Solution | Alignment,
        *,
        mass: float,
        cost: float,
        converged: bool,
        potentials: tuple[Array, Array] | None = None,
    ) -> None:
        self.result = result
        self._mass = mass
        self.cost = cost
        self.converged = converged
        self.potentials = potentials

    @cached_property
    def plan(self) -> Plan:
        plan: Plan = self.result.plan * self._mass
        return plan

    @property
    def shape(self) -> tuple[int, int]:
        if isinstance(self.result, Alignment):
            return self.result._sides.shape
        return self.result.source_points, self.result.target_points

    @property
    def is_linear(self) -> bool:
        return isinstance(self.result, Solution)

    @property
    def transport_matrix(self) -> Array:
        return self.plan.to_dense()

    # moscot would make a pass for these in every push and pull.
    @cached_property
    def a(self) -> Any:
        return self.plan.sum(1)

    @cached_property
    def b(self) -> Any:
        return self.plan.sum(0)

    def to(self, device: Any = None) -> "Output":
        check_device(device)
        return self

    def _ones(self, n: int) -> Array:
        return np.ones(n)

    def _apply(self, x: Any, *, forward: bool) -> Array:
        values = dense(x)
        # moscot divides an empty group by its size, and expects NaN for that group alone.
        is_finite = np.isfinite(values).all(axis=0)
        product = (self.plan.T if forward else self.plan) @ np.where(is_finite, values, 0)
        return np.where(is_finite, product, np.nan)

    def _apply_forward(self, x: Any) -> Array:
        return self._apply(x, forward=True)

    def as_linear_operator(self, scale_by_marginals: bool = False) -> Any:
        """It multiplies a matrix in one pass, and not in one for each column."""
        push = partial(self.push, scale_by_marginals=scale_by_marginals)
        pull = partial(self.pull, scale_by_marginals=scale_by_marginals)
        products = {"matvec": pull, "matmat": pull, "rmatvec": push, "rmatmat": push}
        return LinearOperator(self.shape, dtype=np.float64, **products)

    def sparsify(
        self,
        mode: str,
        value: float | None = None,
        batch_size: int = 1024,
        n_samples: int | None = None,
        seed: int | None = None,
        max_k: int | None = None,
    ) -> Any:
        """As moscot's, in a pass or two. That takes over where the result is far from sparse."""
        matrix = None
        if mode == "mass" and value is not None and 0 < value <= 1:
            matrix = self.plan.to_sparse(value) if max_k is None else self._best(value, max_k)
        elif max_k is None and mode == "min_row":
            largest = self.plan.best_matches().masses
            matrix = self._at_least(largest.min(initial=np.inf, where=largest > 0))
        elif max_k is None and mode == "threshold" and value is not None:
            matrix = self._at_least(value)
        elif max_k is None and mode == "percentile" and value is not None:
            count = min(n_samples or batch_size, self.shape[0])
            chosen = np.random.RandomState(seed).choice(self.shape[0], count, replace=False)
            rows = self._row_materializer()(chosen[self.a[chosen] > 0])
            matrix = self._at_least(float(np.percentile(rows, value)) if rows.size else np.inf)
        if matrix is None:
            return super().sparsify(mode, value, batch_size, n_samples, seed, max_k)
        return MatrixSolverOutput(
            sparse.csr_matrix(matrix),
            cost=self.cost,
            converged=self.converged,
            is_linear=self.is_linear,
        )

    def _best(self, share: float, count: int) -> Any:
        """The fewest entries that hold this share of each row, and at most `count` of them."""
        indices, masses = self.plan.best_matches(count)
        before = masses.cumsum(axis=1) - masses
        return self._selected(indices, masses, before < share * self.a[:, None])

    def _at_least(self, threshold: float) -> Any:
        count = _FIRST_COUNT
        while True:
            indices, masses = self.plan.best_matches(count)
            # Two passes may round an entry differently.
            is_kept = masses >= threshold * (1 - 1e-12)
            if masses.shape[1] < count or not is_kept[:, -1].any():
                return self._selected(indices, masses, is_kept)
            count *= _GROWTH
            if count * _GROWTH > self.shape[1]:
                return None

    def _selected(self, indices: Any, masses: Array, is_kept: Any) -> Any:
        rows, ranks = np.nonzero(is_kept & (masses > 0))
        return sparse.coo_array((masses[rows, ranks], (rows, indices[rows, ranks])), self.shape)

    def __getstate__(self) -> dict[str, Any]:
        values = {
            name: getattr(self, name) for name in ("result", "cost", "converged", "potentials")
        }
        return {"version": VERSION, "mass": self._mass, **values}

    def __setstate__(self, state: dict[str, Any]) -> None:
        with _stored.reading("coupling", state, VERSION):
            Output.__init__(self, **{key: it for key, it in state.items() if key != "version"})
