"""Barycentres beside POT, and exact transport between images."""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter, zoom

import nys_sink
from clouds import Array
from measure import ROOT, duration, heading, peak, row, run, timed


def figures(side: int) -> Array:
    """A ring, a cross, a star, and a disc beside a square; each sums to 1."""
    y, x = np.meshgrid(np.linspace(-1, 1, side), np.linspace(-1, 1, side), indexing="ij")
    radius = np.hypot(x, y)
    ring = (radius > 0.55) & (radius < 0.8)
    cross = (np.minimum(abs(x), abs(y)) < 0.18) & (np.maximum(abs(x), abs(y)) < 0.85)
    star = radius < 0.55 + 0.3 * np.cos(5 * np.arctan2(x, -y))
    pair = (np.hypot(x - 0.5, y - 0.5) < 0.3) | (np.maximum(abs(x + 0.45), abs(y + 0.45)) < 0.3)
    return np.array([mask / mask.sum() for mask in (ring, cross, star, pair)])


def large() -> None:
    seconds, found = timed(partial(nys_sink.density_barycenter, figures(1024), blur=2))
    result = f"marginal error {found.marginal_error:.0e}, {peak()}"
    row("Four of 1024 x 1024, blur of two pixels", duration(seconds), result, "", "", "")


def scans(folder: Path) -> None:
    dragon, armadillo = (np.load(folder / f"{it}.npy") for it in ("dragon-100k", "armadillo-173k"))
    random = np.random.default_rng(0)
    three = [dragon, random.permutation(armadillo)[:100_000], dragon[:, [2, 0, 1]]]
    seconds, found = timed(partial(nys_sink.barycenter, three))
    result = f"{found.stop_reason} in {found.iterations} steps, {peak()}"
    row("Three scans of 100,000 points", duration(seconds), result, "", "", "")


def small() -> None:
    import ot

    images, reg = figures(256), 0.004
    seconds, found = timed(partial(nys_sink.density_barycenter, images, spacing=1 / 255, reg=reg))
    peer = partial(ot.bregman.convolutional_barycenter2d_debiased, images, reg, stopThr=1e-6)
    theirs, density = timed(peer)
    apart = abs(gaussian_filter(found.density - density, 255 * np.sqrt(reg / 2))).sum()
    result = f"{apart:.4f} apart in L1, once blurred"
    ratio = f"{theirs / seconds:.0f}x"
    row("Four of 256 x 256, reg 0.004", duration(seconds), result, duration(theirs), "", ratio)


def shapes(folder: Path) -> None:
    import ot

    clouds = list(np.load(folder / "shapes.npy")[:10].astype(float))

    def objective(points: Array) -> str:
        costs = [nys_sink.wasserstein(points, cloud, tolerance=0).exact_cost for cloud in clouds]
        return f"exact objective {np.mean(np.array(costs)):.6f}"

    weights = [ot.unif(len(cloud)) for cloud in clouds]
    theirs, points = timed(partial(ot.lp.free_support_barycenter, clouds, weights, clouds[0]))
    peer = duration(theirs), objective(points)
    for name, reg in (("Ten shapes of 2,048 points", None), ("The same, reg 0", 0)):
        seconds, found = timed(partial(nys_sink.barycenter, clouds, reg=reg))
        row(name, duration(seconds), objective(found.points), *peer, f"{theirs / seconds:.0f}x")


def distances(photos: Path, peer: Path | None) -> None:
    """W2 to 0.1%, and so its square to 0.2%, on one thread. The peer is another build of ours."""
    grey = [photo.mean(2)[:, : len(photo)] for photo in np.load(photos).values()]
    pairs = {
        "Two photographs": [zoom(image, 512 / len(image), order=1) for image in grey],
        "A ring and a star": list(figures(512)[[0, 2]]),
    }
    for name, images in pairs.items():
        (points, a), (_, b) = (nys_sink.from_density(image) for image in images)
        rough = nys_sink.wasserstein(points, points, a, b).exact_cost
        assert rough is not None
        with tempfile.TemporaryDirectory() as folder:
            files = [f"{folder}/{it}.npy" for it in ("points", "a", "b")]
            for file, array in zip(files, (points, a, b), strict=True):
                np.save(file, array)
            arguments = (
                f"distance {files[0]} {files[0]} --source-weights {files[1]} --target-weights "
                f"{files[2]} --exact --tolerance {0.002 * rough} --threads 1 --json"
            )
            builds = [ROOT / "target/release/nys-sink", *([peer] if peer else [])]
            results = [run([str(build), *arguments.split()]) for build in builds]
        times = [result["seconds"]["solve"] for result in results]
        cells = [
            cell
            for seconds, result in zip(times, results, strict=True)
            for cell in (duration(seconds), f"{result['exact_cost']:.1f}, {result['status']}")
        ]
        ratio = [f"{times[1] / times[0]:.1f}x"] if peer else ["", "", ""]
        row(f"{name}, 512 x 512", *cells, *ratio)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the clouds")
    parser.add_argument("photos", type=Path, help="an .npz file of two photographs")
    parser.add_argument("names", nargs="*", help="all by default; a peak is that of the process")
    parser.add_argument("--peer", type=Path, help="another build of the command, for distances")
    arguments = parser.parse_args()
    benchmarks: dict[str, Callable[[], None]] = {
        "scans": partial(scans, arguments.folder),
        "large": large,
        "small": small,
        "shapes": partial(shapes, arguments.folder),
        "distances": partial(distances, arguments.photos, arguments.peer),
    }
    heading("Problem", "Nys-Sink", "Result", "Peer", "Result", "Ratio")
    for name in arguments.names or benchmarks:
        benchmarks[name]()


if __name__ == "__main__":
    main()
