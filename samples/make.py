"""Writes the sample clouds and pictures beside this file. Needs NumPy and Pillow."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

HERE = Path(__file__).parent
Colour = tuple[int, int, int]


def write_shapes(count: int = 5000) -> None:
    random = np.random.default_rng(0)
    along, around = random.uniform(0, 2 * np.pi, (2, count))
    radius = 0.36 + 0.12 * np.cos(around)
    ring = [radius * np.cos(along), radius * np.sin(along), 0.12 * np.sin(around)]
    radius = (0.33 + 0.17 * np.cos(5 * along)) * np.sqrt(random.random(count))
    star = [1.1 + radius * np.sin(along), radius * np.cos(along), random.normal(0, 0.04, count)]
    for name, axes in (("ring", ring), ("star", star)):
        np.savetxt(
            HERE / f"{name}.csv", np.stack(axes, 1), "%.4f", ",", header="x,y,z", comments=""
        )


def landscape(
    seed: int, sky: tuple[Colour, Colour], sun: Colour, hills: tuple[Colour, Colour]
) -> Image.Image:
    def blend(ends: tuple[Colour, Colour], share: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(ends[0] + share[..., None] * np.subtract(ends[1], ends[0]))

    random = np.random.default_rng(seed)
    down, across = np.mgrid[0:1:160j, 0:1.5:240j]
    picture = blend(sky, np.clip(down / 0.6, 0, 1))
    glow = np.exp(-((np.hypot(across - random.uniform(0.3, 1.2), down - 0.25) / 0.11) ** 3))[
        ..., None
    ]
    picture += glow * (sun - picture)
    for layer in range(4):
        waves = (np.sin(k * 3 * across + random.uniform(0, 7)) / (22 * k) for k in (1, 2, 5))
        depth = down - (0.5 + 0.12 * layer + sum(waves))
        picture[depth > 0] = blend(hills, np.clip(layer / 4 + depth, 0, 1))[depth > 0]
    return Image.fromarray(picture.round().astype(np.uint8))


if __name__ == "__main__":
    write_shapes()
    day = landscape(
        1, ((70, 130, 220), (205, 228, 248)), (255, 252, 225), ((130, 185, 140), (30, 95, 40))
    )
    dusk = landscape(
        2, ((70, 45, 115), (250, 145, 80)), (255, 225, 140), ((140, 70, 100), (25, 15, 45))
    )
    day.save(HERE / "day.png")
    dusk.save(HERE / "dusk.png")
