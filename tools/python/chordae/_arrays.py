"""Any array-like input, as the contiguous array that the engine takes, or an error that names the fault."""

import math
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


def _entry(name: str, where: NDArray[np.bool_]) -> tuple[str, tuple[int, ...]]:
    """The first place that is marked, as it would be written and as an index."""
    index = tuple(int(at) for at in np.argwhere(np.atleast_1d(where))[0][: where.ndim])
    return (f"{name}[{', '.join(map(str, index))}]" if index else name), index


def _real_array(name: str, values: Any) -> NDArray[Any]:
    if isinstance(values, np.ndarray) and type(values) is not np.ndarray and np.ma.is_masked(values):
        raise InputError(f"{_entry(name, np.ma.getmaskarray(values))[0]} is masked; give it a value")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = np.array(array.tolist(), dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as fault:
        raise InputError(f"{name} must be an array of numbers, with rows of one length: {fault}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    return array


def numbers(name: str, values: ArrayLike) -> Floats:
    """A new array of finite numbers, of the shape given."""
    array = np.array(_real_array(name, values), dtype=np.float64, order="C")
    is_finite = np.isfinite(array)
    if np.count_nonzero(is_finite) < array.size:
        entry, index = _entry(name, ~is_finite)
        raise InputError(f"{entry} is {'NaN' if np.isnan(array[index]) else array[index]}; it must be finite")
    return array


def is_ready(values: object, count: int) -> TypeGuard[Floats]:
    """Whether the engine can take these as `count` numbers. It is quicker than `rows`, for a call in every step."""
    if type(values) is not np.ndarray or values.shape != (count,) or values.dtype != np.float64:
        return False
    return values.flags.carray and math.isfinite(np.vdot(values, values))


def with_z(vectors: Floats) -> Floats:
    """Vectors of three parts, from those of two or three."""
    if vectors.shape[-1] == 3:
        return vectors
    padded = np.zeros((*vectors.shape[:-1], 3))
    padded[..., :2] = vectors
    return padded


def places(name: str, values: ArrayLike) -> Floats:
    """Rows of two or three coordinates."""
    array = numbers(name, values)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        hint = "; transpose it" if array.ndim == 2 and array.shape[0] in (2, 3) else ""
        raise InputError(f"{name} has the shape {array.shape}, and must be [points, 2] or [points, 3]{hint}")
    return array


def rows(name: str, values: ArrayLike, count: int, width: int, dimension: int) -> Floats:
    """One value of `width` numbers for all, or one for each of `count`: the shape is [1 or count, width]."""
    array = numbers(name, values)
    if width == 1:
        if array.shape in ((count,), (), (count, 1)):
            return array.reshape(-1, 1)
        raise InputError(f"{name} has the shape {array.shape}; give one number, or one for each of {count}")
    may_lack_z = width == 3 and dimension == 2
    widths = (2, 3) if may_lack_z else (width,)
    if array.ndim and array.shape[:-1] in ((count,), ()) and array.shape[-1] in widths:
        return np.atleast_2d(with_z(array) if may_lack_z else array)
    raise InputError(f"{name} has the shape {array.shape}; give ({widths[0]},) for all, or ({count}, {widths[0]})")


def tuples(name: str, values: ArrayLike, points: int | None) -> Indices:
    """Rows of indices among so many `points`, if that is known. A flat list, or a mask, gives single points."""
    array = _real_array(name, values)
    if array.dtype.kind == "b":
        if array.shape != (points,):
            raise InputError(f"{name} is a mask of shape {array.shape}; give one entry for each point, or indices")
        array = np.flatnonzero(array)
    if array.ndim > 2 or array.size == 0:
        raise InputError(f"{name} has the shape {array.shape}; give at least one row of point indices")
    limit = 2**31 if points is None else points
    exact = array.astype(np.float64)
    is_wrong = ~((exact >= 0) & (exact < limit) & (exact == np.floor(exact)))
    if is_wrong.any():
        entry, index = _entry(name, is_wrong)
        among = "a point" if points is None else f"one of the {points} points"
        raise InputError(f"{entry} is {array[index]}, which is not the index of {among}; they count from 0")
    indices = np.array(array, dtype=np.int64, order="C")
    return indices if indices.ndim == 2 else indices.reshape(-1, 1)


def vectors_from(buffer: bytearray, dimension: int) -> Floats:
    """The engine's vectors, without their z in 2D."""
    return np.ascontiguousarray(np.frombuffer(buffer).reshape(-1, 3)[:, :dimension])
