"""The benchmark clouds: read from a folder, or made here."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
SCRATCH = Path(__file__).resolve().parent.parent / "target" / "bench-clouds"


def _in_unit_cube(points: Array) -> Array:
    low, high = points.min(0), points.max(0)
    return np.asarray((points - (low + high) / 2) / (high - low).max())


def knot(count: int) -> Array:
    """The surface of a tube around a trefoil knot."""
    along, around = np.random.default_rng(1).uniform(0, 2 * np.pi, (2, count))
    radius = 2 + np.cos(3 * along) + 0.45 * np.cos(around)
    height = np.sin(3 * along) + 0.45 * np.sin(around)
    return _in_unit_cube(
        np.stack([radius * np.cos(2 * along), radius * np.sin(2 * along), height], 1)
    )


def pebble(count: int) -> Array:
    """The surface of a bumpy ellipsoid."""
    points = np.random.default_rng(2).normal(size=(count, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    bumps = 1 + 0.25 * np.sin(5 * points[:, :1]) * np.cos(4 * points[:, 1:2] + 3 * points[:, 2:])
    return _in_unit_cube(points * bumps * [1, 0.7, 0.5])


def curve(count: int, dimension: int, skew: float) -> Array:
    """The paper's curve, whose k-th segment runs 1/k^2 along axis k. `skew` crowds one end."""
    ends = np.cumsum(1 / np.arange(1, dimension + 1) ** 2)
    travelled = ends[-1] * np.random.default_rng([3, int(10 * skew)]).random((count, 1)) ** skew
    starts = np.concatenate([[0], ends[:-1]])
    return np.asarray(np.clip(travelled, starts, ends) - starts)


def cells(count: int, dimension: int, seed: int) -> Array:
    """A dozen clusters whose variance falls with the axis, like principal components of cells."""
    shared, own = np.random.default_rng(4), np.random.default_rng(seed)
    centres = shared.normal(size=(12, dimension)) + own.normal(0, 0.3, (12, dimension))
    points = own.choice(centres, count) + own.normal(0, 0.7, (count, dimension))
    return np.asarray(points / (4 * np.sqrt(np.arange(1, dimension + 1))))


def with_strays(points: Array) -> Array:
    return np.vstack([points, np.random.default_rng(7).normal(0, 5, (21, points.shape[1]))])


def normal(count: int, dimension: int) -> Array:
    return np.random.default_rng(8).normal(size=(count, dimension))


def uniform(count: int, dimension: int) -> Array:
    return np.random.default_rng(9).random((count, dimension))


def heavy_tailed(count: int, seed: int) -> Array:
    return np.random.default_rng(seed).standard_t(3, (count, 3))


def in_30_columns(points: Array) -> Array:
    return np.asarray(points @ np.linalg.qr(normal(30, points.shape[1]))[0].T)


def colours(count: int, seed: int) -> Array:
    """Eight-bit colours in a few patches, each of which runs from dark to light."""
    random = np.random.default_rng(seed)
    shades = random.choice(random.random((8, 3)), count) * random.uniform(0.2, 1, (count, 1))
    return np.asarray(np.round(255 * np.clip(random.normal(shades, 0.015), 0, 1)) / 255)


def terrain(count: int, seed: int) -> Array:
    """A survey of rolling ground, in feet."""
    ground = np.random.default_rng(seed).random((count, 2)) * [700, 450]
    return np.column_stack([ground, 20 * np.sin(ground / 60).prod(1)])


def shapes(count: int, points: int) -> Array:
    """Knots and pebbles in turn, each stretched at random."""
    random = np.random.default_rng(20)
    kinds = [knot(50 * points), pebble(50 * points)] * (count // 2)
    return np.array([random.choice(it, points) * random.uniform(0.6, 1, 3) for it in kinds])


# The files that a folder of clouds must hold, and what stands in for each without one.
STAND_INS: dict[str, Callable[[], Array]] = {
    "armadillo-173k": lambda: knot(172_974),
    "armadillo-1k": lambda: knot(1000),
    "dragon-100k": lambda: pebble(100_250),
    "dragon-3600k": lambda: pebble(3_609_600),
    "dragon-1k": lambda: pebble(1000),
    "shapes": lambda: shapes(40, 2048),
    "curve-a": lambda: curve(100_000, 100, 1),
    "curve-b": lambda: curve(100_000, 100, 0.5),
    "embedding-a": lambda: cells(20_000, 50, 5),
    "embedding-b": lambda: cells(20_000, 50, 6),
    "armadillo-strays": lambda: with_strays(knot(172_974)),
    "plane-a": lambda: in_30_columns(normal(100_000, 2)),
    "plane-b": lambda: in_30_columns(uniform(100_000, 2) ** 2),
    "line-a": lambda: normal(1_000_000, 1),
    "line-b": lambda: uniform(1_000_000, 1),
    "photo-a": lambda: colours(273_280, 10),
    "photo-b": lambda: colours(273_280, 11),
    "tails-a": lambda: heavy_tailed(100_000, 12),
    "tails-b": lambda: heavy_tailed(100_000, 13) + 1,
    "four-a": lambda: normal(100_000, 4),
    "four-b": lambda: uniform(100_000, 4) + 1,
    "cells-a": lambda: 12 * cells(25_000, 30, 16),
    "cells-b": lambda: 12 * cells(25_000, 30, 17),
    "atlas-a": lambda: 12 * cells(275_000, 30, 16),
    "atlas-b": lambda: 12 * cells(275_000, 30, 17),
    "xenium-a": lambda: cells(17_000, 30, 20),
    "xenium-b": lambda: cells(17_000, 30, 21),
    "cytometry-a": lambda: 4000 * cells(31_000, 7, 18),
    "cytometry-b": lambda: 4000 * cells(22_000, 7, 19),
    "survey-a": lambda: terrain(55_000, 14),
    "survey-b": lambda: terrain(55_000, 15) + np.array([3, 2, 0]),
}


def save(name: str, points: Array) -> Path:
    SCRATCH.mkdir(parents=True, exist_ok=True)
    np.save(SCRATCH / f"{name}.npy", points.astype(np.float32))
    return SCRATCH / f"{name}.npy"


def find(folder: Path | None, name: str) -> Path:
    if folder is None:
        return save(f"stand-in-{name}", STAND_INS[name]())
    if not (path := folder / f"{name}.npy").is_file():
        raise SystemExit(f"{path} is missing; add it, or leave out the folder to use stand-ins")
    return path
