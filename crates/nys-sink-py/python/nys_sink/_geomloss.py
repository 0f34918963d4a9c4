"""GeomLoss's Sinkhorn loss in terms of ours, on NumPy arrays with a leading axis for the batch.

For `p=2` its cost is half of ours. It does not scale weights to sum to 1, and its unbalanced loss
without debiasing counts the masses differently.
"""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _native
from ._arguments import Array
from ._batch import solve_batch
from ._clouds import Clouds
from ._settings import checked_settings
from ._solution import ToleranceWarning
from ._solve import with_defaults

# Total weights may differ by this share, since bfloat16 rounds each of them by up to 0.4%.
_MASS_SLACK = 0.01


class Measures(NamedTuple):
    """One side of a batch. Without weights, each cloud has equal ones that sum to 1."""

    weights: Array | None
    points: NDArray[Any]

    def masses(self) -> Array:
        return np.ones(len(self.points)) if self.weights is None else self.weights.sum(axis=1)

    def listed(self) -> Clouds:
        weights = [None] * len(self.points) if self.weights is None else list(self.weights)
        return list(zip(self.points, weights, strict=True))


@dataclass(frozen=True, kw_only=True)
class Loss:
    p: int
    blur: float
    reach: float | None
    debias: bool
    tolerance: float | None
    # Whether an input that is not finite gives NaN, and no error.
    may_overflow: bool
    threads: int
    # Those of the last call's problems, which each call replaces. None turns warm starts off.
    starts: list[_native.WarmStart] | None = None

    def __post_init__(self) -> None:
        if self.p not in (1, 2):
            raise ValueError(f"p is {self.p!r}; it must be 1 or 2")
        if _arguments.positive("blur", self.blur) is None:
            raise ValueError("blur is None; it must be a finite, positive number")
        _arguments.positive("reach", self.reach)
        _arguments.positive("tolerance", self.tolerance)

    @property
    def _epsilon(self) -> float:
        return float(self.blur) ** self.p

    def _options(self) -> dict[str, Any]:
        return {
            "cost": "sqeuclidean" if self.p == 2 else "euclidean",
            "blur": self.blur,
            "unbalanced": None if self.reach is None else self.p * self.reach**self.p,
            "tolerance": None if self.tolerance is None else self.p * self.tolerance,
            "threads": self.threads,
        }

    def evaluate(
        self, source: Measures, target: Measures, wanted: list[bool], is_fine: bool
    ) -> tuple[Array, list[Array | None]]:
        """The values, and those `wanted` of the gradients in a, x, b and y, with a row for each."""
        a, b = source.masses(), target.masses()
        mass = self._common_mass(a, b)
        settings = checked_settings(with_defaults(self._options() | {"divergence": self.debias}))
        if self.starts and len(self.starts) == len(a):
            settings["warm_start"] = self.starts
        ours, gradients, shortfall, starts = _native.losses(
            source.listed(), target.listed(), settings, wanted, is_fine, self.starts is not None
        )
        if self.starts is not None:
            self.starts[:] = starts
        if shortfall:
            warnings.warn(shortfall, ToleranceWarning, stacklevel=2)

        bias = 0.0 if self.debias else self._epsilon
        if self.reach is None:
            per_mass = ours / self.p - bias * np.log(mass)
            values = mass * per_mass
            in_a = in_b = (per_mass - bias) / 2
        else:
            values = ours / self.p + bias * ((a + b) / 2 - a * b)
            in_a, in_b = bias * (0.5 - b), bias * (0.5 - a)
        scale = mass[:, None] / self.p
        shifts: list[Array | float] = [in_a[:, None], 0.0, in_b[:, None], 0.0]
        return values, [
            scale * gradient.reshape(len(mass), -1) + shift if is_wanted else None
            for gradient, shift, is_wanted in zip(gradients, shifts, wanted, strict=True)
        ]

    def potentials(self, source: Measures, target: Measures) -> tuple[Array, Array]:
        mass = self._common_mass(source.masses(), target.masses())
        f, g = self._potentials(source, target)
        if self.debias:
            return f - self._potentials(source, source)[0], g - self._potentials(target, target)[0]
        shift = self._epsilon * np.log(mass[:, None]) / 2
        return f - shift, g - shift

    def _potentials(self, source: Measures, target: Measures) -> tuple[Array, Array]:
        solutions = solve_batch(
            source.points, target.points, source.weights, target.weights, **self._options()
        )
        f, g = zip(*(solution.potentials for solution in solutions), strict=True)
        return np.array(f) / self.p, np.array(g) / self.p

    def _common_mass(self, a: Array, b: Array) -> Array:
        """What a loss between weights that sum to 1 is multiplied by."""
        if self.reach is not None:
            return np.ones(len(a))
        if (unequal := np.flatnonzero(abs(a - b) > _MASS_SLACK * np.maximum(a, b))).size:
            first = unequal[0]
            raise ValueError(
                f"the weights of problem {first} sum to {a[first]:.6g} and to {b[first]:.6g}, so "
                "no plan joins them; give both the same sum, or set reach"
            )
        return (a + b) / 2
