"""Accessor methods that find, repair and audit. Each loads its part of the cadastre when it is called."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd
import shapely

from gkext.accessor.base import Methods
from gkext.argument_types import (
    AreaUnit,
    ColumnNames,
    CrsLike,
    DecimalMark,
    DefaultLimits,
    EdgeKind,
    OnError,
    PerRow,
)
from gkext.frames.columns import Columns
from gkext.frames.source import source_of
from gkext.progress import steps

if TYPE_CHECKING:
    from gkext.cadastre.cleaning import Cleaned
    from gkext.rules import Rule


class CadastreMethods(Methods):
    def guess_crs(
        self,
        near: tuple[float, float] | shapely.Point | None = None,
        *,
        within: float = 50_000,
        xy: Columns | None = None,
    ) -> pd.DataFrame:
        """Rank the CRSs that these coordinates could be in. Any label they have is ignored.

        It tries the Polish, Czech, Slovak and Romanian grids, Gauss-Krüger zones, and degrees.

        Parameters
        ----------
        near : (lon, lat), optional
            A rough location. With it, every CRS that PROJ has for that place is tried.
        within : float
            How rough, in metres.

        Returns
        -------
        DataFrame
            Best first: ``crs``, ``fix`` (``"none"``, ``"swap_axes"``, ``"change_signs"`` or
            ``"swap_axes+change_signs"``), ``score`` (a weight; they sum to 1), ``reason``,
            ``name``, ``ambiguous`` (it ties for first place), and the ``lon`` and ``lat`` at
            which that reading puts the data. It is empty if nothing fits.

        Examples
        --------
        >>> import pandas as pd, gkext
        >>> marks = pd.DataFrame({"a": [743101.01], "b": [1043898.66]})
        >>> marks.geodesy.guess_crs(xy=("a", "b")).loc[0, ["crs", "fix"]].tolist()
        ['EPSG:5514', 'change_signs']
        """
        from gkext.cadastre.cleaning import rank_crs

        return rank_crs(source_of(self._data, xy=xy), near, within)

    def to_parcels(
        self,
        labels: gpd.GeoDataFrame | None = None,
        *,
        by: ColumnNames | None = None,
        snap: float = 0,
    ) -> gpd.GeoDataFrame:
        """Build parcels from boundary lines and their labels, or from corner points in order.

        One warning sums up loose ends, faces with no label, and faces with several.

        Parameters
        ----------
        labels : GeoDataFrame of points, optional
            Each face between the lines takes the attributes of the point in it. The default is
            the points among the lines.
        by : column name or list of them, optional
            For points: what tells one parcel's corners from the next's. Without it they are one
            parcel's. The columns that are the same for all corners of a parcel are kept.
        snap : float
            For lines: ends and vertices within this many metres of another line join it.

        Returns
        -------
        GeoDataFrame
            Polygons, in the order of their labels and then those with none. Those from lines have
            no Z.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> fence = shapely.LineString([(10, 0), (10, 30)])
        >>> lines = gpd.GeoSeries([shapely.box(0, 0, 40, 30).boundary, fence])
        >>> labels = gpd.GeoDataFrame({"number": ["1", "2"]}, geometry=shapely.points([5, 20], 15))
        >>> built = lines.geodesy.to_parcels(labels)
        >>> dict(zip(built["number"], built.area.tolist()))
        {'1': 300.0, '2': 900.0}
        """
        from gkext.cadastre.building import to_parcels

        return to_parcels(source_of(self._data), labels, by, snap)

    def diagnose(
        self,
        *,
        id: ColumnNames | None = None,
        tolerance: float = DefaultLimits.tolerance,
        sliver_width: float = DefaultLimits.sliver_width,
        spike_angle: float = DefaultLimits.spike_angle,
        slit_width: float = DefaultLimits.slit_width,
        crs: CrsLike | None = None,
        xy: Columns | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Find what is wrong with a layer. It never raises for a bad row.

        Parameters
        ----------
        id : column name, list of them, or False, optional
            What should be unique. The default is a column such as ``id`` or ``parcel_id``, or
            else a named index.
        tolerance : float
            Overlaps and gaps narrower on average than this many metres are ignored.
        sliver_width : float
            A long parcel narrower on average than this many metres is a sliver.
        spike_angle : float
            A corner sharper than this many degrees is a spike.
        slit_width : float
            A gap that opens to the outside counts if it is narrower than this many metres.
        progress : bool
            Show a bar once the work has taken a second.

        Returns
        -------
        GeoDataFrame
            One row for each finding: ``row`` (the index label, or None for the layer as a
            whole), ``problem`` and ``detail``; and where they apply, the true ``area`` in m², the
            ``width`` in metres, the labels of the ``neighbours`` and the finding's ``geometry``.
            ``severity`` is ``"error"``, or ``"warning"`` for what is only worth a look.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> plots = gpd.GeoSeries(shapely.box([0, 19], 0, [20, 40], 30)).translate(7.5e6, 5.8e6)
        >>> plots.geodesy.diagnose(crs=2178).round(2).iloc[:, [0, 1, 3, 5]]
           row  problem  area neighbours
        0    0  overlap  30.0       (1,)
        """
        from gkext.cadastre.cleaning import Limits, find_faults

        limits = Limits(tolerance, sliver_width, spike_angle, slit_width)
        with steps(2, progress) as step:
            return find_faults(source_of(self._data, crs, xy=xy), id, limits, step)

    def clean(
        self,
        *,
        drop_duplicates: bool = False,
        snap: float = 0,
        close_overlaps: float = 0,
        close_gaps: float = 0,
        id: ColumnNames | None = None,
        crs: CrsLike | None = None,
        progress: bool = False,
    ) -> Cleaned:
        """Repair what has one right answer, and report the rest.

        It mends validity, repeated vertices, and the swaps, signs and zones that are certain.
        By default every row and attribute is kept.

        With the options, no outline moves further than the width asked for, or half as much again
        at a corner. A change that would make or enlarge an overlap, a gap or another error is undone.
        What cannot be mended so stays as it was, and is reported.

        Parameters
        ----------
        drop_duplicates : bool
            Drop each row whose geometry an earlier row has, whatever its attributes.
        snap : float
            Round vertices to a grid of this many metres.
        close_overlaps : float
            Take overlaps up to this many metres wide from the larger parcel.
        close_gaps : float
            Give gaps up to this many metres wide to the parcels beside them, the longest border first.
        id : optional
            As in `diagnose`.
        progress : bool
            Show a bar once the work has taken a second.

        Returns
        -------
        (data, log)
            The log has ``row``, ``action``, and the true ``area_before`` and ``area_after`` of
            each changed row. The pair's attribute ``remaining`` is the diagnosis of ``data``, with
            the reason why each finding was left. A warning sums it up if it holds anything serious.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> lost = gpd.GeoSeries([shapely.box(743100, 1043900, 743120, 1043930)], crs=5514)
        >>> data, log = lost.geodesy.clean()
        >>> log["action"].tolist(), data.total_bounds[:2].tolist()
        (['restored signs'], [-743120.0, -1043930.0])
        """
        from gkext.cadastre.cleaning import RepairOptions, clean, warn_of_leftovers

        options = RepairOptions(drop_duplicates, snap, close_overlaps, close_gaps)
        with steps(5, progress) as step:
            result = clean(source_of(self._data, crs), id, options, step)
        warn_of_leftovers(result.remaining)
        return result

    def changes(
        self,
        new: gpd.GeoDataFrame | gpd.GeoSeries,
        *,
        id: ColumnNames | None = None,
        tolerance: float = 0.05,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        errors: OnError = "raise",
    ) -> gpd.GeoDataFrame:
        """What has changed from these parcels to a newer version of them.

        Parcels are linked by the land that they share. Another CRS, row order or winding, rounded
        coordinates and extra vertices on a straight edge are no change.

        Parameters
        ----------
        new : GeoDataFrame or GeoSeries
            The newer version, in any CRS.
        id : column name or list of them, optional
            What names a parcel in both versions. Without it, none is found to be renumbered.
        tolerance : float
            The true metres by which a boundary may differ and still be the same.
        edges : {"straight", "geodesic"}, optional
            As in `area`, for both versions.
        errors : {"raise", "coerce"}
            With "coerce", a parcel with impossible coordinates counts as having no polygon.

        Returns
        -------
        GeoDataFrame
            A row for each link from an old parcel to a new one, and for each added or removed parcel:
            ``old`` and ``new`` (index labels), ``change``, the true ``old_area``, ``new_area`` and
            ``shared_area`` in m², and the geometry that they share or the lone parcel's. ``change`` is
            ``unchanged``, ``renumbered``, ``moved``, ``split``, ``merged``, ``rearranged``, ``added``
            or ``removed``. Where one parcel succeeds one, ``moved`` is its outline's furthest move in
            metres. The rows of one split, merge or other change have the same ``event``. Event 1 is
            the one in which most land changed hands, and unchanged parcels have none.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> old = gpd.GeoSeries([shapely.box(0, 0, 40, 30)], crs=2178).translate(7.5e6, 5.8e6)
        >>> new = gpd.GeoSeries(shapely.box([0, 10], 0, [10, 40], 30), crs=2178).translate(7.5e6, 5.8e6)
        >>> old.geodesy.changes(new)[["old", "new", "change", "shared_area"]].round()
           old  new change  shared_area
        0    0    0  split        300.0
        1    0    1  split        900.0
        """
        from gkext.cadastre.changes.comparison import changes

        old = source_of(self._data, crs, errors=errors)
        return changes(old, new, id, tolerance, edges)

    def apportion(
        self,
        zones: gpd.GeoDataFrame,
        by: ColumnNames,
        *,
        total: PerRow | None = None,
        step: float = 1,
        min_area: float = 0,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        errors: OnError = "raise",
        progress: bool = False,
    ) -> gpd.GeoDataFrame:
        """How much of each parcel lies in each class of zone, in figures that add up.

        Parameters
        ----------
        zones : GeoDataFrame
            Polygons in any CRS. Within a parcel they must not overlap by more than 5 cm, and a
            narrower overlap goes to the earlier zone, with a warning.
        by : column name or list of them
            The zones' class, such as a land use or a soil code.
        total : per-row value, optional
            What each parcel's parts must add up to, such as its registered area.
        step : float
            The parts of ``total`` are rounded to this, by largest remainders.
        min_area : float
            A part of fewer m² is shared among the parcel's others, and its shape joins the largest.
        edges : {"straight", "geodesic"}, optional
            As in `area`, for the parcels and the zones.
        errors : {"raise", "coerce"}
            With "coerce", a parcel with impossible coordinates counts as having no polygon.
        progress : bool
            Show a bar once the work has taken a second.

        Returns
        -------
        GeoDataFrame
            A row for each parcel and class: ``row`` (the parcel's index label), the ``by`` columns,
            the true ``area`` in m², its ``share`` of the parcel, ``apportioned`` if there is a
            ``total``, and ``geometry``. Ground that no zone covers is a part with no class. Write
            ``parts["area"]``, because ``parts.area`` is GeoPandas' plane area and not this column.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> plot = gpd.GeoSeries([shapely.box(0, 0, 30, 10)], crs=2178).translate(7.5e6, 5.8e6)
        >>> soil = gpd.GeoDataFrame({"soil": ["loam"]}, geometry=plot.translate(10, 0))
        >>> plot.geodesy.apportion(soil, "soil", total=301)["apportioned"].tolist()
        [201.0, 100.0]
        """
        from gkext.cadastre.apportioning import Apportioning, apportion

        options = Apportioning(by=by, total=total, step=step, min_area=min_area, edges=edges)
        parcels = source_of(self._data, crs, errors=errors)
        with steps(3, progress) as begin:
            return apportion(parcels, zones, options, begin)

    def divide(
        self,
        shares: int | Sequence[float] | PerRow,
        *,
        bearing: PerRow | None = None,
        through: shapely.Point | PerRow | None = None,
        edges: EdgeKind | None = None,
        crs: CrsLike | None = None,
        errors: OnError = "raise",
    ) -> gpd.GeoDataFrame:
        """Each parcel cut by straight lines into parts whose true areas are in given ratios.

        For an ordinary parcel, each part is within 0.001 m² of its share. The parts tile the parcel,
        and neighbouring parts share their new corners exactly. A part that comes out in several pieces
        gets a warning. The parts are numbered from left to right, as seen along the cuts.

        Parameters
        ----------
        shares : int or list of float, or a column of either
            The number of equal parts, or a weight for each part.
        bearing : per-row value, optional
            The grid bearing of parallel cuts, in degrees clockwise from north. By default, and where
            it is missing, they run along the parcel's length.
        through : point, or a column of points, optional
            The cuts fan out from this point, which must be on the outer boundary or outside the parcel.
        edges : optional
            As in `area`.

        Returns
        -------
        GeoDataFrame
            A row for each part: ``row`` (the parcel's index label), ``part`` (from 0),
            ``ellipsoid_area`` in m², and the geometry.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> plot = gpd.GeoSeries([shapely.box(-598500, -1180050, -598400, -1179950)], crs=5514)
        >>> plot.geodesy.divide([1, 3], bearing=0)[["row", "part", "ellipsoid_area"]].round(2)
           row  part  ellipsoid_area
        0    0     0         2500.46
        1    0     1         7501.39
        """
        from gkext.cadastre.division.dividing import divide

        return divide(source_of(self._data, crs, errors=errors), shares, bearing, through, edges)

    def audit(
        self,
        registered: PerRow,
        rule: Rule,
        unit: AreaUnit = "m2",
        *,
        decimal: DecimalMark | None = None,
        crs: CrsLike | None = None,
    ) -> pd.DataFrame:
        """Compare registered areas with the areas that a national rule means.

        Parameters
        ----------
        registered : per-row value
            Numbers, or text such as ``"1 234,5"`` or ``"0.12 ha"``.
        rule : one of `gkext.rules`
        unit : {"m2", "a", "ha", "km2", "acre", "ft2"}
            The unit of ``registered``.
        decimal : {".", ","}, optional
            The decimal mark, where text such as ``"1,234"`` leaves it open.

        Returns
        -------
        DataFrame
            ``registered_area``, ``computed_area``, ``difference`` (computed − registered) and
            ``tolerance``, all in m². ``status`` is ``ok``, ``exceeds``, ``no_registered_area``,
            ``no_geometry`` or ``invalid_geometry``. ``likely_cause`` names what would explain
            the difference, or is empty.

        Examples
        --------
        >>> import geopandas as gpd, shapely, gkext
        >>> plot = gpd.GeoSeries([shapely.box(7.5e6, 5.8e6, 7_500_200, 5_800_101)], crs=2178)
        >>> audit = plot.geodesy.audit(["2,0200"], gkext.rules.Polish(0.5), "ha")
        >>> audit[["difference", "status", "likely_cause"]]
           difference   status                    likely_cause
        0         3.0  exceeds  projection correction left out
        """
        from gkext.cadastre.audit.comparison import audit_frame

        return audit_frame(self._data, registered, rule, unit, decimal=decimal, crs=crs)
