"""The state of a pickled solution. `docs/formats.md` describes it.

Every later release must open each version that was released, so a change needs a new number and a
migration in `unpack`. The state holds only built-in types, which any Python and NumPy can read.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import SparseCosts
from ._problem import Problem

VERSION = 2
# Only a sparse matrix needs the second version. Any other state opens in earlier releases too.
_DENSE_VERSION = 1
# The settings that a solution's own values or potentials stand in for.
_NOT_STORED = ("reg", "blur", "relative_to", "relative_tolerance", "warm_start")
# Those of the writer's machine. The reader's defaults replace them.
_OF_THE_MACHINE = {"threads": None, "max_memory": None}
# The settings that every state has.
_REQUIRED = (
    "acceleration",
    "align",
    "divergence",
    "eta",
    "marginal_tolerance",
    "max_iterations",
    "method",
    "precision",
    "rank",
    "sampler",
    "seed",
    "time_limit",
    "tolerance",
    "unbalanced",
)
# The settings that a state may lack.
_OPTIONAL = {"cost": "sqeuclidean", "exact": False}


@dataclass(frozen=True, kw_only=True)
class Stored:
    """`problem` starts from the solution's potentials. It is None if there was no plan."""

    values: dict[str, Any]
    columns: list[str] | None
    problem: Problem | None


def pack(stored: Stored) -> dict[str, Any]:
    state = {"version": _DENSE_VERSION, "values": stored.values, "columns": stored.columns}
    problem = stored.problem
    if problem is None:
        return state | {"problem": None}
    if isinstance(problem.x, SparseCosts):
        state |= {"version": VERSION, "sparse_shape": problem.x.shape}
    return state | {"problem": pack_problem(problem)}


def pack_problem(problem: Problem) -> dict[str, Any]:
    f, g = problem.settings["warm_start"]
    x = problem.x.entries if isinstance(problem.x, SparseCosts) else problem.x
    arrays = {"x": x, "y": problem.y, "a": problem.a, "b": problem.b, "f": f, "g": g}
    settings = {name: value for name, value in problem.settings.items() if name not in _NOT_STORED}
    packed = {name: None if array is None else pack_array(array) for name, array in arrays.items()}
    return packed | {"settings": settings | _OF_THE_MACHINE}


@contextmanager
def reading(what: str, state: Any, newest: int) -> Iterator[None]:
    """Checks the version of a state, and names any damage that comes to light while it is read."""
    version = state.get("version") if isinstance(state, dict) else None
    if isinstance(version, int) and version > newest:
        raise ValueError(
            f"this {what} was stored in format version {version}, and this nys_sink reads up to "
            f"version {newest}; upgrade nys-sink to open it"
        )
    try:
        if version not in range(1, newest + 1):
            raise KeyError("version")
        yield
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(
            f"this stored {what} is damaged ({fault}); restore the file, or solve it again"
        ) from error


def check_attributes(instance: Any) -> None:
    """Raises `KeyError` for a field of a dataclass that has not been restored."""
    for item in fields(instance):
        if not hasattr(instance, item.name):
            raise KeyError(item.name)


def unpack(state: dict[str, Any]) -> Stored:
    packed = state["problem"]
    problem = None if packed is None else unpack_problem(packed, state.get("sparse_shape"))
    values = _with_regularized_bounds(state["values"])
    return Stored(values=values, columns=state["columns"], problem=problem)


def _with_regularized_bounds(values: dict[str, Any]) -> dict[str, Any]:
    """A state may lack them. They are as far from the regularised cost as the Sinkhorn distance's
    are from that."""
    cost, distance = values["regularized_cost"], values["sinkhorn_distance"]
    bounds = {
        f"regularized_{name}": cost + (values[name] - distance)
        for name in ("lower_bound", "upper_bound")
    }
    return bounds | values


def unpack_problem(packed: dict[str, Any], sparse_shape: tuple[int, ...] | None) -> Problem:
    x, f, g = (unpack_array(packed[name]) for name in "xfg")
    y, a, b = (None if packed[name] is None else unpack_array(packed[name]) for name in "yab")
    settings = dict.fromkeys(_NOT_STORED) | _OPTIONAL | packed["settings"] | {"warm_start": (f, g)}
    settings |= {name: settings[name] for name in _REQUIRED} | _OF_THE_MACHINE
    given = x if sparse_shape is None else SparseCosts(shape=sparse_shape, entries=x)
    return Problem(x=given, y=y, a=a, b=b, settings=settings)


def pack_array(array: NDArray[Any]) -> dict[str, Any]:
    little = array.astype(array.dtype.newbyteorder("<"), copy=False)
    return {"dtype": little.dtype.str, "shape": little.shape, "bytes": little.tobytes()}


def unpack_array(packed: dict[str, Any]) -> NDArray[Any]:
    little = np.frombuffer(packed["bytes"], packed["dtype"]).reshape(packed["shape"])
    return little.astype(little.dtype.newbyteorder("="))
