"""moscot's linear and quadratic problems, in the terms of `solve` and `gromov_wasserstein`."""

import math
import warnings
from typing import Any

import numpy as np
from moscot.base.solver import OTSolver

from .._arguments import Array
from .._gromov.calls import gromov_wasserstein
from .._solution import ToleranceWarning
from .._solve import solve, solve_matrix
from . import _costs, _settings
from ._output import Output, check_device
from ._settings import Settings

# Weights in single precision have the sum that they should within this share.
_MASS_SLACK = 1e-5
# A descent may have ten times its last step still to go, so it ends at this share of the threshold.
_LAST_STEP = 0.1


class _Solver(OTSolver):  # type: ignore[misc]
    """moscot stores it with the problem, so it holds only the caller's arguments."""

    def __init__(self, **arguments: Any) -> None:
        self._arguments = arguments

    @classmethod
    def _call_kwargs(cls) -> tuple[set[str], set[str]]:
        """None is kept back for the call, so all go to `__init__`."""
        return set(), set()

    def __call__(self, *args: Any, device: Any = None, **kwargs: Any) -> Any:
        check_device(device)
        return super().__call__(*args, **kwargs)

    def _prepare(
        self,
        a: Any,
        b: Any,
        xy: Any = None,
        x: Any = None,
        y: Any = None,
        time_scales_heat_kernel: Any = None,
        **arguments: Any,
    ) -> tuple[Any, ...]:
        """The time scales are those of graphs, which are refused."""
        settings = _settings.read(self._arguments | arguments)
        terms = (None if it is None else _costs.read(it, settings) for it in (xy, x, y))
        return settings, np.asarray(a, np.float64), np.asarray(b, np.float64), *terms


class LinearSolver(_Solver):
    problem_kind = "linear"

    def _solve(self, data: tuple[Any, ...]) -> Output:
        settings, a, b, costs, _, _ = data
        reg = settings.epsilon
        penalties = settings.penalties(reg)
        if penalties is None:
            b = _with_mass_of(a, b)
        weights = settings.weights(a, b)
        options = {"reg": reg, "unbalanced": penalties, "marginal_tolerance": settings.threshold}
        options |= settings.options
        if costs.metric == "precomputed":
            solution = solve_matrix(costs.x, *weights, **options)
        else:
            solution = solve(costs.x, costs.y, *weights, cost=costs.metric, **options)

        # A balanced solve scales both sides to 1.
        mass = float(a.sum()) if penalties is None else 1.0
        with np.errstate(divide="ignore"):
            f, g = (
                potentials + reg * (np.log(own) - math.log(mass) / 2)
                for potentials, own in zip(solution.potentials, weights, strict=True)
            )
        return Output(
            solution,
            mass=mass,
            cost=_dual_value(settings, (a, b), (f, g)),
            converged=solution.status == "certified" and solution._has_settled(),
            potentials=(f, g),
        )


class QuadraticSolver(_Solver):
    problem_kind = "quadratic"

    def _solve(self, data: tuple[Any, ...]) -> Output:
        settings, a, b, between, first, second = data
        if (settings.alpha == 1) != (between is None):
            raise ValueError("alpha must be below 1 if there are joint features, and else be 1")
        if settings.taus == (1, 1) and max(abs(a.sum() - 1), abs(b.sum() - 1)) > _MASS_SLACK:
            _settings.refuse("marginals of a balanced quadratic problem that do not sum to 1")

        # OTT steps along half the gradient of the quadratic term, and gives that term the weight 1.
        alpha = settings.alpha / (2 - settings.alpha)
        reg = 2 * alpha * settings.epsilon
        options = {"start": "independent", "tolerance": _LAST_STEP * settings.threshold}
        options |= settings.options
        if between is not None:
            is_squared = between.metric == "sqeuclidean"
            options["features"] = (between.x, between.y) if is_squared else between.matrix()
            options["alpha"] = alpha
        is_alike = first.metric == second.metric
        spaces = (first.x, second.x) if is_alike else (first.matrix(), second.matrix())
        alignment = gromov_wasserstein(
            *spaces,
            *settings.weights(a, b),
            structure=first.metric if is_alike else "precomputed",
            reg=reg,
            unbalanced=settings.penalties(reg),
            **options,
        )

        cost = alignment.objective / alpha
        if between is not None:
            cost -= (1 / settings.alpha - 1) * between.of_plan(alignment.plan)
        if settings.taus == (1, 1):
            cost += settings.epsilon * alignment._relative_entropy()
        return Output(alignment, mass=1.0, cost=cost, converged=alignment.converged)


def _with_mass_of(a: Array, b: Array) -> Array:
    """OTT's iteration gives the plan of this `b` too, though it never converges."""
    if abs(b.sum() - a.sum()) > _MASS_SLACK * a.sum():
        warnings.warn(
            f"the marginals sum to {a.sum():.6g} and {b.sum():.6g}, so b is scaled to the sum of "
            "a; to keep both, set tau_a or tau_b below 1",
            ToleranceWarning,
            stacklevel=1,
        )
    return b * float(a.sum() / b.sum()) if b.any() else b


def _dual_value(
    settings: Settings, weights: tuple[Array, Array], potentials: tuple[Array, Array]
) -> float:
    """OTT's `reg_ot_cost`."""
    reg = settings.epsilon
    penalties = settings.penalties(reg) or (math.inf, math.inf)
    value = reg * weights[0].sum() * weights[1].sum()
    for own, f, penalty in zip(weights, potentials, penalties, strict=True):
        masses = own[own > 0]
        relative = f[own > 0] - reg * np.log(masses)
        gains = relative if penalty == math.inf else -penalty * np.expm1(-relative / penalty)
        # Each side's marginal adds up to the plan's mass.
        value += masses @ gains - reg * (masses @ np.exp(-f[own > 0] / penalty)) / 2
    return float(value)
