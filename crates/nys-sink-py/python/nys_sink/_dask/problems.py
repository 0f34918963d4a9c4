"""Many problems on a cluster: each cloud is sent once, and each block of problems is a task."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._clouds import Clouds
from .._progress import Report
from .._settings import in_data_units
from .blocks import Indices, block_of, problems_per_block, runs, tiles
from .workers import Arguments, Workers

# Seconds to wait for a block before looking at the clock.
_PATIENCE = 0.05
# An entry is a value, its bounds, the number of its stop reason and the memory that it needed.
_ENTRY_WIDTH = 5
_CERTIFIED = 0


@dataclass(frozen=True)
class Solved:
    """What comes back of a solution, with copies of its clouds."""

    clouds: tuple[NDArray[Any], NDArray[Any]]
    values: dict[str, Any]
    # The settings that lead back to its plan, if it has one.
    resumption: dict[str, Any] | None
    warning: str | None
    memory_warning: str | None

    def shortfall(self) -> str | None:
        return self.warning


class Spread:
    """One call."""

    def __init__(self, workers: Workers, settings: dict[str, Any], report: Report | None) -> None:
        self._workers = workers
        self._settings = settings
        self._report = report
        self._started = time.monotonic()
        self._deadline = self._started + (settings["time_limit"] or math.inf)
        # Why some blocks are missing, if any are.
        self._stop_reason = "time_limit"

    def pairwise(self, rows: Clouds, others: Clouds | None, quantity: str) -> dict[str, Any]:
        layout, shared = _native.lay_out_pairwise(rows, others, quantity, self._settings)
        pairs = layout.pairs().reshape(-1, 2)
        clouds = rows + (others or [])

        def solve(pairs: Indices, tolerance: float) -> NDArray[np.float64]:
            entries = np.full((len(pairs), _ENTRY_WIDTH), np.nan)
            if len(pairs):
                side = round(math.sqrt(self._per_block(len(pairs), clouds)))
                settings = shared | {"tolerance": tolerance}
                call = _Call(clouds, len(rows), settings, pairs, tiles(pairs, side), side)
                self._run(call, "solve_entries", {"quantity": quantity}, entries.__setitem__)
            return entries

        entries = solve(pairs, shared["tolerance"])
        # As at home, the terms of a divergence that lacks its digits are solved again.
        now = time.monotonic()
        self._deadline = min(self._deadline, now + layout.time_for_rounds(now - self._started))
        tried = np.full(len(pairs), shared["tolerance"])
        while self._may_go_on() and (due := layout.next_round(entries, tried.tolist())):
            tolerance, places = due[0], np.array(due[1])
            tried[places] = tolerance
            with suppress(ValueError):
                found = solve(pairs[places], tolerance)
                is_certified = found[:, -1] == _CERTIFIED
                entries[places[is_certified]] = found[is_certified]
        return layout.assemble(entries, self._stop_reason)

    def _may_go_on(self) -> bool:
        return self._stop_reason != "interrupted" and time.monotonic() < self._deadline

    def solve_batch(self, xs: Clouds, ys: Clouds) -> list[Solved]:
        shared = _native.batch_settings(xs, ys, self._settings)
        count = len(xs)
        pairs = np.arange(2 * count).reshape(2, count).T
        length = self._per_block(count, xs + ys)
        call = _Call(xs + ys, count, shared, pairs, runs(count, length), math.ceil(length))
        found: dict[int, tuple[Any, ...]] = {}

        def receive(problems: Indices, results: list[tuple[Any, ...]]) -> None:
            for problem, (values, *rest) in zip(problems.tolist(), results, strict=True):
                found[problem] = (values | {"used_cluster": True}, *rest)

        self._run(call, "solve_batch", {}, receive)
        if missing := [problem for problem in range(count) if problem not in found]:
            lists = ([clouds[problem] for problem in missing] for clouds in (xs, ys))
            found |= zip(missing, self._unsolved(call, *lists), strict=True)
        # The caller may change the arrays afterwards.
        copies = [points.copy() for points, _ in call.distinct()]
        identities = call.identities[pairs].tolist()
        return [Solved((copies[x], copies[y]), *found[k]) for k, (x, y) in enumerate(identities)]

    def _unsolved(self, call: "_Call", xs: Clouds, ys: Clouds) -> list[tuple[Any, ...]]:
        """The bounds that need no iteration."""
        settings = call.settings(self._settings) | {"time_limit": 0.0, "warm_start": "auto"}
        stopped = {"stop_reason": self._stop_reason}
        warning = "it was interrupted" if self._stop_reason == "interrupted" else None
        return [
            (it.values() | stopped, None, warning or it.shortfall(), None)
            for it in _native.solve_batch(xs, ys, settings, None)
        ]

    def _per_block(self, problems: int, clouds: Clouds) -> float:
        mean_points = sum(len(points) for points, _ in clouds) / len(clouds)
        return problems_per_block(problems, mean_points, self._workers.threads())

    def _run(
        self,
        call: "_Call",
        task: str,
        options: dict[str, Any],
        receive: Callable[[Indices, Any], None],
    ) -> None:
        """Gives `receive` the problems and the result of each block that ends in time."""
        groups: list[Any] = []
        running: dict[Any, Indices] = {}
        try:
            distinct, size = call.distinct(), call.group_size
            for start in range(0, len(distinct), size):
                groups.append(self._workers.submit("keep", distinct[start : start + size]))
            settings = call.settings(self._settings)
            blocks = (
                block_of(call.pairs[it], call.identities, size, call.rows) for it in call.parts
            )
            each = [
                Arguments(
                    [groups[group] for group in block.groups()],
                    options | {"block": block, "settings": _for_part(settings, part)},
                )
                for block, part in zip(blocks, call.parts, strict=True)
            ]
            running = dict(zip(self._workers.submit_each(task, each), call.parts, strict=True))
            self._collect(running, settings["tolerance"], receive)
        except KeyboardInterrupt:
            self._stop_reason = "interrupted"
        finally:
            self._workers.cancel([*running, *groups])

    def _collect(
        self, running: dict[Any, Indices], tolerance: float, receive: Callable[[Indices, Any], None]
    ) -> None:
        ended: SimpleQueue[Any] = SimpleQueue()
        for future in running:
            future.add_done_callback(ended.put)
        total = sum(map(len, running.values()))
        done = 0
        while running and time.monotonic() < self._deadline:
            self._workers.check()
            try:
                future = ended.get(timeout=_PATIENCE)
            except Empty:
                pass
            else:
                if (result := self._workers.result(future, _PATIENCE)) is None:
                    ended.put(future)
                else:
                    receive(running[future], result)
                    done += len(running.pop(future))
                    future.release()
            if self._report:
                left = (time.monotonic() - self._started) * (total - done) / done if done else None
                self._report(0, -math.inf, math.inf, tolerance, left, done, total)


def _for_part(settings: dict[str, Any], problems: Indices) -> dict[str, Any]:
    """With only the warm starts of these problems, if each has its own."""
    starts = settings["warm_start"]
    if not isinstance(starts, list):
        return settings
    return settings | {"warm_start": [starts[problem] for problem in problems]}


class _Call:
    """The clouds of both lists, of which the first has `rows`; and the problems, in `parts`."""

    def __init__(
        self,
        clouds: Clouds,
        rows: int,
        shared: dict[str, Any],
        pairs: Indices,
        parts: list[Indices],
        group_size: int,
    ) -> None:
        self._clouds = clouds
        self._shared = shared
        self.identities: Indices = np.array(shared["identities"])
        self.rows = rows
        self.pairs = pairs
        self.parts = parts
        self.group_size = group_size

    def distinct(self) -> Clouds:
        return [self._clouds[first] for first in np.unique(self.identities, return_index=True)[1]]

    def settings(self, given: dict[str, Any]) -> dict[str, Any]:
        shared = self._shared
        return in_data_units(given, shared["eta"], shared["tolerance"], shared["penalties"])
