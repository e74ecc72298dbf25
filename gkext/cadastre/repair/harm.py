"""The errors that a change has made or enlarged, from the diagnoses before and after it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.diagnosis.findings import ERROR
from gkext.cadastre.diagnosis.neighbours import HAIRLINE
from gkext.cadastre.shapes import Ruler
from gkext.cadastre.shared_ground import lying_on

_NOISE = 1e-6  # metres, by which GEOS's overlay may move an outline


class Harm(NamedTuple):
    """Each row that takes part in a new or larger error, once for each such error."""

    rows: Ints
    places: Geometries  # the overlap or the gap, and None for a fault of the row itself


def parties(findings: pd.DataFrame) -> pd.Series:
    """The rows that each finding concerns, under its label. The findings name rows by position."""
    own = findings["row"].dropna()
    return pd.concat([own, findings["neighbours"].explode().dropna()]).astype(np.intp)


class Change(NamedTuple):
    before: Geometries
    after: Geometries
    is_moved: Bools
    ruler: Ruler
    cell: float  # of the grid that the rows were rounded to, in metres, or 0


def find_harm(
    change: Change, found: pd.DataFrame, found_before: Callable[[], pd.DataFrame]
) -> Harm:
    """The errors and gaps beside moved rows that were not there before, or were smaller.

    The earlier diagnosis is asked for only if it is needed.
    """
    found = found[(found["severity"] == ERROR) | (found["problem"] == "gap")]
    rows = parties(found)
    found = found[found.index.isin(rows.index[change.is_moved[rows.to_numpy()]])]
    is_worse = np.zeros(len(found), bool)
    for problem in found["problem"].unique():
        chosen = (found["problem"] == problem).to_numpy()
        if problem in ("overlap", HAIRLINE):
            is_worse[chosen] = _are_larger_overlaps(found[chosen], change)
            continue
        old = found_before()[found_before()["problem"] == problem]
        if problem == "gap":
            is_worse[chosen] = _are_larger_gaps(old, _shapes(found[chosen]), change)
        else:
            is_worse[chosen] = ~found["row"][chosen].isin(old["row"])
    rows = parties(found[is_worse])
    return Harm(rows.to_numpy(), _shapes(found.loc[rows.index]))


def _shapes(findings: pd.DataFrame) -> Geometries:
    return np.asarray(findings["geometry"].array)


def _areas_less_noise(shapes: Geometries, ruler: Ruler) -> Floats:
    metric = ruler.metric(shapes)
    return shapely.area(metric) - _NOISE * shapely.length(metric)  # type: ignore[no-any-return]


def _are_larger_overlaps(overlaps: pd.DataFrame, change: Change) -> Bools:
    """By all that the two rows share. A stack is judged by its first two."""
    one = overlaps["row"].to_numpy(np.intp)
    other = overlaps["neighbours"].str[0].to_numpy(np.intp)
    had = shapely.intersection(change.before[one], change.before[other])
    has = shapely.intersection(change.after[one], change.after[other])
    return _areas_less_noise(has, change.ruler) > shapely.area(change.ruler.metric(had))  # type: ignore[no-any-return]


def _are_larger_gaps(old: pd.DataFrame, new: Geometries, change: Change) -> Bools:
    """A gap is new if it lies in no old one, and larger if those in one old gap exceed it together.

    One as wide as a path is no error, and its sides may be rounded to the grid.
    """
    parts, owner = shapely.get_parts(new, return_index=True)
    old_parts, old_owner = shapely.get_parts(_shapes(old), return_index=True)
    part, home = lying_on(parts, old_parts)
    areas = _areas_less_noise(parts, change.ruler)
    left = np.bincount(home, areas[part], len(old_parts))
    metric = change.ruler.metric(old_parts)
    slack = np.where(old["severity"] == ERROR, 0, change.cell)[old_owner] * shapely.length(metric)
    is_worse = areas > 0
    is_worse[part] = (left > shapely.area(metric) + slack)[home]
    return np.bincount(owner[is_worse], minlength=len(new)) > 0
