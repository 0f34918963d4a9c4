"""Time across dimensions and eta, on clean and untidy clouds, so that any cliff shows."""

import argparse
from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

import clouds
from clouds import Array
from measure import Result, duration, heading, nys_sink, row, save_figure

DIMENSIONS = range(1, 9)
ETA_FACTORS = (0.1, 1, 10, 100, 1000)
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


def draw(results: dict[str, list[list[Result]]], limit: float) -> None:
    figure, panels = plt.subplots(1, len(results), figsize=(11, 5), sharey=True)
    for panel, (name, table) in zip(panels, results.items(), strict=True):
        seconds = [[result["seconds"] for result in line] for line in table]
        panel.imshow(seconds, norm=LogNorm(0.01, 2 * limit), cmap="YlOrRd", aspect="auto")
        for i, line in enumerate(table):
            for j, result in enumerate(line):
                panel.text(j, i, describe(result, "\n"), ha="center", va="center", fontsize=8)
        panel.set_xticks(range(len(ETA_FACTORS)), [f"{factor:g}" for factor in ETA_FACTORS])
        panel.set_yticks(range(len(DIMENSIONS)), [str(dimension) for dimension in DIMENSIONS])
        panel.set(title=name, xlabel="eta over the default")
    panels[0].set_ylabel("dimension")
    save_figure(figure, "sweep")


def describe(result: Result, separator: str) -> str:
    if result["status"] != "certified":
        return "not done"
    return f"{duration(result['seconds'])}{separator}{result['method']}"


def sweep(
    make: Callable[[int, int], tuple[Array, Array]], count: int, limit: float
) -> list[list[Result]]:
    heading(f"Dimension, {make.__name__}", *(f"{factor:g} x eta" for factor in ETA_FACTORS))
    table = []
    for dimension in DIMENSIONS:
        x, y = make(count, dimension)
        eta = DEFAULT_SHARPNESS / (x.var(0).sum() + y.var(0).sum())
        paths = clouds.save("x", x), clouds.save("y", y)
        line = [
            nys_sink(*paths, f"--eta {factor * eta} --time-limit {limit}") for factor in ETA_FACTORS
        ]
        row(dimension, *(describe(result, ", ") for result in line))
        table.append(line)
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=20_000, help="in each cloud")
    parser.add_argument("--limit", type=float, default=8, help="seconds for one solve")
    arguments = parser.parse_args()
    tables = {it.__name__: sweep(it, arguments.points, arguments.limit) for it in (clean, untidy)}
    draw(tables, arguments.limit)


if __name__ == "__main__":
    main()
