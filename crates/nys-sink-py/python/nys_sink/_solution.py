"""The result of a solve."""

import warnings
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import Any, NamedTuple

from . import _arguments, _native, _stored
from ._arguments import Array
from ._backing import Live, Restored, layout
from ._plan import Plan
from ._problem import Problem
from ._progress import ProgressOption, reporting


class ToleranceWarning(UserWarning):
    """A solve or its plan fell short of the tolerance. The bounds still hold."""


class Potentials(NamedTuple):
    """The dual potentials f of x and g of y, in units of cost.

    The plan before rounding is `a[i] * b[j] * exp(eta * (f[i] + g[j] - C[i, j]))`. In a
    balanced problem the weights sum to 1, and `a @ f == b @ g == regularized_cost / 2`.
    """

    source: Array
    target: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Gradients:
    """Gradients at fixed eta in x, y, a and b. The weights are taken as they were given, so in a
    balanced problem their gradients include the scaling to a sum of 1."""

    source_coordinates: Array
    target_coordinates: Array
    source_weights: Array
    target_weights: Array


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Solution:
    """The values of a solved problem, under the names of the command line's JSON keys.

    Attributes:
        sinkhorn_distance: min <C, P> - H(P) / eta. It is often negative.
        lower_bound, upper_bound: bounds on the true Sinkhorn distance, certified or not.
        regularized_cost: min <C, P> + KL(P, a b^T) / eta; POT's `solve_sample(...).value`. Its
            error is that of the Sinkhorn distance.
        regularized_lower_bound, regularized_upper_bound: bounds on its true value.
        transport_cost: <C, P> at the optimum; POT's `sinkhorn2`. The bounds do not cover it.
        divergence, divergence_lower_bound, divergence_upper_bound: None unless asked for.
        exact_cost, exact_lower_bound, exact_upper_bound: min <C, P>, and an interval that holds it;
            None unless asked for. The values above are then those of the eta that gave the plan.
        optimal: whether the plan is an optimal vertex of exact transport. Its `eta` is then so
            large that the other values equal the exact cost.
        status: "certified" if the values are within the tolerance of their bounds, or else
            "uncertified".
        stop_reason: why the solve ended.
        estimated_error: a sampled estimate of the kernel's error at a fixed rank; not a bound.
        used_cluster: Whether a client's workers did the work.
        marginal_error: the L1 error of the marginals when the solve ended.
        mass: the sum of the plan; 1 unless the problem is unbalanced.
        seconds: the time to "read" the arguments and to "solve".

    `transport_cost`, `marginal_error` and `mass` are None if the time limit came before there was
    a plan.

    The value is certified long before the plan has settled. So the first use of `plan`,
    `potentials` or the gradients goes on iterating, and warns if a limit stops it. The values above
    stay as they are.

    A solution can be pickled. That stores its clouds and potentials, but not its operator.
    """

    sinkhorn_distance: float
    lower_bound: float
    upper_bound: float
    regularized_cost: float
    regularized_lower_bound: float
    regularized_upper_bound: float
    transport_cost: float | None
    divergence: float | None
    divergence_lower_bound: float | None
    divergence_upper_bound: float | None
    exact_cost: float | None = None
    exact_lower_bound: float | None = None
    exact_upper_bound: float | None = None
    optimal: bool = False
    status: str
    stop_reason: str
    estimated_error: float | None
    eta: float
    tolerance: float
    method: str
    precision: str
    used_cluster: bool = False
    rank: int | None
    iterations: int
    marginal_error: float | None
    mass: float | None
    source_points: int
    target_points: int
    dimension: int
    seconds: dict[str, float]
    _backing: Live | Restored = field(repr=False)
    _columns: list[str] | None = field(repr=False)

    def _settled(self) -> tuple[_native.Solution, str]:
        """With the method that made the plan."""
        native = self._backing.native
        with reporting(self._backing.progress) as report:
            method, shortfall = native.settle(report)
        if shortfall:
            warnings.warn(shortfall, ToleranceWarning, stacklevel=4)
        return native, method

    def _has_settled(self) -> bool:
        return not self._backing.native.settle(None)[1]

    @cached_property
    def plan(self) -> Plan:
        """The plan, settled and rounded to exact marginals on first use."""
        read = partial(_arguments.new_points, dimension=self.dimension, wanted=self._columns)
        native, method = self._settled()
        return Plan(
            native.plan(),
            (self.source_points, self.target_points),
            (read, read),
            method,
        )

    @cached_property
    def potentials(self) -> Potentials:
        """The dual potentials of the settled plan."""
        native, _ = self._settled()
        return Potentials(*native.potentials())

    def gradients(self) -> Gradients:
        """The gradients of `regularized_cost`. That in a matrix of costs is the plan."""
        return self._gradients(divergence=False)

    def divergence_gradients(self) -> Gradients:
        """The gradients of `divergence`. The nearer the clouds, the more iterations they take."""
        if self.divergence is None:
            raise ValueError("this solution has no divergence; call nys_sink.divergence instead")
        return self._gradients(divergence=True)

    def _gradients(self, divergence: bool) -> Gradients:
        with reporting(self._backing.progress) as report:
            (x, y, a, b), shortfall = self._backing.native.gradients(divergence, report)
        if shortfall:
            warnings.warn(shortfall, ToleranceWarning, stacklevel=3)
        return Gradients(
            source_coordinates=x.reshape(self.source_points, self.dimension),
            target_coordinates=y.reshape(self.target_points, self.dimension),
            source_weights=a,
            target_weights=b,
        )

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values, for JSON."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.repr}

    def __getstate__(self) -> dict[str, Any]:
        values = self.to_dict()
        problem = self._backing.resumption()
        return _stored.pack(_stored.Stored(values=values, columns=self._columns, problem=problem))

    def __setstate__(self, state: dict[str, Any]) -> None:
        with _stored.reading("solution", state, _stored.VERSION):
            stored = _stored.unpack(state)
            vars(self).update(
                stored.values, _columns=stored.columns, _backing=Restored(stored.problem)
            )
            _stored.check_attributes(self)

    def __float__(self) -> float:
        """The exact cost or the divergence. Otherwise no single value is the obvious choice."""
        if self.exact_cost is not None:
            return self.exact_cost
        if self.divergence is None:
            raise TypeError("choose one of sinkhorn_distance, regularized_cost and transport_cost")
        return self.divergence

    def __repr__(self) -> str:
        shown = {k: v for k, v in self.to_dict().items() if v is not None and k != "seconds"}
        return "Solution(\n" + "".join(f"    {k}={v!r},\n" for k, v in shown.items()) + ")"


def live_solution(
    native: _native.Solution,
    problem: Problem,
    progress: ProgressOption,
    columns: list[str] | None,
    seconds: dict[str, float],
) -> Solution:
    if warning := native.memory_warning():
        warnings.warn(warning, RuntimeWarning, stacklevel=4)
    x, y = problem.x, problem.y
    return Solution(
        **native.values(),
        source_points=x.shape[0],
        target_points=x.shape[1] if y is None else len(y),
        dimension=0 if y is None else x.shape[1],
        seconds=seconds,
        _backing=Live(
            native=native,
            progress=progress,
            layouts=[layout(array) for array in (x, y) if array is not None],
            a=problem.a,
            b=problem.b,
            # A loop of warm starts must not keep every solution before this one alive.
            settings=problem.settings | {"warm_start": "auto"},
        ),
        _columns=columns,
    )
