"""Users' numbers as float64 arrays, and small operations on arrays: of groups, of angles and of tables."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints
from gkext.errors import GeodesyError

_NUMERIC = {"floating", "integer", "mixed-integer-float", "decimal", "empty"}
Table = TypeVar("Table")


def as_floats(values: Any, name: str) -> Floats:
    """The values as float64, with NaN for missing ones of any kind. Text, dates and booleans are refused."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, as_floats(values.data, name))
    try:
        if isinstance(getattr(values, "dtype", None), pd.api.extensions.ExtensionDtype):
            if values.dtype.kind in "fiu":
                return np.asarray(values.to_numpy(dtype=float, na_value=np.nan))
            values = values.astype(object)
        array = np.asarray(values)
        if array.dtype.kind in "fiu" or not array.size:
            return array.astype(np.float64, copy=False)
        present = ~np.asarray(pd.isna(array))
        if array.dtype == object and pd.api.types.infer_dtype(array[present]) in _NUMERIC:
            result = np.full(array.shape, np.nan)
            result[present] = array[present]
            return result
        odd = (v for v in array[present].tolist() if type(v) not in (int, float))
        example = repr(next(odd, str(array.dtype)))[:40]
    except (ValueError, OverflowError) as error:
        example = f"this ({error})"
    raise GeodesyError(
        f"{name} must be numeric, but holds values like {example}.",
        "convert it with pandas.to_numeric()",
        "read the file with gkext.read_table()",
    )


def flat_pair(a: Any, b: Any, names: tuple[str, str]) -> tuple[Floats, Floats, tuple[int, ...]]:
    """Two inputs broadcast and flattened, and the shape to give the results."""
    first = as_floats(a, names[0])
    second = as_floats(b, names[1])
    if first.shape != second.shape:
        try:
            first, second = np.broadcast_arrays(first, second)
        except ValueError:
            raise GeodesyError(
                f"{names[0]} has shape {first.shape} and {names[1]} has {second.shape}. "
                "Give them the same length."
            ) from None
    return first.ravel(), second.ravel(), first.shape


def shaped(values: Floats, shape: tuple[int, ...]) -> Floats:
    """The inverse of `flat_pair` for one result: a scalar for scalar input."""
    return values.reshape(shape)[()]


def has_nan(values: Floats) -> bool:
    """Like ``isnan(values).any()``, in one pass and without the temporary array."""
    return bool(values.size) and bool(np.isnan(values.min()))


def with_nan_from(values: Any, source: Any) -> Any:
    """The values, with NaN wherever ``source`` is NaN or infinite. It takes no branch."""
    return values + 0.0 * source


def as_complex(xy: Floats) -> np.ndarray:
    """x + iy, from points of shape (n, 2)."""
    return np.ascontiguousarray(xy[:, :2]).view(complex).ravel()


def take_rows(table: Table, chosen: Bools | Ints | slice) -> Table:
    """A named tuple or a dataclass with only these rows of its arrays. Its other fields stay."""
    record: Any = table
    is_tuple = isinstance(table, tuple)
    names = record._fields if is_tuple else [field.name for field in fields(record)]
    taken = {
        name: values[chosen]
        for name in names
        if isinstance(values := getattr(record, name), np.ndarray)
    }
    return record._replace(**taken) if is_tuple else replace(record, **taken)  # type: ignore[no-any-return]


def ranks(values: np.ndarray) -> Ints:
    """The place of each value in ascending order, from 0."""
    return np.argsort(np.argsort(values))


def group_starts(counts: np.ndarray) -> Ints:
    """Where each of some groups of these sizes begins, when they are laid end to end."""
    return np.cumsum(counts, dtype=np.intp) - counts  # type: ignore[no-any-return]


def group_members(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes: each member's group, and its place in the group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - group_starts(counts)[group]


def roots(parent: Ints) -> Ints:
    """For each node of a forest, the root that its parents lead to. A root is its own parent."""
    while not np.array_equal(further := parent[parent], parent):
        parent = further
    return parent


def for_pyproj(*arrays: Floats) -> list[Any]:
    """The arrays as pyproj needs them. It takes an array of one element for a scalar, so that goes as a
    list.
    """
    return [array.tolist() if len(array) == 1 else array for array in arrays]


def group_sums(group: Ints, values: Floats, groups: int) -> Floats:
    """The sum of each group's values.

    They are added in order, so that a sum has the same bits whatever else is in the array.
    """
    return np.bincount(group, values, groups).astype(np.float64, copy=False)


def run_starts(values: np.ndarray) -> Ints:
    """Where each run of equal values begins. None may be negative."""
    return np.flatnonzero(np.diff(values, prepend=-1))


def signed(degrees: Floats) -> Floats:
    """Within ±180°. A small angle keeps all its digits."""
    return degrees - 360 * np.rint(degrees / 360)


def circular(angle: Floats, turn: float = 360.0) -> Floats:
    """In [0, turn), also where rounding would give the full turn."""
    result = angle - turn * np.floor(angle / turn)
    result[(result >= turn) | (result < 0)] = 0.0
    return result


def largest_remainders(values: Floats, group: Ints, totals: Floats) -> Floats:
    """Whole numbers that sum to each group's whole total. Of equal remainders the earlier goes up."""
    whole = np.floor(np.round(values, 9))
    short = totals - np.bincount(group, whole, len(totals))
    order = np.lexsort((np.round(whole - values, 9), group))
    rank = np.empty(len(values), np.intp)
    sorted_groups = group[order]
    group_start = np.searchsorted(sorted_groups, sorted_groups)
    rank[order] = np.arange(len(values)) - group_start
    return whole + (rank < short[group])
