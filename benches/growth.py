"""Time and memory against the number of points, the number of threads and the instruction set."""

import argparse

import matplotlib.pyplot as plt

import clouds
from measure import duration, heading, nys_sink, row, save_figure

PROBLEM = "--eta 15 --tolerance 1e-4"
PATHS = {
    "grid": ("--method grid", 30_000_000),
    "nystrom, rank 200": ("--method nystrom --rank 200", 10_000_000),
    "streamed": ("--method streamed", 30_000),
    "dense": ("--method dense", 30_000),
}


def against_size(largest: int) -> None:
    sizes = [
        size for power in range(3, 8) for size in (10**power, 3 * 10**power) if size <= largest
    ]
    times: dict[str, dict[int, float]] = {name: {} for name in PATHS}
    heading("Points in all", "Method", "Time", "Peak", "Status")
    for size in sizes:
        x, y = clouds.save("x", clouds.knot(size // 2)), clouds.save("y", clouds.pebble(size // 2))
        for name, (options, most) in PATHS.items():
            if size <= most:
                result = nys_sink(x, y, f"{PROBLEM} {options}", repeats=3)
                times[name][size] = result["seconds"]
                peak = f"{result['megabytes']:.0f} MB"
                row(f"{size:,}", name, duration(result["seconds"]), peak, result["stop_reason"])
    figure, axes = plt.subplots(figsize=(7, 4.4))
    for name, seconds in times.items():
        axes.loglog(list(seconds), list(seconds.values()), "o-", label=name)
    axes.set(xlabel="points in both clouds", ylabel="seconds")
    axes.grid(alpha=0.3)
    axes.legend()
    save_figure(figure, "growth")


def against_hardware() -> None:
    heading("Method", "Points in all", "Two threads", "One thread takes", "AVX2 takes")
    for name, size in zip(PATHS, (2_000_000, 400_000, 40_000, 30_000), strict=True):
        x, y = clouds.save("x", clouds.knot(size // 2)), clouds.save("y", clouds.pebble(size // 2))
        two, one, narrow = (
            nys_sink(x, y, f"{PROBLEM} {PATHS[name][0]} --threads {threads}", 5, simd)["seconds"]
            for threads, simd in ((2, ""), (1, ""), (2, "avx2"))
        )
        row(name, f"{size:,}", duration(two), f"{one / two:.2f}x", f"{narrow / two:.2f}x")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=30_000_000, help="points in both clouds")
    against_size(parser.parse_args().largest)
    against_hardware()
