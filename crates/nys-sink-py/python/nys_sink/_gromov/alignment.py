"""The result of an alignment, and its pickled state, which `docs/formats.md` describes."""

from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments, _native, _stored
from .._arguments import Array, SparseCosts
from .._backing import Live, Restored
from .._plan import Plan
from .._problem import Problem
from .._settings import checked_settings
from .._solve import with_defaults

# Every later release must open each version that was released.
VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Sides:
    """What the plan's maps need. Precomputed costs have no points."""

    shape: tuple[int, int]
    points: list[NDArray[Any]] | None
    columns: list[list[str] | None]


@dataclass(frozen=True, kw_only=True, eq=False)
class Alignment:
    """A local minimum, or the best plan on the way to one. Another start may give a better.

    Attributes:
        objective: that of `plan` under the true costs, with its penalties and without its entropy.
        objective_error: how far that may be off: by rounding, and by three standard errors where it
            rests on a sample of the plan.
        converged: whether a further step would leave the plan as it is, or not lower the objective.
        steps: those that led to it on all the points.
        rival_gap: if a quite different alignment, such as a mirror image, came within a tenth: the
            share by which its objective was higher. Otherwise None.
        mass: the sum of the plan; 1 unless the problem is unbalanced.
        units: what `relative_to` divided the costs of x, of y and of the features by.
        ranks, embedding_errors: the axes of each side's embedding, and its root mean square error
            over the standard deviation of the costs.
        pieces: those that each graph of neighbours was in, before the shortest edges joined them.
    """

    objective: float
    objective_error: float
    converged: bool
    stop_reason: str
    steps: int
    rival_gap: float | None
    mass: float
    reg: float
    alpha: float
    units: tuple[float, float, float]
    ranks: tuple[int, int]
    embedding_errors: tuple[float, float]
    pieces: tuple[int, int]
    _backing: _native.Alignment | Restored = field(repr=False)
    _sides: Sides = field(repr=False)

    @cached_property
    def plan(self) -> Plan:
        """The plan. Its maps lead to the coordinates of y, and a new point takes the image of the
        nearest point of x."""
        backing, sides = self._backing, self._sides
        if isinstance(backing, Restored):
            solution, native = backing.native, backing.native.plan_between(sides.points)
        else:
            solution, native = backing.last_step()[0], backing.plan()
        dimensions = [0, 0] if sides.points is None else [it.shape[1] for it in sides.points]
        of_x, of_y = (
            partial(_arguments.new_points, dimension=dimension, wanted=columns)
            for dimension, columns in zip(dimensions, sides.columns, strict=True)
        )
        return Plan(native, sides.shape, (of_x, of_y), solution.values()["method"])

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values, for JSON."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.repr}

    def _relative_entropy(self) -> float:
        """KL(P, a b^T) of a balanced plan that has not been pickled."""
        assert not isinstance(self._backing, Restored)
        values = self._backing.last_step()[0].values()
        return float(values["eta"] * (values["regularized_cost"] - values["transport_cost"]))

    def _last_step(self) -> Problem | None:
        """The linear problem whose plan this is."""
        if isinstance(self._backing, Restored):
            return self._backing.problem
        solution, shapes, (a, b) = self._backing.last_step()
        if solution.values()["optimal"]:
            return _only_plan(self._backing.plan(), self._sides.shape, a, b)
        return Live(
            native=solution,
            progress=False,
            layouts=[(np.dtype(np.float64), shape) for shape in shapes],
            a=a,
            b=b,
            settings=checked_settings(with_defaults({"exact": self.reg == 0})),
        ).resumption()

    def __getstate__(self) -> dict[str, Any]:
        problem, points = self._last_step(), self._sides.points
        return {
            "version": VERSION,
            "values": self.to_dict(),
            "shape": self._sides.shape,
            "columns": self._sides.columns,
            "points": None if points is None else [_stored.pack_array(it) for it in points],
            "is_sparse": problem is not None and isinstance(problem.x, SparseCosts),
            "problem": None if problem is None else _stored.pack_problem(problem),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        with _stored.reading("alignment", state, VERSION):
            self._restore(state)
            _stored.check_attributes(self)

    def _restore(self, state: dict[str, Any]) -> None:
        packed, problem = state["points"], state["problem"]
        points = None if packed is None else [_stored.unpack_array(it) for it in packed]
        shape = state["shape"] if state["is_sparse"] else None
        vars(self).update(
            state["values"],
            _backing=Restored(None if problem is None else _stored.unpack_problem(problem, shape)),
            _sides=Sides(shape=state["shape"], points=points, columns=state["columns"]),
        )


def _only_plan(vertex: _native.Plan, shape: tuple[int, int], a: Array, b: Array) -> Problem:
    """A problem that allows just the pairs of `vertex`. Its own may have other optimal plans."""
    starts, columns, _ = vertex.to_sparse(1)
    rows = np.repeat(np.arange(shape[0]), np.diff(starts))
    entries = np.column_stack([rows, columns, np.zeros(len(rows))])
    settings = checked_settings(with_defaults({"exact": True, "tolerance": 0}))
    settings["warm_start"] = np.zeros(shape[0]), np.zeros(shape[1])
    return Problem(x=SparseCosts(shape=shape, entries=entries), y=None, a=a, b=b, settings=settings)
