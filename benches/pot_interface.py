"""The same calls on `nys_sink.pot` and on POT, at their defaults. Each includes its `dist`."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import ot

import clouds
import nys_sink
import nys_sink.pot
from clouds import Array
from measure import duration, heading, medians, row

# Points a side, and how often each call is timed.
SIZES = {32: 301, 128: 61, 512: 7, 1024: 3}
# From this size on, POT's products wake BLAS's threads, which spin for a while afterwards and would
# take a core from the next call. So each call waits this many seconds first.
THREADED_SIZE = 512
PAUSE = 0.3
REG = 0.02
# POT stops early at its default.
PIVOTS = 10**9

Call = Callable[[Any, Array, Array], Any]
CALLS: dict[str, Call] = {
    "emd": lambda it, x, y: it.emd([], [], it.dist(x, y), numItermax=PIVOTS),
    "emd2": lambda it, x, y: it.emd2([], [], it.dist(x, y), numItermax=PIVOTS),
    "sinkhorn": lambda it, x, y: it.sinkhorn([], [], it.dist(x, y), REG),
    "sinkhorn2": lambda it, x, y: it.sinkhorn2([], [], it.dist(x, y), REG),
    "sinkhorn_unbalanced": lambda it, x, y: it.sinkhorn_unbalanced([], [], it.dist(x, y), REG, 1),
    "solve_sample": lambda it, x, y: it.solve_sample(x, y, reg=REG).value,
    "gromov_wasserstein2": lambda it, x, y: it.gromov_wasserstein2(it.dist(x), it.dist(y)),
}


def compare(call: Call, x: Array, y: Array, repeats: int) -> str:
    """POT's time over ours, and the relative difference of the results."""
    works = [partial(call, module, x, y) for module in (nys_sink.pot, ot)]
    found, expected = (work() for work in works)
    difference = np.abs(found - expected).sum() / np.abs(expected).sum()
    ours, theirs = medians([*works], repeats, PAUSE if len(x) >= THREADED_SIZE else 0)
    return f"{theirs / ours:.2g}x ({duration(ours)}, {difference:.0e})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the clouds; stand-ins by default")
    parser.add_argument("--only", nargs="*", choices=CALLS, default=list(CALLS))
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", module="ot")
    random = np.random.default_rng(0)
    x, y = (
        random.permutation(np.load(clouds.find(arguments.folder, name))).astype(float)
        for name in ("armadillo-173k", "dragon-100k")
    )
    heading("Call", *map(str, SIZES))
    for name in arguments.only:
        row(name, *(compare(CALLS[name], x[:n], y[:n], repeats) for n, repeats in SIZES.items()))

    heading("Whole scans", "sinkhorn2", "solve and plan", "Ratio")
    lazy, native = medians(
        [
            lambda: nys_sink.pot.sinkhorn2([], [], nys_sink.pot.dist(x, y), 1 / 15),
            lambda: nys_sink.solve(x, y, eta=15).plan,
        ],
        9,
    )
    row("eta 15", duration(lazy), duration(native), f"{lazy / native:.2g}")


if __name__ == "__main__":
    main()
