"""The errors of maps and gradients at default settings, against a dense solver or a tight solve."""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import clouds
import nys_sink
from clouds import Array
from measure import duration, heading, row


def log_sum(terms: Array, axis: int) -> Array:
    top = terms.max(axis, keepdims=True)
    return np.asarray(np.log(np.exp(terms - top).sum(axis)) + top.squeeze(axis))


def dense_gradients(x: Array, y: Array, eta: float) -> tuple[Array, Array]:
    """Those of V in x and in its equal weights, by Newton's method from symmetric potentials."""
    own, cross = (-eta * ((u[:, None] - y) ** 2).sum(-1) - np.log(len(y)) for u in (y, x))
    g = np.zeros(len(y))
    for _ in range(60):
        g = (g - log_sum(own + g, 1)) / 2
    for _ in range(40):
        f = -log_sum(cross + g, 1)
        rows = np.exp(cross + g + f[:, None])
        links = rows.T @ rows
        np.fill_diagonal(links, 0)
        # Between nearly isolated points, the flows in and out differ by far less than 1e-16.
        flows = rows - np.diag(np.diag(rows))
        excess = flows.sum(0) - flows.sum(1)
        degree = links.sum(1) + 1e-300
        step = np.linalg.solve(
            (1 + 1e-10) * np.eye(len(y)) - links / degree[:, None], excess / degree
        )
        g -= np.clip(step - np.median(step), -1, 1)
    return 2 * (x - rows @ y) / len(x), (f - f.mean()) / eta


def near_clouds(name: str, x: Array, noise: float, **options: Any) -> None:
    y = x + noise * np.random.default_rng(1).normal(size=x.shape)
    started = time.perf_counter()
    with warnings.catch_warnings():
        # Such a small value may lack its digits, which says nothing of the gradients.
        warnings.simplefilter("ignore", nys_sink.ToleranceWarning)
        solution = nys_sink.divergence(x, y, **options)
    with warnings.catch_warnings(record=True) as warned:
        found = solution.divergence_gradients()
    seconds = time.perf_counter() - started
    cross, own = (dense_gradients(x, other, solution.eta) for other in (y, x))
    errors = [
        np.linalg.norm(ours - (total - bias)) / np.linalg.norm(total - bias)
        for ours, total, bias in zip(
            (found.source_coordinates, found.source_weights), cross, own, strict=True
        )
    ]
    row(
        name,
        noise,
        *(f"{error:.0e}" for error in errors),
        duration(seconds),
        "yes" if warned else "no",
    )


def scans(folder: Path | None, count: int, eta: float) -> None:
    random = np.random.default_rng(0)
    names = ("armadillo-173k", "dragon-100k")
    x, y = (random.permutation(np.load(clouds.find(folder, name)))[:count] for name in names)
    solution = nys_sink.solve(x, y, eta=eta)
    started = time.perf_counter()
    images = solution.plan.barycentric_map()
    seconds = time.perf_counter() - started
    tight = nys_sink.solve(
        x, y, eta=eta, tolerance=1e-6, marginal_tolerance=1e-6, warm_start=solution.potentials
    )
    errors = np.linalg.norm(images - tight.plan.barycentric_map(), axis=1)
    times = (duration(solution.seconds["solve"]), duration(seconds))
    row(count, eta, f"{np.sqrt(np.mean(errors**2)):.0e}", f"{errors.max():.0e}", *times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the clouds; stand-ins by default")
    folder = parser.parse_args().folder
    heading("Clouds", "Noise", "Coordinates", "Weights", "Time", "Warns")
    random = np.random.default_rng(0)
    normal = random.normal(size=(200, 2))
    square = random.random((500, 2))
    for noise in (1e-2, 1e-5):
        near_clouds("200 normal points, default eta", normal, noise)
        near_clouds("500 in the unit square, blur 0.05", square, noise, blur=0.05)
        near_clouds("200 normal points, blur 0.05", normal, noise, blur=0.05)
    heading("Points a side", "eta", "RMS error", "Largest", "Solve", "Settle and map")
    for eta in (15, 200, 2000):
        scans(folder, 30_000, eta)


if __name__ == "__main__":
    main()
