"""The result of a solve."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

from . import _arguments, _native
from ._arguments import Array
from ._plan import Plan


class Potentials(NamedTuple):
    """The dual potentials f of x and g of y, in units of cost.

    The plan before rounding is `a[i] * b[j] * exp(eta * (f[i] + g[j] - |x[i] - y[j]|^2))`. In a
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
        transport_cost: <C, P> at the optimum; POT's `sinkhorn2`. The bounds do not cover it.
        divergence, divergence_lower_bound, divergence_upper_bound: None unless asked for.
        status: "certified" if the values are within the tolerance of their bounds, or else
            "uncertified".
        stop_reason: why the solve ended.
        estimated_error: a sampled estimate of the kernel's error at a fixed rank; not a bound.
        marginal_error: the L1 error of the marginals before rounding.
        mass: the sum of the plan; 1 unless the problem is unbalanced.
        seconds: the time to "read" the arguments and to "solve".

    `transport_cost`, `marginal_error` and `mass` are None if the time limit came before there was
    a plan.
    """

    sinkhorn_distance: float
    lower_bound: float
    upper_bound: float
    regularized_cost: float
    transport_cost: float | None
    divergence: float | None
    divergence_lower_bound: float | None
    divergence_upper_bound: float | None
    status: str
    stop_reason: str
    estimated_error: float | None
    eta: float
    tolerance: float
    method: str
    precision: str
    rank: int | None
    iterations: int
    marginal_error: float | None
    mass: float | None
    source_points: int
    target_points: int
    dimension: int
    seconds: dict[str, float]
    _solved: _native.Solution = field(repr=False)
    _columns: list[str] | None = field(repr=False)

    @cached_property
    def plan(self) -> Plan:
        """The plan, rounded to exact marginals on first use."""
        columns = self._columns
        return Plan(
            self._solved.plan(),
            (self.source_points, self.target_points),
            lambda points: _arguments.points_like("points", points, columns),
        )

    @cached_property
    def potentials(self) -> Potentials:
        """The dual potentials, which `solve` takes as a `warm_start`."""
        return Potentials(*self._solved.potentials())

    def gradients(self) -> Gradients:
        """The gradients of `regularized_cost`. Set `marginal_tolerance` for accurate ones."""
        return self._gradients(divergence=False)

    def divergence_gradients(self) -> Gradients:
        """The gradients of `divergence`."""
        if self.divergence is None:
            raise ValueError("this solution has no divergence; call nys_sink.divergence instead")
        return self._gradients(divergence=True)

    def _gradients(self, divergence: bool) -> Gradients:
        x, y, a, b = self._solved.gradients(divergence)
        return Gradients(
            source_coordinates=x.reshape(-1, self.dimension),
            target_coordinates=y.reshape(-1, self.dimension),
            source_weights=a,
            target_weights=b,
        )

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values, for JSON or for pickling."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.repr}

    def __float__(self) -> float:
        """The divergence. Without one, no single value is the obvious choice."""
        if self.divergence is None:
            raise TypeError("choose one of sinkhorn_distance, regularized_cost and transport_cost")
        return self.divergence

    def __repr__(self) -> str:
        shown = {k: v for k, v in self.to_dict().items() if v is not None and k != "seconds"}
        return "Solution(\n" + "".join(f"    {k}={v!r},\n" for k, v in shown.items()) + ")"
