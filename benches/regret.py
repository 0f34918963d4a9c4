"""How much longer `auto` takes than the best named method, in each cell of the sweep."""

import argparse
from pathlib import Path

import numpy as np

import clouds
from clouds import Array
from measure import heading, nys_sink, row
from sweep import DEFAULT_SHARPNESS, DIMENSIONS, ETA_FACTORS, clean, untidy

METHODS = ("sparse", "grid", "local", "truncated", "nystrom", "taylor", "dense", "streamed")
# Differences below this many seconds are the noise of starting a process.
NOISE = 0.02
MOST_REGRET = 1.5
# The best of many single runs flatters the winner, so a large ratio is measured again this often.
REPEATS = 3
LARGE_RATIO = 1.3


def unlike(count: int, dimension: int) -> tuple[Array, Array]:
    """A normal cloud against a cube."""
    random = np.random.default_rng(dimension)
    return random.normal(size=(count, dimension)), random.random((count, dimension))


def regret(paths: tuple[Path, Path], eta: float, limit: float) -> tuple[float, str]:
    """The ratio of the times, and a description. A method is stopped once it cannot be the best."""

    def solve(method: str, limit: float) -> tuple[float, str]:
        result = nys_sink(*paths, f"--eta {eta} --time-limit {limit} --method {method}")
        is_done = result.get("status") == "certified"
        return (result["seconds"], result["method"]) if is_done else (limit, "not done")

    seconds, chosen = solve("auto", limit)
    best, winner = seconds, None
    for method in METHODS:
        named, _ = solve(method, best)
        if named < best - NOISE:
            best, winner = named, method
    if winner and seconds > LARGE_RATIO * best:
        runs = [[solve(it, limit)[0] for it in ("auto", winner)] for _ in range(REPEATS)]
        seconds, best = np.median(runs, axis=0)
    loss = f", {seconds / best:.1f}x {winner}" if best < seconds else ""
    return seconds / best, f"{chosen} {seconds:.2f} s{loss}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=20_000, help="in each cloud")
    parser.add_argument("--limit", type=float, default=8, help="seconds for one solve")
    parser.add_argument("--dimensions", type=int, nargs="+", default=DIMENSIONS)
    arguments = parser.parse_args()
    ratios = []
    for make in (clean, untidy, unlike):
        heading(f"Dimension, {make.__name__}", *(f"{factor:g} x eta" for factor in ETA_FACTORS))
        for dimension in arguments.dimensions:
            x, y = make(arguments.points, dimension)
            eta = DEFAULT_SHARPNESS / (x.var(0).sum() + y.var(0).sum())
            paths = clouds.save("x", x), clouds.save("y", y)
            cells = [regret(paths, factor * eta, arguments.limit) for factor in ETA_FACTORS]
            ratios += [ratio for ratio, _ in cells]
            row(dimension, *(description for _, description in cells))
    within = sum(ratio <= MOST_REGRET for ratio in ratios)
    print(
        f"\n{within} of {len(ratios)} cells are within {MOST_REGRET}x; at worst {max(ratios):.1f}x"
    )


if __name__ == "__main__":
    main()
