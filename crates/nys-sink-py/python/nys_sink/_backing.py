"""What stands behind a solution's outputs: a live native solution, or the means to make one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import _native
from ._arguments import Array
from ._problem import Problem
from ._progress import ProgressOption
from ._settings import in_data_units


@dataclass(frozen=True, kw_only=True)
class Live:
    """The native solution holds the only copy of the points."""

    native: _native.Solution
    progress: ProgressOption
    # The types and shapes of both clouds, or of the matrix.
    layouts: list[tuple[np.dtype[Any], tuple[int, ...]]]
    a: Array | None
    b: Array | None
    settings: dict[str, Any]

    def resumption(self, values: dict[str, Any]) -> Problem | None:
        """The problem that takes up where the solve with these values left off."""
        potentials = self.native.resumption()
        if potentials is None:
            return None
        x, *y = (
            entries.reshape(shape).astype(dtype, copy=False)
            for entries, (dtype, shape) in zip(self.native.arrays(), self.layouts, strict=True)
        )
        settings = resumed(self.settings, values, self.native.penalties(), potentials)
        return Problem(x=x, y=y[0] if y else None, a=self.a, b=self.b, settings=settings)


def resumed(
    settings: dict[str, Any],
    values: dict[str, Any],
    penalties: list[float],
    potentials: list[Array],
) -> dict[str, Any]:
    """The settings that take up where the solve with these values left off."""
    # Its first iteration only finds the stored plan again, so that one is not counted.
    limit = settings["max_iterations"]
    left = None if limit is None else max(limit - values["iterations"], 0) + 1
    return in_data_units(settings, values["eta"], values["tolerance"], penalties) | {
        "warm_start": tuple(potentials),
        "max_iterations": 1 if values["stop_reason"] == "time_limit" else left,
    }


@dataclass(frozen=True)
class Restored:
    """An unpickled solution. Its operator is built when an output is first asked for."""

    problem: Problem | None
    progress: ProgressOption = False

    @cached_property
    def native(self) -> _native.Solution:
        if self.problem is None:
            raise ValueError(
                "the solve stopped before its first iteration on the full problem, so there is no "
                "plan; give it more time"
            )
        return self.problem.solve(progress=False)

    def resumption(self, values: dict[str, Any]) -> Problem | None:
        return self.problem
