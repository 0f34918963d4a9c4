"""One large solve on a Dask worker of one thread, and a projection to a million points a side."""

import argparse
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from distributed import Client, LocalCluster

import clouds
import nys_sink
from clouds import Array
from measure import duration, heading, row
from nys_sink._dask.passes import Passes

POINTS = 60_000
PROJECTED_POINTS = 1_000_000
# What the projection assumes of each machine's link, which is 10 Gbit/s, and of a task's handling.
BYTES_PER_SECOND = 1.25e9
TASK_SECONDS = 1e-3
CORES_PER_MACHINE = 8
# As in `policy/cluster.rs`.
BLOCKS_PER_THREAD = 4
MOST_BLOCK_ENTRIES = 4e9
# As in `_dask/passes.py`.
MOST_REPLIES = 16
# A reply has two sums for every column.
COLUMN_BYTES = 16


@contextmanager
def one_worker() -> Iterator[Any]:
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.ERROR,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        nys_sink.pairwise(np.random.default_rng(0).random((8, 10, 2)), client=client)
        yield client


def solve(x: Array, y: Array, client: Any) -> nys_sink.Solution:
    solution = nys_sink.solve(x, y, reg=0.005, relative_to="mean", client=client)
    assert solution.status == "certified" and solution.used_cluster
    return solution


class Meter:
    """Counts what crosses the link in one solve, and the time spent waiting for replies."""

    def __init__(self) -> None:
        self.waiting = 0.0
        self.sent = 0
        self.received = 0

    def measure(self, work: Callable[[], nys_sink.Solution]) -> tuple[float, int]:
        """The time of `work`, and its passes."""
        store, begin, next_reply = Passes.store, Passes.start, Passes.next_reply

        def stored(passes: Passes, key: int, points: Any) -> None:
            self.sent += len(points)
            store(passes, key, points)

        def begun(passes: Passes, key: int, request: bytes, *others: Any) -> tuple[str, int]:
            self.sent += len(request)
            return begin(passes, key, request, *others)

        def replied(passes: Passes, ticket: str, seconds: float) -> bytes | None:
            started = time.perf_counter()
            reply = next_reply(passes, ticket, seconds)
            self.waiting += time.perf_counter() - started
            self.received += len(reply or b"")
            return reply

        with patch.multiple(Passes, store=stored, start=begun, next_reply=replied):
            started = time.perf_counter()
            passes = work().iterations
        return time.perf_counter() - started, passes


def project(x: Array, y: Array, client: Any) -> None:
    """From a run on one worker, where the wait for replies is the work that can be shared."""
    meter = Meter()
    seconds, passes = meter.measure(lambda: solve(x, y, client))
    serial = seconds - meter.waiting
    heading("Passes", "On the worker", "At home", "Sent", "Received")
    sizes = (f"{size / 1e6:.0f} MB" for size in (meter.sent, meter.received))
    row(passes, duration(meter.waiting), duration(serial), *sizes)

    growth = PROJECTED_POINTS / POINTS
    heading("Cores", "Passes", "At home", "Link and scheduler", "In all")
    for cores in (8, 64, 512, 2048):
        blocks = passes * max(BLOCKS_PER_THREAD * cores, PROJECTED_POINTS**2 / MOST_BLOCK_ENTRIES)
        sums = COLUMN_BYTES * PROJECTED_POINTS
        traffic = growth * (meter.sent + meter.received) + passes * MOST_REPLIES * sums
        # The workers merge the replies over their own links, all at once.
        among_workers = (blocks * sums + 2 * growth * meter.received) / (cores / CORES_PER_MACHINE)
        link = (traffic + among_workers) / BYTES_PER_SECOND + blocks * TASK_SECONDS
        parts = [growth**2 * meter.waiting / cores, growth * serial, link]
        row(cores, *map(duration, parts), duration(sum(parts)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the clouds; stand-ins by default")
    folder = parser.parse_args().folder
    x, y = (np.load(clouds.find(folder, f"atlas-{side}"))[:POINTS] for side in "ab")
    with one_worker() as client:
        project(x, y, client)


if __name__ == "__main__":
    main()
