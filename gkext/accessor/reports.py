"""Accessor methods that make something to hand on. Each loads the reports when it is called."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gkext.accessor.base import Methods
from gkext.argument_types import (
    AreaUnit,
    ColumnNames,
    CrsLike,
    DecimalMark,
    DistortionKind,
    EdgeKind,
    OnError,
    PerRow,
)
from gkext.frames.columns import Columns
from gkext.frames.source import source_of

if TYPE_CHECKING:
    from gkext.report.document import Report
    from gkext.rules import Czech, Rule


class ReportMethods(Methods):
    def report(
        self,
        by: ColumnNames | None = None,
        registered: PerRow | None = None,
        rule: Rule | None = None,
        unit: AreaUnit = "m2",
        *,
        height: PerRow | None = None,
        sigma: PerRow | Czech | None = None,
        edges: EdgeKind | None = None,
        to_crs: CrsLike | None = None,
        id: ColumnNames | None = None,
        title: str = "Area report",
        decimal: DecimalMark | None = None,
        crs: CrsLike | None = None,
        errors: OnError = "coerce",
    ) -> Report:
        """An area report, to show in a notebook or write as HTML or Excel.

        Parameters
        ----------
        by : column name or list of them, optional
            The groups. Rows with no group are a group too.
        registered, rule, unit, decimal : optional
            As in `audit`. ``unit`` is that of ``registered``, or without a register the one to show.
            The report's DataFrames are always in m².
        height, edges : optional
            As in `area`.
        sigma : optional
            As in `area_uncertainty`. It adds that column for the parcels, the groups and the total.
        to_crs : CRS, optional
            The grid to measure in. Without it, longitude and latitude get no grid columns.
        id : optional
            The column that names the parcels, as in `diagnose`.
        errors : {"coerce", "raise"}
            By default a bad row is counted and has no area, and the report says so.

        Examples
        --------
        >>> import gkext
        >>> fabric = gkext.datasets.parcels("CZ", 400)
        >>> report = fabric.geodesy.report("district", "registered_area", gkext.rules.Czech(3))
        >>> report.summary["count"].sum().item()
        400
        >>> report.to_html("areas.html")
        """
        from gkext.report.reporting import ReportOptions, report

        options = ReportOptions(
            by=by,
            registered=registered,
            rule=rule,
            unit=unit,
            height=height,
            sigma=sigma,
            edges=edges,
            to_crs=to_crs,
            decimal=decimal,
            crs=crs,
            errors=errors,
        )
        return report(self._data, options, id, title)

    def plot_distortion(
        self,
        kind: DistortionKind = "area",
        ax: Any = None,
        *,
        levels: Sequence[float] | None = None,
        margin: float = 0.08,
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        start: Columns | None = None,
        end: Columns | None = None,
        errors: OnError = "raise",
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
        >>> import gkext
        >>> gkext.datasets.parcels("RO", 200).geodesy.plot_distortion("length").get_title()
        'Length distortion in Pulkovo 1942(58) / Stereo70'
        """
        from gkext.report.plots import plot_distortion

        source = source_of(self._data, crs, xy=xy, start=start, end=end, errors=errors)
        return plot_distortion(source, kind, ax, levels, margin)
