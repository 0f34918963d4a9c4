"""Many small problems and the PyTorch loss, beside GeomLoss at its defaults."""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import geomloss
import numpy as np
import ot
import torch

import clouds
import nys_sink
from clouds import Array
from measure import duration, heading, row, timed_in_turn
from nys_sink.torch import SamplesLoss

BLUR = 0.05
BATCH = 16
# GeomLoss is timed on this many pairs of shapes, since all of them take minutes.
PEER_PAIRS = 26


def compare(name: str, times: list[float], errors: list[float]) -> None:
    cells = [
        cell
        for t, error in zip(times, errors, strict=True)
        for cell in (duration(t), f"{error:.0e}")
    ]
    row(name, *cells, f"{times[1] / times[0]:.1f}x")


def relative_error(found: Any, truth: Any) -> float:
    return float(np.linalg.norm(np.asarray(found) - np.asarray(truth)) / np.linalg.norm(truth))


def pairs(shapes: Array) -> None:
    every = list(combinations(range(len(shapes)), 2))
    xs, ys = np.array(every[:: len(every) // PEER_PAIRS]).T
    loss = geomloss.SamplesLoss(blur=BLUR)
    tensors = torch.from_numpy(shapes)
    times, (ours, theirs) = timed_in_turn(
        lambda: nys_sink.pairwise(shapes, blur=BLUR).values[xs, ys],
        lambda: [2 * float(loss(tensors[i], tensors[j])) for i, j in zip(xs, ys, strict=True)],
    )
    tight = nys_sink.solve_batch(shapes[xs], shapes[ys], blur=BLUR, divergence=True, tolerance=1e-7)
    truth = [solution.divergence for solution in tight]
    times[1] *= len(every) / len(xs)
    compare(f"{len(every)} pairs", times, [relative_error(it, truth) for it in (ours, theirs)])


def training(shapes: Array, points: int) -> None:
    x, y = (torch.from_numpy(shapes[k : k + BATCH, :points].copy()) for k in (0, BATCH + 1))

    def step(loss: Callable[[Any, Any], Any], dtype: Any = torch.float32) -> Any:
        moved = x.to(dtype, copy=True).requires_grad_()
        loss(moved, y.to(dtype)).sum().backward()
        return moved.grad

    losses = (SamplesLoss(blur=BLUR), geomloss.SamplesLoss(blur=BLUR))
    times, gradients = timed_in_turn(*(partial(step, loss) for loss in losses))
    truth = step(losses[0], torch.float64)
    compare(f"{BATCH} of {points} points", times, [relative_error(it, truth) for it in gradients])


def fixed_cost(shapes: Array) -> None:
    x, y = shapes[:2, :32].astype(float)
    times, _ = timed_in_turn(
        lambda: nys_sink.solve(x, y),
        lambda: nys_sink.solve(x, y, threads=1),
        lambda: ot.emd2([], [], ot.dist(x, y)),
    )
    heading("32 points a side", "On one thread", "POT emd2")
    row(*map(duration, times))


def main() -> None:
    names = ["pairs", "128", "512", "2048", "fixed"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the clouds; stand-ins by default")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    arguments = parser.parse_args()
    shapes = np.load(clouds.find(arguments.folder, "shapes"))
    heading("Workload", "Time", "Error", "GeomLoss", "Error", "Ratio")
    for name in arguments.only:
        if name == "pairs":
            pairs(shapes)
        elif name == "fixed":
            fixed_cost(shapes)
        else:
            training(shapes, int(name))


if __name__ == "__main__":
    main()
