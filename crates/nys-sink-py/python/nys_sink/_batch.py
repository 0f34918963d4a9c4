"""A solution for each of many problems."""

import time
import warnings
from dataclasses import replace
from typing import Any

from . import _arguments, _native, _warm_start
from ._backing import Restored
from ._clouds import CloudsLike, WeightsLike, members, weighted
from ._dask.problems import Solved, Spread
from ._dask.workers import Workers
from ._problem import Problem
from ._progress import reporting
from ._settings import checked_settings
from ._solution import Solution, ToleranceWarning, live_solution
from ._solve import with_defaults


def solve_batch(
    xs: CloudsLike,
    ys: CloudsLike,
    a: WeightsLike = None,
    b: WeightsLike = None,
    **options: Any,
) -> list[Solution]:
    """Solves each cloud of `xs` against the one of `ys` in the same place, a problem to a thread.

    It takes the options of `solve`. One eta and one tolerance serve all problems, as in `pairwise`.
    After a time limit or Ctrl-C it returns too: the unfinished solutions are uncertified, and their
    `stop_reason` says why. The `seconds` of each are those of the whole call. With a `client`,
    blocks of problems go to its workers.

    Args:
        xs, ys: lists of clouds of any sizes, or arrays with the axes cloud, point and coordinate.
        a, b: for each cloud, its weights or None.
        warm_start: also a list, with a solution or None for each problem.

    Raises:
        ValueError: as `solve`. A bad cloud is refused by its index before any work.
    """
    started = time.perf_counter()
    options = with_defaults(options)
    settings = checked_settings(options | {"warm_start": None})
    xs, ys = members("xs", xs), members("ys", ys)
    if len(xs) != len(ys):
        raise ValueError(f"xs has {len(xs)} clouds and ys {len(ys)}; give one of ys for each of xs")
    if not xs:
        return []
    columns = [_arguments.column_names(x) for x in xs]
    sources, targets = weighted(("xs", "a"), xs, a, columns), weighted(("ys", "b"), ys, b, columns)
    problems = [
        Problem(x=x, y=y, a=p, b=q, settings=settings)
        for (x, p), (y, q) in zip(sources, targets, strict=True)
    ]

    read = time.perf_counter()
    seconds = {"read": read - started}
    progress = options["progress"]
    with reporting(progress) as report:
        if options["client"] is None:
            starts = {"warm_start": _warm_start.for_batch(options["warm_start"])}
            natives = _native.solve_batch(sources, targets, settings | starts, report)
            results: list[_native.Solution | Solved] = list(natives)
        else:
            starts = {"warm_start": _warm_start.for_workers(options["warm_start"], problems)}
            spread = Spread(Workers(options["client"]), settings | starts, report)
            results = list(spread.solve_batch(sources, targets))
    seconds["solve"] = time.perf_counter() - read
    if shortfalls := [shortfall for result in results if (shortfall := result.shortfall())]:
        message = f"{len(shortfalls)} of {len(xs)} problems fell short: {shortfalls[-1]}"
        warnings.warn(message, ToleranceWarning, stacklevel=2)
    return [
        _restored(result, problem, names, dict(seconds))
        if isinstance(result, Solved)
        else live_solution(result, problem, progress, names, dict(seconds))
        for result, problem, names in zip(results, problems, columns, strict=True)
    ]


def _restored(
    solved: Solved, problem: Problem, columns: list[str] | None, seconds: dict[str, float]
) -> Solution:
    """As if unpickled: its operator is built here, when an output is first asked for."""
    if solved.memory_warning:
        warnings.warn(solved.memory_warning, RuntimeWarning, stacklevel=4)
    x, y = solved.clouds
    resumption = None
    if solved.resumption is not None:
        resumption = replace(problem, x=x, y=y, settings=problem.settings | solved.resumption)
    return Solution(
        **solved.values,
        source_points=len(x),
        target_points=len(y),
        dimension=x.shape[1],
        seconds=seconds,
        _backing=Restored(resumption),
        _columns=columns,
    )
