"""Gromov-Wasserstein beside POT, on the data that the manual credits."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

import clouds
import nys_sink
from clouds import Array
from measure import duration, heading, peak, row, timed

TURN = np.array([[np.cos(2), np.sin(2)], [-np.sin(2), np.cos(2)]])


def pot() -> Any:
    """Imported late, so that it is in no peak of ours."""
    import ot

    return ot.gromov


def share_nearer(images: Array, targets: Array) -> float:
    """The mean share of cells that are nearer than the true match, in both directions."""
    distances = cdist(images, targets)
    true = distances.diagonal()
    return float(np.mean([distances < true[:, None], distances < true]))


def snare(folder: Path) -> None:
    data = np.load(folder / "snare-seq.npz")
    x, y = (data[it] / np.linalg.norm(data[it], axis=1, keepdims=True) for it in ("rna", "atac"))
    for structure in ("geodesic", "euclidean"):
        align = partial(nys_sink.gromov_wasserstein, x, y, structure=structure, relative_to="mean")
        seconds, found = timed(align)
        error = share_nearer(found.plan.barycentric_map(), y)
        row(f"snare-seq, {structure}", duration(seconds), f"{error:.3f} nearer", "", "", "")
    a, b = (cdist(it, it) / cdist(it, it).mean() for it in (x, y))
    theirs, plan = timed(partial(pot().entropic_gromov_wasserstein, a, b, epsilon=found.reg))
    error = share_nearer(plan @ y / plan.sum(1, keepdims=True), y)
    row("The same", "", "", duration(theirs), f"{error:.3f} nearer", f"{theirs / seconds:.0f}x")


def beside(name: str, ours: Callable[[], nys_sink.Alignment], peer: Callable[[], float]) -> None:
    seconds, found = timed(ours)
    theirs, objective = timed(peer)
    results = f"{found.objective:.6g}", duration(theirs), f"{objective:.6g}"
    row(name, duration(seconds), *results, f"{theirs / seconds:.3g}x")


def paste(folder: Path) -> None:
    data = np.load(folder / "paste-breast.npz")
    fused = pot().fused_gromov_wasserstein2

    def peer(x: Array, y: Array, counts: tuple[Array, ...]) -> float:
        p, q = ((it + 0.01) / (it + 0.01).sum(1, keepdims=True) for it in counts)
        costs = (p * np.log(p)).sum(1, keepdims=True) - p @ np.log(q).T
        return float(fused(costs, cdist(x, x), cdist(y, y), alpha=0.1))

    for pair in ((1, 2), (2, 3), (3, 4)):
        x, y = (data[f"xy{it}"].astype(float) for it in pair)
        counts = tuple(data[f"counts{it}"].astype(float) for it in pair)
        ours = partial(nys_sink.gromov_wasserstein, x, y, structure="euclidean", features=counts)
        ours = partial(ours, feature_cost="kl", alpha=0.1, reg=0)
        beside(f"paste-breast, slices {pair[0]} and {pair[1]}", ours, partial(peer, x, y, counts))


def meshes(folder: Path, count: int) -> None:
    random = np.random.default_rng(0)
    names = ("armadillo-173k", "dragon-100k")
    x, y = (random.permutation(np.load(clouds.find(folder, it)))[:count] for it in names)
    peer = pot().gromov_wasserstein2
    beside(
        f"Two meshes, {count:,} points",
        partial(nys_sink.gromov_wasserstein, x, y, structure="euclidean", reg=0),
        lambda: float(peer(cdist(x, x), cdist(y, y), numItermaxEmd=10**8)),
    )


def many() -> None:
    random = np.random.default_rng(0)
    points = [random.permutation(it)[: random.integers(50, 101)] for it in clouds.shapes(20, 100)]
    matrices = [cdist(it, it) for it in points]
    peer = pot().gromov_wasserstein2
    theirs, values = timed(
        lambda: [peer(a, b) for k, a in enumerate(matrices) for b in matrices[k:]]
    )
    for start in ("auto", "independent"):
        ours = partial(nys_sink.gromov_pairwise, matrices, structure="precomputed", reg=0)
        seconds, found = timed(partial(ours, start=start))
        mean = found.objectives[np.triu_indices(len(matrices))].mean()
        results = f"{mean:.4g}", duration(theirs), f"{np.mean(values):.4g}"
        row(
            f"All pairs of 20, start {start}",
            duration(seconds),
            *results,
            f"{theirs / seconds:.3g}x",
        )


def halves(folder: Path, count: int | None) -> tuple[Array, Array, tuple[Array, Array]]:
    """Two random halves of one section, the second turned by `TURN`, and their features."""
    data = np.load(folder / "xenium-breast.npz")
    order = np.random.default_rng(0).permutation(len(data["xy"]))
    first, second = (it[:count] for it in np.array_split(order, 2))
    return data["xy"][first], data["xy"][second] @ TURN, (data["pcs"][first], data["pcs"][second])


def degrees_off(x: Array, images: Array) -> str:
    left, _, right = np.linalg.svd((x - x.mean(0)).T @ (images - images.mean(0)))
    return f"{np.degrees(np.arccos(min(1, np.trace(left @ right @ TURN.T) / 2))):.2f} degrees"


def xenium(folder: Path) -> None:
    x, y, features = halves(folder, None)
    align = partial(nys_sink.gromov_wasserstein, x, y, features=features, relative_to="mean")
    seconds, images = timed(lambda: align().plan.barycentric_map())
    result = f"{degrees_off(x, images)}, {peak()}"
    row("Halves of xenium-breast", duration(seconds), result, "", "", "")


def xenium_beside_ott(folder: Path) -> None:
    """OTT's time includes compiling."""
    from ott.geometry.pointcloud import PointCloud
    from ott.solvers.quadratic import solve

    x, y, features = halves(folder, 1000)
    align = partial(nys_sink.gromov_wasserstein, x, y, features=features, relative_to="mean")
    seconds, found = timed(align)
    within = (PointCloud(it, scale_cost="mean") for it in (x, y))
    between = PointCloud(*features, scale_cost="mean")
    peer = partial(solve, *within, between, fused_penalty=0.5, epsilon=found.reg)
    theirs, plan = timed(lambda: np.asarray(peer().matrix))
    ours = duration(seconds), degrees_off(x, found.plan.barycentric_map())
    results = duration(theirs), degrees_off(x, plan @ y / plan.sum(1, keepdims=True))
    row("The same on 1,000 cells, beside OTT", *ours, *results, f"{theirs / seconds:.3g}x")


def scan(folder: Path) -> None:
    random = np.random.default_rng(0)
    points = np.load(clouds.find(folder, "armadillo-173k"))
    x, y = (random.permutation(points)[:150_000] for _ in range(2))
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
    turn *= -np.sign(np.linalg.det(turn))
    seconds, images = timed(lambda: nys_sink.gromov_wasserstein(x, y @ turn).plan.barycentric_map())
    miss = np.linalg.norm(images - x @ turn, axis=1).mean()
    row("A scan, 150,000, mirrored", duration(seconds), f"{miss:.3f} off, {peak()}", "", "", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the clouds")
    parser.add_argument(
        "data", type=Path, help="snare-seq.npz, paste-breast.npz, xenium-breast.npz"
    )
    parser.add_argument("names", nargs="*", help="all by default; a peak is that of the process")
    arguments = parser.parse_args()
    benchmarks: dict[str, Callable[[], None]] = {
        "xenium": partial(xenium, arguments.data),
        "scan": partial(scan, arguments.folder),
        "ott": partial(xenium_beside_ott, arguments.data),
        "snare": partial(snare, arguments.data),
        "paste": partial(paste, arguments.data),
        "many": many,
        "meshes": partial(meshes, arguments.folder, 1500),
        "large-meshes": partial(meshes, arguments.folder, 4000),
    }
    heading("Problem", "Nys-Sink", "Result", "Peer", "Result", "Ratio")
    for name in arguments.names or benchmarks:
        benchmarks[name]()


if __name__ == "__main__":
    main()
