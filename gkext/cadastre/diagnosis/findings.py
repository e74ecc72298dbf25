"""The table of findings, as it is gathered."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gkext.array_types import Ints

WHOLE_LAYER = -1  # the row of a finding that concerns no single one
ERROR, WARNING = "error", "warning"
Namer = Callable[[Ints], list[str]]  # what some rows are called in a sentence
_COLUMNS = ["position", "problem", "detail", "area", "width", "neighbours", "geometry", "severity"]
_NAMED = 8


class Findings:
    def __init__(self, labels: pd.Index, namer: Namer) -> None:
        self.labels, self._namer = labels, namer
        self._parts: list[pd.DataFrame] = []

    def add(
        self, problem: str, rows: Any, detail: Any, severity: Any = ERROR, **columns: Any
    ) -> None:
        """Add a finding for each of ``rows``, which are positions or a mask."""
        rows = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else np.asarray(rows, np.intp)
        if len(rows):
            texts = {"problem": problem, "detail": detail, "severity": severity}
            self._parts.append(pd.DataFrame({"position": rows, **texts, **columns}))

    def groups(
        self, rows: Ints, starts: Ints | None = None
    ) -> tuple[list[tuple[Any, ...]], list[str]]:
        """For each run of ``rows``, or else for each row: the labels, and the names for a sentence."""
        number, distinct = pd.factorize(rows)
        labels = self.labels[rows].tolist()
        names = np.array(self._namer(distinct), object)[number].tolist()
        if starts is None:
            return list(zip(labels)), names
        runs = list(pairwise([*starts.tolist(), len(rows)]))

        def shortened(start: int, stop: int) -> str:
            if stop - start > _NAMED:
                return ", ".join([*names[start : start + _NAMED], "…"])
            return ", ".join(names[start:stop])

        listed = [shortened(start, stop) for start, stop in runs]
        return [tuple(labels[a:b]) for a, b in runs], listed

    def table(self, crs: Any) -> gpd.GeoDataFrame:
        """All the findings, in the order of their rows."""
        found = pd.concat(self._parts) if self._parts else pd.DataFrame()
        found = found.reindex(columns=_COLUMNS).sort_values(
            "position", kind="stable", ignore_index=True
        )
        position = found.pop("position").to_numpy(np.intp)
        found.insert(0, "row", _labels_of(position, self.labels))
        neighbours = [
            value if isinstance(value, tuple) else () for value in found["neighbours"].tolist()
        ]
        found["neighbours"] = pd.Series(neighbours, dtype=object)
        shapes = found["geometry"].astype(object).to_numpy(na_value=None, copy=True)
        found["geometry"] = gpd.array.GeometryArray(shapes, crs=crs)
        kinds = {"problem": str, "detail": str, "severity": str, "area": float, "width": float}
        return gpd.GeoDataFrame(found.astype(kinds))


def _labels_of(position: Ints, labels: pd.Index) -> Any:
    """With None for a finding on the whole layer."""
    if not (position == WHOLE_LAYER).any():
        return labels[position].to_flat_index()
    rows = np.full(len(position), None)
    rows[position >= 0] = labels[position[position >= 0]].to_numpy(object)
    return rows


def relabelled(findings: gpd.GeoDataFrame, labels: pd.Index) -> gpd.GeoDataFrame:
    """Findings that name rows by their positions, with these labels for them."""
    position = findings["row"].to_numpy(np.intp, na_value=WHOLE_LAYER)
    if not labels.equals(pd.RangeIndex(len(labels))):
        listed = labels.tolist()
        neighbours = [tuple(listed[row] for row in rows) for rows in findings["neighbours"]]
        findings = findings.assign(neighbours=pd.Series(neighbours, dtype=object))
    return findings.assign(row=_labels_of(position, labels))
