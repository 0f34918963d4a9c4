"""Lists of clouds, as the native module takes them."""

from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike, NDArray

from . import _arguments
from ._arguments import Array

CloudsLike = Iterable[ArrayLike]
WeightsLike = Iterable[ArrayLike | None] | None
Clouds = list[tuple[NDArray[Any], Array | None]]


def members(name: str, clouds: Any) -> list[Any]:
    """The items of a list, or of an array or a tensor along its first axis."""
    if getattr(clouds, "ndim", 3) != 3 and getattr(clouds, "dtype", None) != "O":
        raise ValueError(
            f"{name} has shape {tuple(clouds.shape)}; give a list of clouds, or an array with the "
            "axes cloud, point and coordinate"
        )
    if isinstance(clouds, Mapping):
        raise ValueError(f"{name} is a dictionary; pass list({name}.values())")
    if isinstance(clouds, str) or not isinstance(clouds, Iterable):
        raise ValueError(f"{name} is {clouds!r}; give a list of clouds")
    return list(clouds)


def weighted(
    names: tuple[str, str],
    clouds: list[Any],
    weights: WeightsLike,
    columns: list[list[str] | None],
) -> Clouds:
    """`names` are those of the two lists. Each cloud takes its order of `columns`."""
    name, weights_name = names
    if weights is not None and not isinstance(weights, Iterable):
        raise ValueError(f"{weights_name} is {weights!r}; give a list with an array for each cloud")
    listed = [None] * len(clouds) if weights is None else list(weights)
    if len(listed) != len(clouds):
        raise ValueError(
            f"{weights_name} has {len(listed)} entries for {len(clouds)} clouds; give an array of "
            "weights, or None, for each"
        )
    return [
        (
            _arguments.points_like(f"{name}[{index}]", cloud, order),
            # A solution keeps its weights, and the caller may change them afterwards.
            None if own is None else _arguments.vector(f"{weights_name}[{index}]", own).copy(),
        )
        for index, (cloud, own, order) in enumerate(zip(clouds, listed, columns, strict=True))
    ]
