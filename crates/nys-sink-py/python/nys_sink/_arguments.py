"""From what people pass to what the native module takes."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def real_array(name: str, values: ArrayLike) -> NDArray[Any]:
    """An aligned array of native float32, if that is what it was, or else of float64."""
    if hasattr(values, "toarray") and hasattr(values, "nnz"):
        raise ValueError(f"{name} is a sparse matrix; pass {name}.toarray()")
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; remove or fill them")
    try:
        array = np.asarray(values)
        holds_text = array.dtype.kind == "O" and any(isinstance(v, str | bytes) for v in array.flat)
        if array.dtype.kind not in "fiubO" or holds_text:
            raise TypeError(f"it holds {'text' if holds_text else array.dtype}")
        single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
        return np.require(array, np.float32 if single else np.float64, "A")
    except (TypeError, ValueError, OverflowError, RuntimeError) as error:
        raise ValueError(
            f"{name} must be a rectangular array of real numbers, but {error}; "
            "keep only the numeric columns"
        ) from None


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
    return names if names and all(isinstance(name, str) for name in names) else None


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


def positive(name: str, value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not 0 < float(value) < math.inf
    ):
        raise ValueError(f"{name} is {value!r}; it must be a finite, positive number")
    return float(value)


def whole(name: str, value: object, least: int = 1) -> int:
    """A whole number, which may be written as a float such as 1e9."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number: Any = value
        if least <= number < 2**64 and number == int(number):
            return int(number)
    raise ValueError(f"{name} is {value!r}; it must be a whole number, at least {least}")
