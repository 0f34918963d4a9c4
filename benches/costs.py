"""The other costs and exact transport, beside the peer for each."""

import argparse
import statistics
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import ot

import clouds
import nys_sink
from clouds import Array
from measure import REPEAT_SECONDS, duration, heading, row, timed_in_turn

Value = TypeVar("Value")


def timed(work: Callable[[], Value]) -> tuple[float, Value]:
    times: list[float] = []
    while len(times) < 15 and sum(times) < REPEAT_SECONDS:
        started = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - started)
    return statistics.median(times), value


def compare(name: str, ours: float, result: str, peer: str, theirs: float, error: str) -> None:
    row(name, duration(ours), result, peer, duration(theirs), error, f"{theirs / ours:.1f}x")


def euclidean(x: Array, y: Array) -> None:
    import torch
    from geomloss import SamplesLoss

    def solve(tolerance: float) -> nys_sink.Solution:
        return nys_sink.solve(x, y, cost="euclidean", blur=0.05, tolerance=tolerance)

    truth = solve(1e-6).regularized_cost
    ours, found = timed(lambda: solve(1e-4))
    result = f"{found.method}, off by {abs(found.regularized_cost - truth):.0e}"
    tensors = torch.from_numpy(x), torch.from_numpy(y)
    # No setting that ends within minutes meets the tolerance.
    for scaling in (0.5, 0.8):
        loss = SamplesLoss(
            "sinkhorn", p=1, blur=0.05, debias=False, scaling=scaling, backend="online"
        )
        loss(*(points[:500] for points in tensors))
        theirs, value = timed(lambda loss=loss: float(loss(*tensors)))  # type: ignore[misc]
        compare(
            "euclidean",
            ours,
            result,
            f"GeomLoss, scaling {scaling}",
            theirs,
            f"{abs(value - truth):.0e}",
        )


def describe_exact(found: nys_sink.Solution) -> str:
    return f"{found.status}, {found.exact_lower_bound:.6f} to {found.exact_upper_bound:.6f}"


def exact(x: Array, y: Array) -> None:
    ours, found = timed(lambda: nys_sink.wasserstein(x, y))
    wide = x.astype(float), y.astype(float)
    theirs, value = timed(lambda: ot.emd2([], [], ot.dist(*wide), numItermax=10**9))
    compare("exact", ours, describe_exact(found), "POT emd2", theirs, f"gives {value:.6f}")


def matrix(x: Array, y: Array) -> None:
    costs = ot.dist(x, y)
    reg = 0.01 * float(costs.max())
    truth = nys_sink.solve_matrix(costs, reg=reg, tolerance=1e-8).transport_cost or 0.0
    weights = np.full(len(x), 1 / len(x), costs.dtype)
    solve = partial(nys_sink.solve_matrix, costs, reg=reg)
    tolerance = solve().tolerance
    # From the loosest threshold on, until one is within our tolerance.
    for threshold in (1e-3, 1e-4, 1e-5, 1e-6):
        peer = partial(ot.sinkhorn2, weights, weights, costs, reg, stopThr=threshold)
        if abs(peer() - truth) <= tolerance:
            break
    (ours, theirs), (found, value) = timed_in_turn(solve, peer)
    result = f"{found.method}, off by {abs(found.transport_cost - truth):.0e}"
    compare(
        "matrix", ours, result, f"POT, stopThr {threshold}", theirs, f"{abs(value - truth):.0e}"
    )


def main() -> None:
    names = ["euclidean", "exact", "exact-scans", "matrix"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the clouds; stand-ins by default")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    scans = [np.load(clouds.find(arguments.folder, it)) for it in ("armadillo-173k", "dragon-100k")]

    def some(count: int) -> list[Array]:
        return [np.random.default_rng(0).permutation(points)[:count] for points in scans]

    heading("Workload", "Time", "Result", "Peer", "Time", "Error", "Ratio")
    for name, run, count in [
        ("euclidean", euclidean, 20_000),
        ("exact", exact, 6000),
        ("matrix", matrix, 2000),
    ]:
        if name in arguments.only:
            run(*some(count))
    if "exact-scans" in arguments.only:
        seconds, found = timed(lambda: nys_sink.wasserstein(*scans))
        row("exact-scans", duration(seconds), describe_exact(found), "none", "", "", "")


if __name__ == "__main__":
    main()
