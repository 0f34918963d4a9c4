"""Time across dimensions and eta, on clean and untidy clouds, so that any cliff shows."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

import clouds
from clouds import Array
from measure import Result, duration, heading, nys_sink, row, save_figure

DIMENSIONS = range(1, 9)
ETA_FACTORS = (0.1, 1, 10, 100, 1000)
HIGH_DIMENSIONS = (4, 6, 8, 16, 32)
HIGH_ETA_FACTORS = (1, 10, 100)
# The default eta is this many over the sum of the clouds' variances.
DEFAULT_SHARPNESS = 20


def clean(count: int, dimension: int) -> tuple[Array, Array]:
    random = np.random.default_rng(dimension)
    return random.random((count, dimension)), random.random((count, dimension)) ** 2


def untidy(count: int, dimension: int) -> tuple[Array, Array]:
    """Heavy tails, ten strays and a third of the points repeated, turned into twelve columns."""
    random = np.random.default_rng(dimension)
    x, y = clean(count, dimension)
    x += 0.1 * random.standard_t(3, x.shape)
    x[:10] = random.normal(0, 5, (10, dimension))
    y[: count // 3] = y[-(count // 3) :]
    axes = np.linalg.qr(random.normal(size=(12, dimension)))[0].T
    return x @ axes, y @ axes


@dataclass(frozen=True)
class Grid:
    points: int
    dimensions: Sequence[int]
    factors: Sequence[float]
    limit: float


def draw(results: dict[str, list[list[Result]]], grid: Grid, name: str) -> None:
    widths = [len(table[0]) for table in results.values()]
    size = (1 + 1.05 * sum(widths), 1 + len(grid.dimensions) / 2)
    figure, panels = plt.subplots(1, len(results), figsize=size, sharey=True, width_ratios=widths)
    for panel, (title, table) in zip(panels, results.items(), strict=True):
        seconds = [[result["seconds"] for result in line] for line in table]
        panel.imshow(seconds, norm=LogNorm(0.01, 20 * grid.limit), cmap="YlOrRd", aspect="auto")
        for i, line in enumerate(table):
            for j, result in enumerate(line):
                panel.text(j, i, describe(result, "\n"), ha="center", va="center", fontsize=8)
        factors = grid.factors[: len(table[0])]
        panel.set_xticks(range(len(factors)), [f"{factor:g}" for factor in factors])
        panel.set_yticks(range(len(table)), [str(dimension) for dimension in grid.dimensions])
        panel.set(title=title, xlabel="eta over the default")
    panels[0].set_ylabel("dimension")
    save_figure(figure, name)


def describe(result: Result, separator: str) -> str:
    if result["status"] == "uncertified" or result.get("shortfall"):
        return "not done"
    how = result.get("method") or (
        f"{result['sample_size']} points" if result["sample_size"] else "in full"
    )
    return f"{duration(result['seconds'])}{separator}{how}"


def sweep(
    make: Callable[[int, int], tuple[Array, Array]], grid: Grid, flags: str = ""
) -> list[list[Result]]:
    heading(f"Dimension, {make.__name__}", *(f"{factor:g} x eta" for factor in grid.factors))
    table = []
    for dimension in grid.dimensions:
        x, y = make(grid.points, dimension)
        eta = DEFAULT_SHARPNESS / (x.var(0).sum() + y.var(0).sum())
        paths = clouds.save("x", x), clouds.save("y", y)
        options = f"--time-limit {grid.limit} {flags}"
        line = [nys_sink(*paths, f"--eta {factor * eta} {options}") for factor in grid.factors]
        row(dimension, *(describe(result, ", ") for result in line))
        table.append(line)
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--high", action="store_true", help="ten times the points, up to 32 axes")
    parser.add_argument("--limit", type=float, help="seconds for one solve")
    arguments = parser.parse_args()
    if arguments.high:
        grid = Grid(200_000, HIGH_DIMENSIONS, HIGH_ETA_FACTORS, arguments.limit or 25)
        estimates = sweep(clean, replace(grid, factors=grid.factors[:1]), "--estimate")
        draw({"certified": sweep(clean, grid), "estimated": estimates}, grid, "sweep-high")
    else:
        grid = Grid(20_000, DIMENSIONS, ETA_FACTORS, arguments.limit or 8)
        draw({it.__name__: sweep(it, grid) for it in (clean, untidy)}, grid, "sweep")


if __name__ == "__main__":
    main()
