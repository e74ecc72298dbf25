"""What a report knows, and what it says about its method."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.metadata import version

import numpy as np
import pandas as pd
import pyproj
import shapely

from gkext.cadastre.audit import Rule
from gkext.cadastre.diagnosis import Limits, diagnose
from gkext.errors import GeodesyError, Ints
from gkext.lazy import cached_property
from gkext.measure.flat import Geometries
from gkext.names import as_text
from gkext.projections.base import Projection
from gkext.report.summary import finished, partial_sums, totals_of

_SAMPLE, _SAMPLE_VERTICES = 200, 500_000
NO_GROUP = "(no group)"
HEADINGS = {
    "count": "Parcels",
    "grid_area": "Grid area (m²)",
    "ellipsoid_area": "Ellipsoid area (m²)",
    "correction": "Correction (m²)",
    "distortion_ppm": "Distortion (ppm)",
    "ground_area": "Ground area (m²)",
    "registered_area": "Registered area (m²)",
    "computed_area": "Computed area (m²)",
    "difference": "Difference (m²)",
    "tolerance": "Tolerance (m²)",
    "status": "Status",
    "likely_cause": "Likely cause",
    "ok": "Within the limit",
    "exceeds": "Over the limit",
    "no_registered_area": "No registered area",
    "no_geometry": "No geometry",
    "invalid_geometry": "Invalid geometry",
}


@dataclass
class Content:
    title: str
    geometries: Geometries
    projection: Projection
    figures: pd.DataFrame
    keys: list[pd.Series]
    ids: pd.DataFrame | None
    edges: str
    rule: Rule | None
    crosscheck: Callable[[Ints], pd.DataFrame]  # of these rows
    remarks: dict[str, str] = field(default_factory=dict)  # more lines for the method
    notes: list[str] = field(default_factory=list)  # what the reader must know before the figures

    @cached_property
    def summary(self) -> pd.DataFrame:
        return finished(partial_sums(self.figures, self.keys))

    @cached_property
    def totals(self) -> pd.Series:
        return totals_of(self.summary)

    @cached_property
    def findings(self) -> pd.DataFrame:
        """Its rows are positions."""
        return diagnose(
            self.geometries, self.projection, pd.RangeIndex(len(self.figures)), self.ids, Limits()
        )

    @cached_property
    def _id_values(self) -> list[np.ndarray]:
        return (
            [] if self.ids is None else [values.to_numpy(object) for _, values in self.ids.items()]
        )

    def name_of(self, row: int) -> str:
        parts = [
            as_text(values[row]) for values in self._id_values if pd.isna(values[row]) is not True
        ]
        return " / ".join(parts) or f"row {self.figures.index[row]}"

    def detail_of(self, detail: str, neighbours: tuple[int, ...]) -> str:
        """A finding's detail, with the neighbours named instead of numbered."""
        names = ", ".join(map(self.name_of, neighbours[:4])) + ", …" * (len(neighbours) > 4)
        return re.sub(r"rows? [\d, …]+$", lambda _: names, detail) if neighbours else detail

    @cached_property
    def method(self) -> dict[str, str]:
        projection, shape = self.projection, self.projection._shape
        code = projection.crs.to_authority() if isinstance(projection.crs, pyproj.CRS) else None
        flattening = f"1/f = {1 / shape.f:.9f}".rstrip("0") if shape.f else "a sphere"
        lines = {
            "CRS": projection._title + (f" ({':'.join(code)})" if code else ""),
            "Ellipsoid": f"{shape.name or 'Unnamed'}: a = {shape.a:,.3f} m, {flattening}",
            "Edges": "Geodesic: the shortest lines on the ellipsoid"
            if self.edges == "geodesic"
            else "Straight in the coordinates of the CRS",
            **self.remarks,
        }
        if self.rule is not None:
            lines["Rule"] = self.rule._statement()
        libraries = ", ".join(
            f"{name} {version(name)}" for name in ("gkext", "geopandas", "shapely", "pyproj")
        )
        return lines | {
            "Cross-check": self._checked(),
            "Versions": f"{libraries}, PROJ {pyproj.proj_version_str}",
        }

    def _checked(self) -> str:
        rows = np.flatnonzero(self.figures["ellipsoid_area"].to_numpy() > 0)
        rows = rows[:: len(rows) // _SAMPLE + 1]
        sizes = shapely.get_num_coordinates(self.geometries[rows])
        try:
            table = self.crosscheck(rows[np.cumsum(sizes) - sizes < _SAMPLE_VERTICES]).dropna(
                subset="area_difference"
            )
        except GeodesyError as error:
            return f"None. {error}"
        if table.empty:
            return "None: there is no area that pyproj can check."
        failed = int((~table["ok"]).sum())
        return (
            f"On a sample of {len(table):,}, the largest difference from pyproj's area is "
            f"{table['area_difference'].abs().max():.2g} m². "
            + (
                f"In {failed:,} the results differ by more than pyproj's own noise."
                if failed
                else "That is within pyproj's own noise."
            )
        )
