"""From what people pass to what the native module takes."""

import math
import numbers
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

_KEEP_NUMBERS = "keep only the numeric columns"


def _is_sparse(values: object) -> bool:
    return hasattr(values, "toarray") and hasattr(values, "nnz")


def real_array(name: str, values: ArrayLike) -> NDArray[Any]:
    """An array of native float32, if that is what it was, or else of float64."""
    # The checks below would take a tenth of a small solve.
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    if _is_sparse(values):
        raise ValueError(f"{name} is a sparse matrix; pass {name}.toarray()")
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; remove or fill them")
    try:
        array = np.asarray(_detached(name, values))
    except (TypeError, ValueError, RuntimeError) as error:
        raise ValueError(
            f"{name} must be a rectangular array of real numbers, but NumPy cannot read it: {error}"
        ) from None
    if array.dtype.name == "bfloat16":
        array = array.astype(np.float32)
    if array.dtype.kind == "O":
        _check_objects(name, array)
    elif array.dtype.kind not in "fiub":
        remedy = "pass its real parts" if array.dtype.kind == "c" else _KEEP_NUMBERS
        raise ValueError(f"{name} must hold real numbers, but it holds {array.dtype}; {remedy}")
    single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    try:
        return array.astype(np.float32 if single else np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold real numbers, but {error}; {_KEEP_NUMBERS}") from None


def _detached(name: str, values: Any) -> Any:
    """The numbers of a PyTorch tensor, or of a list of them. Anything else stays as it is."""
    # A tensor can exist only if its owner has imported torch.
    torch = sys.modules.get("torch")
    if torch is None:
        return values
    if isinstance(values, list | tuple) and values and isinstance(values[0], torch.Tensor):
        return [_detached(name, value) for value in values]
    if not isinstance(values, torch.Tensor):
        return values
    if values.layout != torch.strided:
        raise ValueError(f"it is a sparse tensor; pass {name}.to_dense()")
    tensor = values.detach().cpu()
    is_narrow = tensor.is_floating_point() and tensor.element_size() < 4
    return (tensor.float() if is_narrow else tensor).numpy()


def _check_objects(name: str, array: NDArray[Any]) -> None:
    """Names the first entry that is text or missing, both of which NumPy would guess at."""
    for place, value in np.ndenumerate(array):
        where = f" in row {place[0]} (counting from 0)" if place else ""
        if isinstance(value, str | bytes):
            raise ValueError(
                f"{name} must hold real numbers, but it holds text{where}; {_KEEP_NUMBERS}"
            )
        if value is None or type(value).__name__ in ("NAType", "NaTType"):
            raise ValueError(
                f"{name} has a missing value ({value}){where}; drop that row or fill it in"
            )


def points(name: str, values: ArrayLike) -> NDArray[Any]:
    """One row for each point. A one-dimensional array holds points on a line."""
    array = real_array(name, values)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} has shape {array.shape}; give it one row for each point")
    return array[:, None] if array.ndim == 1 else array


def vector(name: str, values: ArrayLike) -> Array:
    """One number for each point. A single column counts too."""
    array = real_array(name, values)
    if array.ndim != 1 and array.shape[1:] != (1,):
        raise ValueError(f"{name} has shape {array.shape}; give it one number for each point")
    return array.reshape(-1).astype(np.float64, copy=False)


def column_names(values: object) -> list[str] | None:
    """The columns of a data frame, if they have names."""
    names = list(getattr(values, "columns", ()))
    # NumPy has strings of its own, which one version cannot unpickle from another.
    return [*map(str, names)] if names and all(isinstance(name, str) for name in names) else None


def points_like(name: str, values: ArrayLike, wanted: list[str] | None) -> NDArray[Any]:
    """As `points`, with named columns put in the order of `wanted`."""
    array, names = points(name, values), column_names(values)
    if names is None or wanted is None or names == wanted or len(names) != len(wanted):
        return array
    if sorted(names) == sorted(wanted) and len(set(names)) == len(names):
        return array[:, [names.index(column) for column in wanted]]
    if any(own != other and own in wanted for own, other in zip(names, wanted, strict=True)):
        raise ValueError(
            f"{name} has the columns {names} and x has {wanted}; "
            "select the same columns in both, or pass plain arrays"
        )
    return array


def new_points(values: ArrayLike, dimension: int, wanted: list[str] | None) -> NDArray[Any]:
    """Points to be mapped. A single one, given without a row of its own, has one dimension."""
    if dimension == 0:
        raise ValueError("a cost matrix has no points to map; multiply the plan by your own")
    array = real_array("points", values)
    if dimension == 1 and array.ndim == 0:
        return array.reshape(1)
    if dimension == 1 or array.ndim != 1:
        return points_like("points", values, wanted)
    if len(array) != dimension:
        raise ValueError(
            f"points has shape {array.shape}, but the clouds have dimension {dimension}; "
            f"give one point of {dimension} coordinates, or one row for each point"
        )
    # A row of a data frame has its columns' names as its index.
    row = values.to_frame().T if hasattr(values, "to_frame") else array[None]
    point: NDArray[Any] = points_like("points", row, wanted)[0]
    return point


def _scalar(value: Any) -> Any:
    """The number in an array or a tensor of one entry. Anything else stays as it is."""
    shape = getattr(value, "shape", None)
    holds_one = shape is not None and math.prod(shape) == 1 and hasattr(value, "item")
    return value.item() if holds_one else value


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def number(name: str, value: object) -> float:
    if not _is_real(_scalar(value)):
        raise ValueError(f"{name} is {value!r}; it must be a single number")
    return float(_scalar(value))


@dataclass(frozen=True)
class SparseCosts:
    """Each row of `entries` holds an allowed pair's row, column and cost."""

    shape: tuple[int, ...]
    entries: Array


def _sparse_costs(name: str, value: Any) -> SparseCosts:
    if value.format in ("dia", "bsr") and value.count_nonzero() != value.nnz:
        raise ValueError(
            f"{name} is in {value.format} format, which does not tell a stored zero from an absent "
            "pair; build it as a coo_array or a csr_array"
        )
    listed = value.tocoo(copy=True)
    listed.sum_duplicates()
    entries = np.column_stack([listed.row, listed.col, real_array(name, listed.data)])
    return SparseCosts(shape=listed.shape, entries=entries.astype(np.float64, copy=False))


def matrix(name: str, value: Any) -> NDArray[Any] | SparseCosts:
    if _is_sparse(value) and value.ndim == 2:
        return _sparse_costs(name, value)
    array = real_array(name, value)
    if array.ndim != 2:
        raise ValueError(
            f"{name} has shape {array.shape}; give it a row for each source and a column for each "
            "target"
        )
    return array


def is_zero(value: object) -> bool:
    scalar = _scalar(value)
    return bool(_is_real(scalar) and scalar == 0)


def positive(name: str, value: object) -> float | None:
    if value is None:
        return None
    scalar = _scalar(value)
    if not _is_real(scalar) or not 0 < float(scalar) < math.inf:
        raise ValueError(f"{name} is {value!r}; it must be a finite, positive number")
    return float(scalar)


def penalties(value: Any) -> float | tuple[float, ...] | None:
    """One penalty for both sides, or one for each."""
    is_pair = isinstance(value, list | tuple) or getattr(value, "shape", None) == (2,)
    if not is_pair:
        return positive("unbalanced", value)
    sides = [_scalar(side) for side in value]
    if len(sides) != 2 or not all(_is_real(side) and side > 0 for side in sides):
        raise ValueError(
            f"unbalanced is {value!r}; give one positive number, or one for x and one for y, "
            "where inf keeps that marginal exact"
        )
    return tuple(float(side) for side in sides)


def whole(name: str, value: object, least: int = 1) -> int:
    """A whole number, which may be written as a float such as 1e9."""
    scalar = _scalar(value)
    if _is_real(scalar) and least <= scalar < 2**64 and scalar == int(scalar):
        return int(scalar)
    if _is_real(scalar) and scalar >= 2**64:
        raise ValueError(f"{name} is {value!r}, which is too large; it must be below 2**64")
    raise ValueError(f"{name} is {value!r}; it must be a whole number, at least {least}")
