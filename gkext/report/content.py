"""What a report knows, and what it says about its method."""

from __future__ import annotations

from dataclasses import dataclass, field
from importlib import import_module

import numpy as np
import pandas as pd
import pyproj
import shapely

from gkext.array_types import Floats, Ints
from gkext.cadastre.audit.comparison import Rule
from gkext.cadastre.diagnosis.checks import Limits, diagnose
from gkext.cadastre.diagnosis.findings import Namer
from gkext.cadastre.diagnosis.repeats import Repeats, count_repeats
from gkext.crosscheck import crosscheck
from gkext.crs.chart import Chart
from gkext.errors import GeodesyError
from gkext.geometry.flat import Shapes, Unpacked, unpacked
from gkext.geometry.hashes import outline_hashes
from gkext.lazy import cached_property
from gkext.measure.uncertainty import group_uncertainties
from gkext.report.drawing import for_drawing
from gkext.report.language import Language
from gkext.report.summary import finished, group_numbers, partial_sums, totals_of
from gkext.text.messages import say

_SAMPLE, _SAMPLE_VERTICES = 200, 500_000
AREA_COLUMNS = ("grid_area", "ellipsoid_area", "ground_area", "correction")
NO_GROUP = say("(no group)")
DEFAULT_TITLE = say("Area report")
HEADINGS = {
    "count": say("Parcels"),
    "grid_area": say("Grid area (m²)"),
    "ellipsoid_area": say("Ellipsoid area (m²)"),
    "correction": say("Correction (m²)"),
    "distortion_ppm": say("Distortion (ppm)"),
    "ground_area": say("Ground area (m²)"),
    "area_uncertainty": say("Standard deviation (m²)"),
    "registered_area": say("Registered area (m²)"),
    "computed_area": say("Computed area (m²)"),
    "difference": say("Difference (m²)"),
    "tolerance": say("Tolerance (m²)"),
    "status": say("Status"),
    "likely_cause": say("Likely cause"),
    "ok": say("Within the limit"),
    "exceeds": say("Over the limit"),
    "no_registered_area": say("No registered area"),
    "no_geometry": say("No geometry"),
    "invalid_geometry": say("Invalid geometry"),
}


def library_versions() -> str:
    """Those of gkext and of what it computes with."""
    names = ("gkext", "geopandas", "shapely", "pyproj")
    libraries = ", ".join(f"{name} {import_module(name).__version__}" for name in names)
    return f"{libraries}, PROJ {pyproj.proj_version_str}"


def is_area(heading: str) -> bool:
    """Whether a column with this heading holds areas."""
    return heading.endswith("(m²)")


@dataclass
class Content:
    title: str
    shapes: Shapes
    chart: Chart
    figures: pd.DataFrame
    keys: list[pd.Series]
    ids: pd.DataFrame | None
    namer: Namer
    has_names: bool  # whether rows are called by more than their labels
    edges: str
    rule: Rule | None
    remarks: dict[str, str] = field(default_factory=dict)  # more lines for the method
    sigmas: Floats | None = None  # of each row's coordinates, and NaN for a row with no area
    unit: str | None = None  # in which areas are shown, unless another is asked for
    notes: list[str] = field(default_factory=list)  # what the reader must know before the figures

    @cached_property
    def mapped(self) -> Unpacked:
        """The geometries as a map must draw them."""
        return for_drawing(self.geometries, self.chart)

    @cached_property
    def geometries(self) -> Unpacked:
        return unpacked(self.shapes)

    @cached_property
    def summary(self) -> pd.DataFrame:
        summary = finished(partial_sums(self.figures, self.keys))
        if len(self.figures) and not self.measured:  # which is not the same as 0 m²
            summary[[name for name in summary if name in AREA_COLUMNS]] = np.nan
        if self.sigmas is not None:
            summary["area_uncertainty"] = self._uncertainties(self.keys)
        return summary

    def _uncertainties(self, keys: list[pd.Series]) -> Floats:
        """Of each group's total. A row that has an area and no sigma leaves its group's unknown."""
        assert self.sigmas is not None
        group = group_numbers(len(self.figures), keys)
        if not len(group):
            return np.zeros(0 if keys else 1)
        result = group_uncertainties(self.geometries, self.chart, self.sigmas, group)
        result[group[np.isnan(self.sigmas) & self.figures["ellipsoid_area"].notna()]] = np.nan
        return result

    @cached_property
    def totals(self) -> pd.Series:
        totals = totals_of(self.summary)
        if self.sigmas is not None and self.keys:  # the boundaries between groups cancel too
            totals["area_uncertainty"] = self._uncertainties([])[0]
        return totals

    @property
    def usual_area(self) -> float:
        """The median parcel's, in m²."""
        return float(self.figures["ellipsoid_area"].median())

    def for_parcels(self, speak: Language) -> Language:
        """The language with the unit for this layer's single parcels."""
        return speak.for_parcels_of(self.usual_area)

    @cached_property
    def repeats(self) -> Repeats:
        areas = self.figures["ellipsoid_area"].to_numpy()
        return count_repeats(outline_hashes(self.geometries), areas)

    @property
    def measured(self) -> int:
        """How many rows have an area."""
        return int(self.figures["ellipsoid_area"].count())

    @cached_property
    def findings(self) -> pd.DataFrame:
        """The diagnosis, which names rows by their positions."""
        return diagnose(
            self.geometries,
            self.chart,
            pd.RangeIndex(len(self.figures)),
            self.ids,
            self.namer,
            Limits(),
            edges=self.edges,
        )

    def names(self, rows: Ints, speak: Language) -> list[str]:
        """What these rows are called. One that has no name goes by its label."""
        return speak.parcel_names(self.namer(rows))

    @cached_property
    def method(self) -> dict[str, str]:
        """The lines of the report's method, by their headings."""
        chart = self.chart
        shape = self.chart.ellipsoid
        code = chart.crs.to_authority() if isinstance(chart.crs, pyproj.CRS) else None
        figure = {"name": shape.name or say("Unnamed"), "a": shape.a}
        if shape.f:
            ellipsoid = say("{name}: a = {a:,.3f} m, 1/f = {f:.12g}", **figure, f=1 / shape.f)
        else:
            ellipsoid = say("{name}: a = {a:,.3f} m, a sphere", **figure)
        if self.edges == "geodesic":
            edges = say("Geodesic: the shortest lines on the ellipsoid")
        else:
            edges = say("Straight in the coordinates of the CRS")
        crs = f"{chart.title} ({':'.join(code)})" if code else chart.title
        lines: dict[str, str] = {say("CRS"): crs, say("Ellipsoid"): ellipsoid, say("Edges"): edges}
        lines |= self.remarks
        if self.rule is not None:
            lines[say("Rule")] = self.rule.statement()
        return lines | {say("Cross-check"): self._checked(), say("Versions"): library_versions()}

    def _checked(self) -> str:
        rows = np.flatnonzero(self.figures["ellipsoid_area"].to_numpy() > 0)
        rows = rows[:: len(rows) // _SAMPLE + 1]
        sizes = shapely.get_num_coordinates(self.geometries[rows])
        rows = rows[np.cumsum(sizes) - sizes < _SAMPLE_VERTICES]
        try:
            table, _ = crosscheck(self.geometries[rows], self.chart, self.edges)
        except GeodesyError:
            return say("None: pyproj cannot check this CRS.")
        table = table.dropna(subset="area_difference")
        if table.empty:
            return say("None: there is no area that pyproj can check.")
        failed = int((~table["ok"]).sum())
        verdict = say("That is within pyproj's own noise.")
        if failed:
            verdict = say(
                "In {count:,} the results differ by more than pyproj's own noise.", count=failed
            )
        return say(
            "On a sample of {count:,}, the largest difference from pyproj's area is "
            "{largest:.2g} m². {verdict}",
            count=len(table),
            largest=table["area_difference"].abs().max(),
            verdict=verdict,
        )
