"""Images, tables and arrays as mass on a lattice."""

import os
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _native
from ._arguments import Array

DensityLike = ArrayLike | os.PathLike[str]

# The modes in which a Pillow image's array holds its brightness.
_GREY_MODES = ("1", "L", "I", "F", "I;16", "I;16L", "I;16B")


def from_density(
    array: DensityLike, spacing: ArrayLike = 1, *, invert: bool = False
) -> tuple[Array, Array]:
    """The points and the weights of mass on a lattice, for any function that takes clouds.

    The cell `array[i, j, ...]` is the point `(i, j, ...) * spacing`. So in an image the first
    coordinate runs down, and the second to the right. Every cell is a point, in the order of
    `array.ravel()`, and its value is its weight.

    Args:
        array: an array with any number of axes, or the path of an image (PNG, JPEG, TIFF), a
            table or a NumPy file. In a file, a colour's mass is its brightness.
        spacing: the distance between neighbouring cells, or one for each axis.
        invert: makes dark mean heavy: each cell's mass is the largest value less its own.

    Raises:
        ValueError: if a mass is negative or not finite, or all are zero.
    """
    cells = masses("array", array, invert)
    weights = cells.flatten()
    points = _native.lattice_points((weights, cells.shape), spacings(spacing))
    return points.reshape(-1, cells.ndim), weights


def masses(name: str, source: Any, invert: bool) -> Array:
    if isinstance(source, str | os.PathLike):
        flat, shape, notes = _native.read_density(os.fspath(source), invert)
        for note in notes:
            warnings.warn(f"{source}: {note}", stacklevel=3)
        return flat.reshape(shape)
    if hasattr(source, "getbands") and source.mode not in _GREY_MODES:
        raise ValueError(f"{name} is an image in mode {source.mode}; pass {name}.convert('L')")
    cells = _arguments.real_array(name, source).astype(np.float64, copy=False)
    if cells.ndim == 0 or cells.size == 0:
        raise ValueError(f"{name} has shape {cells.shape}; give it at least one cell on an axis")
    if cells.ndim == 3 and cells.shape[2] in (3, 4) and getattr(source, "dtype", None) == np.uint8:
        warnings.warn(
            f"{name} is read as a volume of shape {cells.shape}; if its last axis holds colours, "
            f"pass {name}[..., :3].mean(2)",
            stacklevel=3,
        )
    # A bad value stays, so that the error can name it.
    can_invert = invert and np.isfinite(cells).all() and cells.min() >= 0
    return cells.max() - cells if can_invert else cells


def spacings(spacing: ArrayLike) -> list[float]:
    return [float(step) for step in _arguments.real_array("spacing", spacing).ravel()]
