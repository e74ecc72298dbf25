"""Accessor methods that find, repair and audit."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from gkext.accessor.base import Methods
from gkext.accessor.source import Columns, Frame, Source, column
from gkext.cadastre.audit import (
    ColumnFacts,
    Layer,
    Rule,
    audit,
    decimal_marks,
    registered_areas,
    shift_coverage,
)
from gkext.cadastre.diagnosis import Limits, Step, diagnose
from gkext.cadastre.guess import guess_crs
from gkext.cadastre.repair import Options, Repair
from gkext.errors import Fault, flag, warn
from gkext.measure.flat import corners
from gkext.names import key
from gkext.projections.base import Projection

_ID_NAMES = ("parcelid", "iddzialki", "nationalcadastralreference", "id", "idimobil", "gmlid")
_HARMLESS = ("sliver", "spike", "gap", "ambiguous_axes")  # sound cadastres have these too


class _Pair(NamedTuple):
    data: Any
    log: pd.DataFrame


class Cleaned(_Pair):
    """The pair ``(data, log)``. Its attribute ``remaining`` is the diagnosis of ``data``."""

    remaining: pd.DataFrame


def optional_projection(source: Source, crs: Any) -> Projection | None:
    return None if crs is None and source.label is None else source.projection


def identifiers(data: Frame, id: Any) -> pd.DataFrame | None:
    """The columns that should be unique: those named, a customary one, or a meaningful index."""
    if id is False:
        return None
    if id is None and isinstance(data, pd.DataFrame):
        known = {key(name): name for name in data.columns}
        id = next((known[name] for name in _ID_NAMES if name in known), None)
    if id is None:
        return (
            pd.DataFrame({"index": data.index.to_flat_index()}) if any(data.index.names) else None
        )
    names = id if isinstance(id, list) else [id]
    return pd.DataFrame({name: column(data, name).array for name in names})


def run_diagnose(
    source: Source,
    crs: Any,
    id: Any = None,
    limits: Limits | None = None,
    step: Step = lambda _: None,
) -> pd.DataFrame:
    projection = optional_projection(source, crs)
    return diagnose(
        source.geometries,
        projection,
        source.index,
        identifiers(source.data, id),
        limits or Limits(),
        step,
    )


def run_clean(
    source: Source, crs: Any, id: Any, options: Options, step: Step = lambda _: None
) -> Cleaned:
    projection = optional_projection(source, crs)
    identifiers(source.data, id)  # a wrong name fails before the work
    repair = Repair(source.geometries, projection, options, step)
    label = (
        source.label
        if repair.projection is projection and source.label
        else repair.projection and repair.projection.crs
    )
    data = source.replaced(repair.geometries, label)
    result = Cleaned(data if repair.kept.all() else data[repair.kept], repair.log(source.index))
    ids = identifiers(result.data, id)
    result.remaining = diagnose(
        repair.geometries[repair.kept], repair.projection, result.data.index, ids, Limits(), step
    )
    return result


def audit_facts(data: Frame, registered: Any, rule: Rule, crs: Any = None) -> ColumnFacts:
    source = Source(data, crs)
    coverage = shift_coverage(source.geometries, source.projection, rule)
    return ColumnFacts(coverage, decimal_marks(source.values(registered, "registered")))


def audit_table(
    source: Source,
    registered: Any,
    rule: Rule,
    unit: str,
    decimal: str | None,
    facts: ColumnFacts | None,
) -> dict[str, Any]:
    coverage, marks = facts or (shift_coverage(source.geometries, source.projection, rule), None)
    layer = Layer(source.geometries, source.projection, source.index, source.values, coverage)
    table, far = audit(
        layer, registered_areas(source.values(registered, "registered"), unit, decimal, marks), rule
    )
    flag(source.faults, far, Fault.FAR)
    return table


def run_audit(
    data: Frame,
    registered: Any,
    rule: Rule,
    unit: str = "m2",
    *,
    decimal: str | None = None,
    crs: Any = None,
    facts: ColumnFacts | None = None,
) -> pd.DataFrame:
    source = Source(data, crs)
    table = audit_table(source, registered, rule, unit, decimal, facts)
    source.settle(f"{source.projection._title} or of the rule's grid")
    return pd.DataFrame(table, source.index, copy=False)


class CadastreMethods(Methods):
    def guess_crs(
        self, near: Any = None, *, within: float = 50_000, xy: Columns | None = None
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
        >>> marks = pd.DataFrame({"a": [743101.01], "b": [1043898.66]})
        >>> marks.geodesy.guess_crs(xy=("a", "b")).loc[0, ["crs", "fix"]].tolist()
        ['EPSG:5514', 'change_signs']
        """
        source = Source(self._data, xy=xy)
        x, y = source.coordinates if xy else corners(source.geometries)
        return guess_crs(x, y, near, within)

    def diagnose(
        self,
        *,
        id: Any = None,
        tolerance: float = Limits.tolerance,
        sliver_width: float = Limits.sliver_width,
        spike_angle: float = Limits.spike_angle,
        slit_width: float = Limits.slit_width,
        crs: Any = None,
        xy: Columns | None = None,
    ) -> pd.DataFrame:
        """Find what is wrong with a layer. It never raises for a bad row.

        Parameters
        ----------
        id : column name, list of them, or False, optional
            What should be unique. The default is a column such as ``id`` or ``parcel_id``, or
            else a named index.
        tolerance : float
            Overlaps and gaps narrower on average than this many metres are passed over.
        sliver_width : float
            A long parcel narrower on average than this many metres is a sliver.
        spike_angle : float
            A corner sharper than this many degrees is a spike.
        slit_width : float
            A gap that opens to the outside counts if it is narrower than this many metres.

        Returns
        -------
        GeoDataFrame
            One row for each finding: ``row`` (the index label, or None for the layer as a
            whole), ``problem`` and ``detail``; and where they apply, the true ``area`` in m², the
            ``width`` in metres, the labels of the ``neighbours`` and the finding's ``geometry``.

        Examples
        --------
        >>> plots = gpd.GeoSeries(shapely.box([0, 19], 0, [20, 40], 30)).translate(7.5e6, 5.8e6)
        >>> plots.geodesy.diagnose(crs=2178).round(2).iloc[:, [0, 1, 3, 5]]
           row  problem  area neighbours
        0    0  overlap  30.0       (1,)
        """
        limits = Limits(tolerance, sliver_width, spike_angle, slit_width)
        return run_diagnose(Source(self._data, crs, xy=xy), crs, id, limits)

    def clean(
        self,
        *,
        drop_duplicates: bool = False,
        snap: float = 0,
        close_overlaps: float = 0,
        close_gaps: float = 0,
        id: Any = None,
        crs: Any = None,
    ) -> Cleaned:
        """Repair what has one right answer, and report the rest.

        It mends validity, repeated vertices, and the swaps, signs and zones that are certain.
        By default every row and attribute is kept. Cleaning twice changes nothing more.

        Parameters
        ----------
        drop_duplicates : bool
            Drop each row whose geometry an earlier row has, whatever its attributes.
        snap : float
            Round vertices to a grid of this many metres.
        close_overlaps : float
            Take overlaps up to this many metres wide from the larger parcel.
        close_gaps : float
            Give gaps up to this many metres wide to the parcel with the longest border on them.
        id : optional
            As in `diagnose`.

        Returns
        -------
        (data, log)
            The log has ``row``, ``action``, and the true ``area_before`` and ``area_after`` of
            each changed row. The pair's attribute ``remaining`` is the diagnosis of ``data``, and
            a warning sums it up if it holds anything serious.

        Examples
        --------
        >>> lost = gpd.GeoSeries([shapely.box(743100, 1043900, 743120, 1043930)], crs=5514)
        >>> data, log = lost.geodesy.clean()
        >>> log["action"].tolist(), data.total_bounds[:2].tolist()
        (['restored signs'], [-743120.0, -1043930.0])
        """
        options = Options(drop_duplicates, snap, close_overlaps, close_gaps)
        result = run_clean(Source(self._data, crs), crs, id, options)
        counts = result.remaining["problem"].value_counts().drop(list(_HARMLESS), errors="ignore")
        if len(counts):
            left = ", ".join(f"{count:,} {problem}" for problem, count in counts.items())
            warn(
                f"Left unrepaired, having no single right answer: {left}. The result's .remaining "
                "lists them."
            )
        return result

    def audit(
        self,
        registered: Any,
        rule: Rule,
        unit: str = "m2",
        *,
        decimal: str | None = None,
        crs: Any = None,
    ) -> pd.DataFrame:
        """Compare registered areas with the areas that a national rule means.

        Parameters
        ----------
        registered : per-row value
            Numbers, or text such as ``"1 234,5"`` or ``"0.12 ha"``.
        rule : one of `gkext.rules`
        unit : {"m2", "a", "ha", "km2", "acre"}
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
        >>> plot = gpd.GeoSeries([shapely.box(7.5e6, 5.8e6, 7_500_200, 5_800_101)], crs=2178)
        >>> plot.geodesy.audit(["2,0200"], gkext.rules.Polish(0.5), "ha")
           registered_area  computed_area  difference  tolerance   status                    likely_cause
        0          20200.0        20203.0         3.0        0.5  exceeds  projection correction left out
        """
        return run_audit(self._data, registered, rule, unit, decimal=decimal, crs=crs)
