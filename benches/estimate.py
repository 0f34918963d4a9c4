"""How far an estimate is off on varied problems, and how long it takes on a million points."""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

import nys_sink
from clouds import Array
from measure import duration, heading, row

# An error within this many estimated ones is covered.
COVERAGE = 3
MILLION = 1_000_000
# A solve on this many points a side tells the time of each pair.
TIMED_POINTS = 50_000

Draw = Callable[[int], Array]


def normal(random: Generator, dimension: int) -> Draw:
    """Its axes shrink by a power law, or not at all."""
    scales = np.arange(1, dimension + 1) ** -random.choice([0, 0.5, 1])
    return lambda count: scales * random.normal(size=(count, dimension))


def cube(random: Generator, dimension: int) -> Draw:
    power = random.uniform(1, 3)
    return lambda count: 3 * random.random((count, dimension)) ** power


def heavy_tails(random: Generator, dimension: int) -> Draw:
    freedom = random.uniform(2.5, 5)
    return lambda count: (
        random.normal(size=(count, dimension))
        / np.sqrt(random.chisquare(freedom, (count, 1)) / freedom)
    )


def clusters(random: Generator, dimension: int) -> Draw:
    centres = random.uniform(1, 6) * random.normal(size=(random.integers(2, 20), dimension))
    shares = random.dirichlet(np.full(len(centres), 0.7))
    noise = normal(random, dimension)
    return lambda count: centres[random.choice(len(centres), count, p=shares)] + noise(count)


@dataclass
class Problem:
    x: Array
    y: Array
    a: Array | None
    b: Array | None
    options: dict[str, Any]


def problem(seed: int) -> Problem:
    """A third are two draws of one law. Any may have a rare far cluster, weights or a penalty."""
    random = np.random.default_rng(seed)
    dimension = int(random.choice([4, 5, 6, 8, 12, 20, 30, 50]))
    kinds = (normal, cube, heavy_tails, clusters)
    laws = [kinds[kind](random, dimension) for kind in random.integers(len(kinds), size=2)]
    if random.random() < 1 / 3:
        laws[1] = laws[0]
    x, y = (law(int(random.integers(20_000, 30_000))) for law in laws)
    y += random.choice([0, 0.3]) * y.std()
    far = random.uniform(5, 40) * x.std() * random.normal(size=dimension)
    for cloud in (x, y):
        if random.random() < 0.3:
            cloud[: int(10 ** random.uniform(0, 2.3))] += far
    a, b = (
        random.lognormal(0, random.uniform(0.5, 2.5), len(cloud)) if random.random() < 0.3 else None
        for cloud in (x, y)
    )

    cost = str(random.choice(["sqeuclidean", "euclidean", "cosine"], p=[0.8, 0.1, 0.1]))
    defaults = nys_sink.estimate(x, y, a, b, cost=cost, time_limit=1e-9)
    options = {
        "cost": cost,
        "eta": defaults.eta * random.choice([0.1, 0.3, 1, 1, 1, 3]),
        "tolerance": defaults.tolerance * random.choice([1, 3, 10]),
        "divergence": random.random() < 0.3,
    }
    if random.random() < 0.15:
        a, b = (
            np.full(len(cloud), 1 / len(cloud)) if it is None else it / it.sum()
            for cloud, it in ((x, a), (y, b))
        )
        options["unbalanced"] = 20 / defaults.eta * 10 ** random.uniform(-1, 1)
    return Problem(x, y, a, b, options)


def true_error(it: Problem, estimate: nys_sink.Estimate) -> float:
    """A certified value is far closer than its tolerance."""
    options: dict[str, Any] = it.options | {"tolerance": estimate.estimated_error}
    truth = nys_sink.solve(it.x, it.y, it.a, it.b, **options)
    of_divergence = (estimate.divergence or 0) - (truth.divergence or 0)
    return float(max(abs(estimate.regularized_cost - truth.regularized_cost), abs(of_divergence)))


def coverage(seeds: range) -> None:
    ratios, tolerances = [], []
    for seed in seeds:
        it = problem(seed)
        estimate = nys_sink.estimate(it.x, it.y, it.a, it.b, **it.options)
        if estimate.sample_size is not None:
            error = true_error(it, estimate)
            ratios.append(error / estimate.estimated_error)
            tolerances.append(error / estimate.tolerance)
    heading("Problems", "Sampled", "Covered", "Within the tolerance", "Median ratio", "Worst")
    covered, within = sum(it <= COVERAGE for it in ratios), sum(it <= 1 for it in tolerances)
    row(len(seeds), len(ratios), covered, within, f"{np.median(ratios):.2f}", f"{max(ratios):.1f}")


def million() -> None:
    heading("A million a side", "Estimate", "Sample", "Its error over the tolerance", "Passes")
    for dimension, decay in ((6, 0), (30, 0.5), (30, 0)):
        random = np.random.default_rng(dimension)
        scales = np.arange(1, dimension + 1) ** -decay
        x = (scales * random.normal(size=(MILLION, dimension))).astype(np.float32)
        y = (scales * 3 * random.random((MILLION, dimension)) ** 2).astype(np.float32)
        started = time.perf_counter()
        estimate = nys_sink.estimate(x, y)
        seconds = time.perf_counter() - started
        part = nys_sink.solve(x[:TIMED_POINTS], y[:TIMED_POINTS]).seconds["solve"]
        row(
            f"{dimension} dimensions" + (", shrinking" if decay else ""),
            duration(seconds),
            estimate.sample_size,
            f"{estimate.estimated_error / estimate.tolerance:.2f}",
            f"about {duration(part * (MILLION / TIMED_POINTS) ** 2)}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=1000, help="the error was fitted below")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", nys_sink.ToleranceWarning)
    million()
    coverage(range(arguments.first_seed, arguments.first_seed + arguments.problems))


if __name__ == "__main__":
    main()
