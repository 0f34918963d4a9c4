"""Clouds of high dimension: the solve, and each use of its plan as a multiple of one pass."""

import argparse
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import clouds
import nys_sink
from measure import duration, heading, row
from measure import nys_sink as command

# The clouds, reg as a share of the mean cost, the tolerance, and further options.
PROBLEMS = {
    "cells": ("cells", 0.005, 0.1, ""),
    "cells-sharp": ("cells", 0.001, 0.1, ""),
    "cells, unbalanced": ("cells", 0.005, 0.1, "--unbalanced 0.045,inf"),
    "cytometry": ("cytometry", 0.001, 1e4, ""),
    "atlas": ("atlas", 0.005, 0.1, ""),
}
LABELS = 50


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def time_solves(folder: Path | None, names: list[str]) -> None:
    heading("Workload", "Time", "Passes", "Peak", "Status")
    for name in names:
        stem, reg, tolerance, more = PROBLEMS[name]
        x, y = (clouds.find(folder, f"{stem}-{side}") for side in "ab")
        options = f"--reg {reg} --relative-to mean --tolerance {tolerance} {more}"
        it = command(x, y, f"{options} --marginal-tolerance 1e-3", repeats=3)
        row(
            name,
            duration(it["seconds"]),
            it["iterations"],
            f"{it['megabytes']:.0f} MB",
            it["status"],
        )


def time_uses(folder: Path | None, reg: float) -> list[str]:
    x, y = (np.load(clouds.find(folder, f"cells-{side}")) for side in "ab")
    solution = nys_sink.solve(x, y, reg=reg, relative_to="mean", marginal_tolerance=1e-3)
    settling = seconds(lambda: solution.plan, repeats=1)
    plan = solution.plan
    start = solution.potentials
    one_pass = seconds(lambda: nys_sink.solve(x, y, eta=solution.eta, warm_start=start))
    labels = np.eye(LABELS)[np.arange(len(y)) % LABELS]
    uses = [lambda: plan @ labels, plan.to_sparse, lambda: plan.best_matches(5)]
    times = [settling, *map(seconds, uses)]
    return [duration(one_pass), *(f"{it / one_pass:.1f}" for it in times)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the clouds; stand-ins by default")
    parser.add_argument("--only", nargs="*", choices=PROBLEMS, default=list(PROBLEMS))
    arguments = parser.parse_args()
    time_solves(arguments.folder, arguments.only)
    heading(
        "reg", "One pass", "Settle and round", f"{LABELS} labels", "to_sparse", "5 best matches"
    )
    for reg in (0.005, 0.001):
        row(reg, *time_uses(arguments.folder, reg))


if __name__ == "__main__":
    main()
