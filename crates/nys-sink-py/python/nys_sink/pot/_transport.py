"""One solve in POT's terms, which all of its linear solvers share.

POT keeps the weights' total mass, where our balanced solves scale it to 1. Its plan is
`u[i] v[j] exp(-M[i, j] / reg)`, where ours has the weights in it.
"""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import _arguments, _native
from .._arguments import Array
from .._plan import Plan
from .._settings import checked_settings
from .._solution import ToleranceWarning
from .._solve import with_defaults
from ._arrays import is_given, is_tensor, needs_gradient, number, numbers
from ._distances import lazy
from ._fallback import evaluated, require

Pair = tuple[Array, Array]
BALANCED = math.inf, math.inf

# POT's test of equal masses: they agree to six decimals.
_MASS_SLACK = 1.5e-6
# Double precision reaches no relative error of a marginal below this.
_LEAST_ERROR = 1e-13
# An operator on points has an error of its own. With bounds this near, costs match POT's to 1e-7.
_WIDTH = 1e-6
# Beyond this many entries POT could hardly run, and its default threshold would take the fast
# operators away. That then gives way to these two, which left costs four or five right digits.
_LARGE = 1e9
_ERROR_OF_LARGE = 1e-4
_WIDTH_OF_LARGE = 1e-3
# Rows of a lazy matrix that are formed together. A judgement: little memory, and few calls.
_ROWS_AT_ONCE = 64

_DEFAULTS = checked_settings(with_defaults({}))


@dataclass(frozen=True, kw_only=True)
class Entropy:
    """The regularisation, and when to stop iterating."""

    reg: float
    penalties: tuple[float, float] = BALANCED
    # Whether it is relative to the product of the weights. Only penalties make that matter.
    is_relative: bool = True
    threshold: float
    is_default_threshold: bool
    max_iterations: float
    # The logarithms of u and v.
    start: Any = None
    warns: bool = True


def regularization(reg: Any) -> float:
    value = number("reg", reg)
    require(value not in (0, math.inf), f"reg={value} in this function")
    return value


def penalties(value: Any) -> tuple[float, float]:
    """From one number, or one for each side."""
    require(not needs_gradient(value), "a gradient in the penalties")
    sides = numbers(value).ravel().tolist()
    if len(sides) not in (1, 2):
        raise ValueError(f"there are {len(sides)} penalties; give one, or one for each side")
    require(0 not in sides, "a penalty of 0")
    return sides[0], sides[-1]


class Transport:
    """Without `entropy`, the plan is an optimal vertex."""

    def __init__(
        self, costs: Any, a: Any, b: Any, entropy: Entropy | None, checks_mass: bool = True
    ) -> None:
        self.entropy = entropy
        self.points = lazy(costs)
        self.matrix: Any = None if self.points is not None else _matrix(evaluated(costs))
        self.shape = (costs if self.matrix is None else self.matrix).shape
        self.weights = _weights("a", a, self.shape[0]), _weights("b", b, self.shape[1])
        self.is_balanced = entropy is None or entropy.penalties == BALANCED
        self.mass = float(self.weights[0].sum()) if self.is_balanced else 1.0
        self.scale = 1.0 if self.points is None else self.points.scale
        if self.is_balanced and checks_mass:
            self._check_mass()
        self.native = self._solve()
        self.values = self.native.values()
        if self.values["stop_reason"] == "iteration_limit":
            self._warn("the iteration limit was reached; raise it or reg")
        elif shortfall := self.native.shortfall():
            self._warn(shortfall)

    def _check_mass(self) -> None:
        other = float(self.weights[1].sum())
        if abs(other - self.mass) <= _MASS_SLACK * max(1, self.mass):
            return
        message = f"a and b must have the same sum, and have {self.mass} and {other}"
        if self.entropy is None:
            raise AssertionError(f"{message}; scale one of them")
        self._warn(f"{message}; b is scaled to the sum of a")

    def _warn(self, message: str) -> None:
        if self.entropy is None or self.entropy.warns:
            warnings.warn(message, ToleranceWarning, stacklevel=5)

    @cached_property
    def references(self) -> Pair:
        """The weights that our solver is given, and against which it measures the entropy."""
        entropy = self.entropy
        if entropy is None or entropy.is_relative or self.is_balanced:
            return self.weights
        a, b = (
            weights ** (1 / (1 + entropy.reg / penalty))
            for weights, penalty in zip(self.weights, entropy.penalties, strict=True)
        )
        return a, b

    def _solve(self) -> _native.Solution:
        settings = _DEFAULTS | self._settings()
        if self.matrix is not None:
            return _native.solve(self.matrix, None, *self.references, settings, None, None)
        assert self.points is not None
        x, y = _arguments.points("x", self.points.x), _arguments.points("y", self.points.y)
        settings["cost"] = self.points.metric
        return _native.solve(x, y, *self.references, settings, None, None)

    def _settings(self) -> dict[str, Any]:
        entropy = self.entropy
        if entropy is None:
            return {"exact": True, "tolerance": 0.0}
        # POT's balanced threshold is on the length of a marginal's error, and ours on each share.
        length = math.sqrt(self.weights[1] @ self.weights[1]) if self.is_balanced else 1
        error = min(max(entropy.threshold / length, _LEAST_ERROR), 1.0) if length > 0 else 1.0
        is_large = self.points is not None and math.prod(self.shape) > _LARGE
        is_loosened = is_large and entropy.is_default_threshold
        width = _WIDTH_OF_LARGE if is_loosened else max(_WIDTH, error)
        settings: dict[str, Any] = {
            "reg": entropy.reg / self.scale,
            "marginal_tolerance": _ERROR_OF_LARGE if is_loosened else error,
            "precision": "auto" if is_loosened else "f64",
            "max_iterations": _arguments.whole("numItermax", math.ceil(entropy.max_iterations)),
            # A matrix is used as it is, so there the marginals alone decide when to stop.
            "relative_tolerance": 1 / _LEAST_ERROR if self.points is None else width,
        }
        if not self.is_balanced:
            settings["unbalanced"] = tuple(penalty / self.scale for penalty in entropy.penalties)
        if entropy.start is not None:
            settings["warm_start"] = tuple(
                np.nan_to_num(settings["reg"] * (numbers(logs).ravel() - own), posinf=0, neginf=0)
                for logs, own in zip(entropy.start, self._logs_in_scalings(), strict=True)
            )
        return settings

    @property
    def cost(self) -> float:
        """The sum of the plan times the costs."""
        cost = self.values["exact_cost" if self.entropy is None else "transport_cost"]
        return float(self.mass * self.scale * cost)

    @cached_property
    def _settled(self) -> str:
        if self.values["optimal"]:
            return str(self.values["method"])
        method, shortfall = self.native.settle(None)
        if shortfall and not self.native.shortfall():
            self._warn(shortfall)
        return method

    @cached_property
    def operator(self) -> Plan:
        method = self._settled
        return Plan(self.native.plan(), self.shape, None, method, self.mass)

    @cached_property
    def plan(self) -> Array | Plan:
        """An array if one fits the memory budget."""
        if not _native.fits_in_memory(math.prod(self.shape)):
            return self.operator
        _ = self._settled
        entries = self.native.dense_plan().reshape(self.shape)
        entries *= self.mass
        return entries

    @cached_property
    def potentials(self) -> Pair:
        """With entropy, the plan is the references times `exp((f[i] + g[j] - M[i, j]) / reg)`."""
        _ = self._settled
        f, g = (self.scale * side for side in self.native.potentials())
        if self.entropy is None:
            return f, self._feasible(f, g)
        if not self.is_balanced:
            return f, g
        shift = 0.5 * self.entropy.reg * math.log(self.weights[1].sum())
        return f - shift, g - shift

    def _feasible(self, f: Array, g: Array) -> Array:
        """`g`, lowered so that the pairs of two empty bins are within their costs too."""
        rows, columns = (np.flatnonzero(weights == 0) for weights in self.weights)
        if not len(rows) or isinstance(self.matrix, _arguments.SparseCosts):
            return g
        for some in np.array_split(rows, math.ceil(len(rows) / _ROWS_AT_ONCE)):
            costs = (
                self.points.block(some, columns)
                if self.points is not None
                else self.matrix[np.ix_(some, columns)]
            )
            g[columns] = np.minimum(g[columns], (numbers(costs) - f[some, None]).min(axis=0))
        return g

    def log_scalings(self, reg: float) -> Pair:
        """The logarithms of u and v."""
        with np.errstate(divide="ignore"):
            u, v = (
                potentials / reg + np.log(weights)
                for potentials, weights in zip(self.potentials, self.references, strict=True)
            )
        return u, v

    def _logs_in_scalings(self) -> list[Array | float]:
        """What POT's u and v hold of the references: nothing, under penalties and a relative
        entropy."""
        if not self.is_balanced and self.entropy is not None and self.entropy.is_relative:
            return [0, 0]
        return [np.log(weights / math.sqrt(self.mass)) for weights in _raised(self.references)]

    def reported_scalings(self) -> Pair:
        """The logarithms of u and v as POT reports them."""
        assert self.entropy is not None
        if self.is_balanced or not self.entropy.is_relative:
            return self.log_scalings(self.entropy.reg)
        return self.potentials[0] / self.entropy.reg, self.potentials[1] / self.entropy.reg

    @cached_property
    def marginals(self) -> Pair:
        """The plan's row sums and column sums."""
        if self.entropy is None or self.is_balanced:
            return self.weights[0], self.weights[1] * (self.mass / self.weights[1].sum())
        sides = zip(self.references, self.potentials, self.entropy.penalties, strict=True)
        rows, columns = (weights * np.exp(-f / penalty) for weights, f, penalty in sides)
        return rows, columns

    @cached_property
    def objective(self) -> float:
        """The cost with the entropy and the penalties."""
        entropy = self.entropy
        if entropy is None:
            return self.cost
        rows, columns = self.marginals
        a, b = self.weights
        value = rows @ self.potentials[0] + columns @ self.potentials[1]
        if not entropy.is_relative:
            logs = np.log(_raised(self.references)[0]), np.log(_raised(self.references)[1])
            value += entropy.reg * (rows @ logs[0] + columns @ logs[1])
        if self.is_balanced:
            return float(value)
        value += entropy.reg * (entropy.is_relative * a.sum() * b.sum() - rows.sum())
        for marginal, weights, penalty in zip(
            (rows, columns), (a, b), entropy.penalties, strict=True
        ):
            if penalty < math.inf:
                own, wanted = _raised((marginal, weights))
                value += penalty * (
                    marginal @ np.log(own / wanted) - marginal.sum() + weights.sum()
                )
        return float(value)


def _raised(pair: Pair) -> Pair:
    """With 1 for 0, where a logarithm is only going to be multiplied by that 0."""
    return np.where(pair[0] > 0, pair[0], 1), np.where(pair[1] > 0, pair[1], 1)


def _matrix(costs: Any) -> Any:
    if is_tensor(costs) and costs.is_sparse:
        listed = costs.detach().coalesce().cpu()
        entries = np.column_stack([*listed.indices().numpy(), numbers(listed.values())])
        return _arguments.SparseCosts(shape=tuple(costs.shape), entries=entries)
    return _arguments.matrix("M", costs)


def _weights(name: str, weights: Any, count: int) -> Array:
    if not is_given(weights):
        return np.full(count, 1 / max(count, 1))
    vector = _arguments.vector(name, weights)
    if len(vector) != count:
        # POT raises this type.
        raise AssertionError(f"{name} has {len(vector)} weights, where the costs call for {count}")
    return vector.copy()
