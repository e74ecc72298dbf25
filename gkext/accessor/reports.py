"""Accessor methods that make something to hand on."""

from __future__ import annotations

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from gkext.accessor.base import Methods
from gkext.accessor.cadastre import audit_table, identifiers
from gkext.accessor.coordinates import plan_to_crs
from gkext.accessor.grids import sound_geometries
from gkext.accessor.measures import area_columns
from gkext.accessor.source import Columns, Frame, Source, column
from gkext.cadastre.audit import ColumnFacts, Rule
from gkext.crosscheck import crosscheck
from gkext.errors import Fault, GeodesyError, Ints
from gkext.measure.edges import edge_kind
from gkext.report.content import Content
from gkext.report.document import Report
from gkext.report.plots import plot_distortion


def group_keys(source: Source, by: Any) -> list[pd.Series]:
    def key(name: Any) -> pd.Series:
        data = source.data
        if (
            isinstance(name, str)
            and name in source.index.names
            and name not in getattr(data, "columns", ())
        ):
            return source.index.get_level_values(name).to_series(index=source.index)
        return source.values(name, "by") if pd.api.types.is_list_like(name) else column(data, name)

    return (
        [] if by is None else [key(name) for name in (by if isinstance(by, list | tuple) else [by])]
    )


class Measured(NamedTuple):
    source: Source  # in the grid that the areas are from
    keys: list[pd.Series]
    figures: pd.DataFrame
    remarks: dict[str, str]


def measure_parcels(
    data: Frame,
    by: Any = None,
    registered: Any = None,
    rule: Rule | None = None,
    unit: str = "m2",
    *,
    height: Any = None,
    edges: str | None = None,
    to_crs: Any = None,
    decimal: str | None = None,
    crs: Any = None,
    errors: str = "coerce",
    coverage: Ints | None = None,
    facts: ColumnFacts | None = None,
) -> Measured:
    """The row-wise part of a report. ``coverage`` and ``facts`` are given for part of a frame."""
    if (registered is None) != (rule is None):
        raise GeodesyError(
            "An audit needs both registered= and rule=, as in rule=gkext.rules.Czech(quality=3)."
        )
    source = measured = Source(data, crs, errors=errors)
    keys, remarks = group_keys(source, by), {}
    if to_crs is not None:
        move = plan_to_crs(data, to_crs, from_crs=crs, errors=errors)
        coverage = move.coverage() if coverage is None else coverage
        measured, shift = (
            Source(move.run(coverage), move.route.target, errors=errors),
            move.route.choose(coverage),
        )
        remarks["Reprojection"] = f"From {source.projection._title}" + (
            f", by {shift.name}" if shift else ""
        )
    if height is not None:
        given = f"{height:,g} m" if isinstance(height, int | float) else "each parcel's own height"
        remarks["Ground area"] = f"The level area at {given} above the ellipsoid"
    columns = area_columns(measured, edges, height)
    # A rule has its own grid, so it gets the data as it came.
    audited = {} if rule is None else audit_table(source, registered, rule, unit, decimal, facts)
    measured.note(np.minimum(source.faults, np.uint8(Fault.FAR)))
    figures = measured.frame(columns).assign(**audited)
    return Measured(measured, keys, figures, remarks)


def as_table(data: Frame) -> pd.DataFrame:
    return (
        data.copy()
        if isinstance(data, pd.DataFrame)
        else gpd.GeoDataFrame(geometry=gpd.GeoSeries(data.copy()))
    )


class ReportMethods(Methods):
    def report(
        self,
        by: Any = None,
        registered: Any = None,
        rule: Rule | None = None,
        unit: str = "m2",
        *,
        height: Any = None,
        edges: str | None = None,
        to_crs: Any = None,
        id: Any = None,
        title: str = "Area report",
        decimal: str | None = None,
        crs: Any = None,
        errors: str = "coerce",
    ) -> Report:
        """An area report, to show in a notebook or write as HTML or Excel.

        Parameters
        ----------
        by : column name or list of them, optional
            The groups. Rows with no group are a group too.
        registered, rule, unit, decimal : optional
            As in `audit`. ``unit`` is that of ``registered``: the report is in m².
        height, edges : optional
            As in `area`.
        to_crs : CRS, optional
            The grid to measure in. Without it, longitude and latitude get no grid columns.
        id : optional
            The column that names the parcels, as in `diagnose`.
        errors : {"coerce", "raise"}
            By default a bad row is counted and has no area, and the report says so.

        Examples
        --------
        >>> fabric = gkext.datasets.parcels("CZ", 400)
        >>> report = fabric.geodesy.report("district", "registered_area", gkext.rules.Czech(3))
        >>> report.summary["count"].sum().item()
        400
        >>> report.to_html("areas.html")
        """
        ids = identifiers(self._data, id)
        measured, keys, figures, remarks = measure_parcels(
            self._data,
            by,
            registered,
            rule,
            unit,
            height=height,
            edges=edges,
            to_crs=to_crs,
            decimal=decimal,
            crs=crs,
            errors=errors,
        )
        shapes, projection = np.array(measured.geometries), measured.projection

        def check(rows: Ints) -> pd.DataFrame:
            return crosscheck(shapes[rows], projection, edges)[0]

        keys = [key.copy() for key in keys]
        content = Content(
            str(title),
            shapes,
            projection,
            figures,
            keys,
            ids,
            edge_kind(edges, projection),
            rule,
            check,
            remarks,
        )
        return Report(content, as_table(self._data))

    def plot_distortion(
        self,
        kind: str = "area",
        ax: Any = None,
        *,
        levels: Any = None,
        margin: float = 0.08,
        crs: Any = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: str = "raise",
    ) -> Any:
        """Draw the data over labelled isolines of its grid's distortion, and return the axes.

        Parameters
        ----------
        kind : {"area", "length", "convergence"}
            In ppm, cm/km and degrees. The colours are centred on zero.
        ax : Matplotlib axes, optional
        levels : list of float, optional
            The isolines to draw.
        margin : float
            Room round the data, as a share of its size.

        Examples
        --------
        >>> gkext.datasets.parcels("RO", 200).geodesy.plot_distortion("length").get_title()
        'Length distortion in Pulkovo 1942(58) / Stereo70'
        """
        source = Source(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        shapes = sound_geometries(source)
        source.settle()
        return plot_distortion(shapes, source.projection, kind, ax, levels, margin)
